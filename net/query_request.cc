#include "net/query_request.h"

#include <algorithm>

#include "config/source_text.h"
#include "config/text.h"
#include "storage/readers/json.h"

namespace mvdb {
namespace {

[[noreturn]] void Refuse(const std::string& cause) {
  throw Error(ErrorCode::kUsage, cause);
}

template <typename Number>
Number NumberOf(const Json& field, std::string_view what) {
  const auto number =
      field.kind == Json::Kind::kNumber ? ParseNumber<Number>(field.text) : std::nullopt;
  if (!number) Refuse(Quoted(field.key) + " must be " + std::string(what));
  return *number;
}

Value ParameterOf(Json& field) {
  if (field.kind == Json::Kind::kString) return std::move(field.text);
  if (field.text.find_first_of(".eE") != std::string::npos)
    return NumberOf<double>(field, "a number or a string");
  return NumberOf<std::int64_t>(field, "a string or a number of up to 64 bits");
}

void ReadField(Json& field, Request& request) {
  const bool is_unset = field.kind == Json::Kind::kNull;
  if (field.key == "query") {
    if (field.kind != Json::Kind::kString) Refuse("'query' must be a string");
    request.query = std::move(field.text);
  } else if (field.key == "params") {
    if (field.kind != Json::Kind::kObject && !is_unset) Refuse("'params' must be an object");
    for (Json& parameter : field.children) {
      if (!request.params.emplace(parameter.key, ParameterOf(parameter)).second)
        Refuse(Quoted(parameter.key) + " is given twice");
    }
  } else if (field.key == "limit") {
    if (!is_unset) request.limit = NumberOf<std::uint64_t>(field, "a whole number from 0");
  } else if (field.key == "min_probability") {
    if (!is_unset) request.min_probability = NumberOf<double>(field, "a number from 0 to 1");
  } else if (field.key == "timeout_ms") {
    if (!is_unset)
      request.timeout_ms =
          NumberOf<std::uint32_t>(field, "a whole number of milliseconds below 2^32");
  } else {
    Refuse("unknown field " + Quoted(field.key) +
           DidYouMean(field.key, {"query", "params", "limit", "min_probability", "timeout_ms"}));
  }
}

}  // namespace

Request ParseQueryRequest(std::string_view body, const Settings& settings) {
  Json document;
  try {
    document = ParseJson(body, static_cast<std::size_t>(settings.max_nesting));
  } catch (const Error& error) {
    // The reply's line and column are kept for places in the query.
    throw Error(error.code() == ErrorCode::kLimit ? error.code() : ErrorCode::kUsage,
                "body" + ToString(error.place()) + ": " + error.cause());
  }
  std::vector<Json>& fields = document.children;
  if (document.kind != Json::Kind::kObject)
    Refuse(R"j(the body must be an object such as {"query": "Q(x) :- R(x)"})j");
  Request request;
  for (Json& field : fields) {
    ReadField(field, request);
    if (&*std::ranges::find(fields, field.key, &Json::key) != &field)
      Refuse(Quoted(field.key) + " is given twice");
  }
  if (std::ranges::find(fields, "query", &Json::key) == fields.end())
    Refuse("the field 'query' is required");
  return request;
}

}  // namespace mvdb
