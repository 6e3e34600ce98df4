#include "engine/requests/request_json.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "base/numbers/tuple_weight.h"
#include "base/text/source_text.h"
#include "base/text/text.h"
#include "engine/worlds/givens.h"
#include "mvdb/error.h"
#include "query/sql/check_sql.h"
#include "storage/sources/json/json.h"

namespace mvdb {
namespace {

[[noreturn]] void Refuse(const std::string& cause) {
  throw Error(ErrorCode::kUsage, cause);
}

template <typename Number>
Number NumberOf(const Json& field, std::string_view what = "a whole number from 0") {
  const std::string_view text =
      field.kind == Json::Kind::kNumber ? std::string_view(field.text) : "";
  std::optional<Number> number = ParseNumber<Number>(text);
  // JSON does not tell 10 from 10.0 or 1e1.
  if (const double real = ParseNumber<double>(text).value_or(kInfinity);
      !number && std::abs(real) <= 0x1p53 && real == std::floor(real)) {
    number = ParseNumber<Number>(std::to_string(static_cast<std::int64_t>(real)));
  }
  if (!number) Refuse(Quoted(field.key) + " must be " + std::string(what));
  return *number;
}

/// JSON has no infinity, so replies write it as a number that no float holds.
std::optional<double> InfinityOf(const Json& field) {
  if (field.kind != Json::Kind::kNumber || (field.text != "1e999" && field.text != "-1e999"))
    return std::nullopt;
  return field.text[0] == '-' ? -kInfinity : kInfinity;
}

Value ValueOf(Json& field) {
  if (field.kind == Json::Kind::kNull) return {};
  if (const std::optional<double> infinity = InfinityOf(field)) return *infinity;
  if (field.kind == Json::Kind::kString || field.kind == Json::Kind::kBool)
    return std::move(field.text);
  if (field.text.find_first_of(".eE") != std::string::npos)
    return NumberOf<double>(field, "a number or a string");
  return NumberOf<std::int64_t>(field, "a string or a number of up to 64 bits");
}

/// One string counts as a list of one.
std::vector<std::string> StringsOf(const Json& field) {
  std::vector<std::string> strings;
  for (const Json& item :
       field.kind == Json::Kind::kArray ? std::span(field.children) : std::span(&field, 1)) {
    if (item.kind != Json::Kind::kString)
      Refuse(Quoted(field.key) + " must be a string or an array of strings");
    strings.push_back(item.text);
  }
  return strings;
}

/// The members of a body that may have only the fields `known`. A null counts as absent.
std::vector<Json> FieldsOf(std::string_view body, std::span<const std::string_view> known,
                           const Settings& settings) {
  Json document;
  try {
    document = ParseJson(body, static_cast<std::size_t>(settings.max_nesting));
  } catch (const Error& error) {
    // The reply's line and column are kept for places in the query.
    throw Error(error.code() == ErrorCode::kLimit ? error.code() : ErrorCode::kUsage,
                "body" + ToString(error.place()) + ": " + error.cause());
  }
  if (document.kind != Json::Kind::kObject)
    Refuse(known[0] == "insert"
               ? R"j(the body must be an object such as {"insert": {"R": [{"x": 1}]}})j"
               : R"j(the body must be an object such as {"query": "Q(x) :- R(x)"})j");
  std::vector<Json>& fields = document.children;
  for (const Json& field : fields) {
    if (std::ranges::find(known, field.key) == known.end())
      Refuse("unknown field " + Quoted(field.key) +
             DidYouMean(field.key, {known.begin(), known.end()}));
    if (&*std::ranges::find(fields, field.key, &Json::key) != &field)
      Refuse(Quoted(field.key) + " is given twice");
  }
  std::erase_if(fields, [](const Json& field) { return field.kind == Json::Kind::kNull; });
  if (known[0] == "query" && std::ranges::find(fields, "query", &Json::key) == fields.end())
    Refuse("the field 'query' is required");
  return std::move(fields);
}

/// A number with more digits than a float holds may be a decimal, and so stays as it is spelled.
void AddParameter(Json& parameter, Request& request) {
  constexpr std::size_t kSureDigits = 15;
  Value value = ValueOf(parameter);
  const bool loses_digits = std::holds_alternative<double>(value) &&
                            parameter.text.size() > kSureDigits + 1 &&
                            ToLiteral(value) != parameter.text;
  if (request.params.contains(parameter.key) ||
      (loses_digits && !request.untyped_params.emplace(parameter.key, parameter.text).second))
    Refuse(Quoted(parameter.key) + " is given twice");
  if (!loses_digits) request.params.emplace(parameter.key, std::move(value));
}

void ReadField(Json& field, Request& request) {
  if (field.key == "query") {
    if (field.kind != Json::Kind::kString) Refuse("'query' must be a string");
    request.query = std::move(field.text);
  } else if (field.key == "given") {
    for (const std::string& text : StringsOf(field)) {
      if (!request.query.empty() && IsSql(request.query))
        Refuse("'given' is written as rules, so it cannot go with a query in SQL");
      const std::string_view before = Trim(request.query);
      if (!before.empty()) request.query += before.ends_with('.') ? "\n" : "\n.";
      request.query += AsGivens(text);
    }
  } else if (field.key == "params") {
    if (field.kind != Json::Kind::kObject && field.kind != Json::Kind::kArray)
      Refuse("'params' must be an object, or an array for $1, $2 and so on");
    for (Json& parameter : field.children) {
      if (field.kind == Json::Kind::kArray)
        parameter.key = std::to_string(&parameter - field.children.data() + 1);
      AddParameter(parameter, request);
    }
  } else if (field.key == "untyped_params") {
    if (field.kind != Json::Kind::kObject) Refuse("'untyped_params' must be an object");
    for (Json& parameter : field.children) {
      if (parameter.kind != Json::Kind::kString)
        Refuse(Quoted(parameter.key) + " must be a string");
      if (!request.untyped_params.emplace(parameter.key, parameter.text).second)
        Refuse(Quoted(parameter.key) + " is given twice");
    }
  } else if (field.key == "limit") {
    request.limit = NumberOf<std::uint64_t>(field);
  } else if (field.key == "min_probability") {
    request.min_probability = NumberOf<double>(field, "a number from 0 to 1");
  } else if (field.key == "timeout_ms") {
    request.timeout_ms =
        NumberOf<std::uint32_t>(field, "a whole number of milliseconds below 2^32");
  } else if (field.key == "seed") {
    request.seed = NumberOf<std::uint64_t>(field);
  } else if (field.key == "sample_steps") {
    request.sample_steps = NumberOf<std::uint32_t>(field);
  } else if (field.key == "tolerance") {
    request.tolerance = NumberOf<double>(field, "a number above 0, up to 0.5");
  } else if (field.key == "approximate") {
    if (field.kind != Json::Kind::kBool) Refuse("'approximate' must be true or false");
    request.approximate = field.text == "true";
  }
}

/// A number stays as it is spelled unless it is an integer or has an exponent, so that a decimal
/// loses no digit.
Value CellOfJson(Json& cell) {
  if (cell.kind == Json::Kind::kArray || cell.kind == Json::Kind::kObject)
    Refuse("the cell " + Quoted(cell.key) + " must be a string, a number, true, false or null");
  if (cell.kind == Json::Kind::kNull) return {};
  if (cell.kind != Json::Kind::kNumber) return std::move(cell.text);
  if (const std::optional<double> infinity = InfinityOf(cell)) return *infinity;
  if (const auto integer = ParseNumber<std::int64_t>(cell.text)) return *integer;
  const std::optional<double> number = ParseNumber<double>(cell.text);
  const bool has_exponent = cell.text.find_first_of("eE") != std::string::npos;
  return number && has_exponent ? Value(*number) : Value(std::move(cell.text));
}

std::vector<SourceRows> SourceRowsOf(Json& field) {
  const auto require = [&](const Json& part, Json::Kind kind) {
    if (part.kind != kind)
      Refuse(Quoted(field.key) +
             R"j( must give each relation a list of rows, as in {"R": [{"x": 1}]})j");
  };
  require(field, Json::Kind::kObject);
  std::vector<SourceRows> all;
  for (Json& relation : field.children) {
    require(relation, Json::Kind::kArray);
    std::vector<NamedRow> rows;
    for (Json& row : relation.children) {
      require(row, Json::Kind::kObject);
      NamedRow& cells = rows.emplace_back();
      for (Json& cell : row.children) {
        if (!cells.emplace(cell.key, CellOfJson(cell)).second)
          Refuse(Quoted(cell.key) + " is given twice in a row");
      }
    }
    all.push_back({relation.key, std::move(rows)});
  }
  return all;
}

/// Each route takes its list, or the list without its last fields.
constexpr auto kQueryFields = std::to_array<std::string_view>(
    {"query", "params", "untyped_params", "limit", "min_probability", "timeout_ms", "seed",
     "sample_steps", "approximate", "tolerance", "answer", "top"});
constexpr auto kReviewFields =
    std::to_array<std::string_view>({"relation", "given", "params", "untyped_params", "limit",
                                     "timeout_ms", "seed", "sample_steps"});
constexpr auto kChangeFields = std::to_array<std::string_view>(
    {"insert", "delete", "sql", "params", "untyped_params", "timeout_ms"});
constexpr auto kWorldFields =
    std::to_array<std::string_view>({"given", "params", "untyped_params", "tables", "timeout_ms",
                                     "seed", "sample_steps", "approximate", "query", "count"});

}  // namespace

Request ParseQueryRequest(std::string_view body, const Settings& settings) {
  Request request;
  for (Json& field :
       FieldsOf(body, std::span(kQueryFields).first(kQueryFields.size() - 2), settings))
    ReadField(field, request);
  return request;
}

ExplainRequest ParseExplainRequest(std::string_view body, const Settings& settings) {
  ExplainRequest request;
  for (Json& field : FieldsOf(body, kQueryFields, settings)) {
    ReadField(field, request);
    if (field.key == "top") request.top = NumberOf<std::uint64_t>(field);
    if (field.key != "answer") continue;
    if (field.kind != Json::Kind::kArray) Refuse("'answer' must be an array of values");
    std::vector<Value>& values = request.answer.emplace();
    for (Json& value : field.children) {
      value.key = field.key;
      values.push_back(ValueOf(value));
    }
  }
  return request;
}

WorldRequest ParseWorldRequest(std::string_view body, bool is_sample, const Settings& settings) {
  WorldRequest request;
  std::vector<Json> fields =
      FieldsOf(body.empty() ? "{}" : body,
               std::span(kWorldFields).first(kWorldFields.size() - (is_sample ? 0 : 1)), settings);
  // The givens go after the query, so that the places of its errors are right.
  std::ranges::stable_partition(fields, [](const Json& field) { return field.key == "query"; });
  for (Json& field : fields) {
    ReadField(field, request);
    if (field.key == "query") request.lists_answers = true;
    if (field.key == "tables") request.tables = StringsOf(field);
    if (field.key == "count") request.count = NumberOf<std::uint64_t>(field);
  }
  return request;
}

Change ParseChange(std::string_view body, const Settings& settings) {
  Change change;
  for (Json& field : FieldsOf(body, kChangeFields, settings)) {
    ReadField(field, change);
    if (field.key == "insert") change.inserts = SourceRowsOf(field);
    if (field.key == "delete") change.deletes = SourceRowsOf(field);
    if (field.key != "sql") continue;
    if (field.kind != Json::Kind::kString) Refuse("'sql' must be a string");
    change.query = std::move(field.text);
  }
  return change;
}

ReviewRequest ParseReviewRequest(std::string_view body, const Settings& settings) {
  ReviewRequest request;
  for (Json& field : FieldsOf(body, kReviewFields, settings)) {
    ReadField(field, request);
    if (field.key != "relation") continue;
    if (field.kind != Json::Kind::kString) Refuse("'relation' must be a string");
    request.relation = std::move(field.text);
  }
  if (request.relation.empty()) Refuse("the field 'relation' is required");
  return request;
}

LearnOptions::Objective ParseObjective(std::string_view name) {
  if (name.empty()) return LearnOptions::Objective::kAutomatic;
  if (name == "likelihood") return LearnOptions::Objective::kLikelihood;
  if (name != "marginals") Refuse("the objective is likelihood or marginals, not " + Quoted(name));
  return LearnOptions::Objective::kMarginals;
}

}  // namespace mvdb
