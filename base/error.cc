#include "mvdb/error.h"

#include <fmt/core.h>

#include <cerrno>
#include <system_error>
#include <utility>

namespace mvdb {
namespace {

std::string Report(const std::string& cause, const Place& place, const std::string& excerpt) {
  std::string report = place.file.empty() ? cause : ToString(place) + ": " + cause;
  if (!excerpt.empty()) report += "\n" + excerpt;
  return report;
}

}  // namespace

std::string_view Name(ErrorCode code) {
  switch (code) {
    case ErrorCode::kUsage: return "usage";
    case ErrorCode::kSyntax: return "syntax";
    case ErrorCode::kUnknownName: return "unknown_name";
    case ErrorCode::kType: return "type";
    case ErrorCode::kInvalidRule: return "invalid_rule";
    case ErrorCode::kData: return "data";
    case ErrorCode::kWeight: return "weight";
    case ErrorCode::kArithmetic: return "arithmetic";
    case ErrorCode::kNoPossibleWorld: return "no_possible_world";
    case ErrorCode::kLimit: return "limit";
    case ErrorCode::kTimeout: return "timeout";
    case ErrorCode::kCancelled: return "cancelled";
    case ErrorCode::kBusy: return "busy";
    case ErrorCode::kFormat: return "format";
    case ErrorCode::kCorrupt: return "corrupt";
    case ErrorCode::kIo: return "io";
  }
  throw InternalError("unknown error code");
}

std::string ToString(const Place& place) {
  std::string text = place.file;
  if (place.line != 0) text += fmt::format(":{}", place.line);
  if (place.column != 0) text += fmt::format(":{}", place.column);
  return text;
}

Error::Error(ErrorKind kind, const std::string& cause, Place place, std::string excerpt)
    : std::runtime_error(Report(cause, place, excerpt)),
      kind_(kind),
      cause_(cause),
      place_(std::move(place)),
      excerpt_(std::move(excerpt)) {}

std::string_view Error::sqlstate() const {
  if (!kind_.sqlstate.empty()) return kind_.sqlstate;
  switch (kind_.code) {
    case ErrorCode::kUsage: return "22023";
    case ErrorCode::kSyntax: return "42601";
    case ErrorCode::kUnknownName: return "42704";
    case ErrorCode::kType: return "42804";
    case ErrorCode::kInvalidRule: return "42000";
    case ErrorCode::kData: return "22P02";
    case ErrorCode::kWeight: return "23514";
    case ErrorCode::kArithmetic: return "22003";
    case ErrorCode::kNoPossibleWorld: return "23000";
    case ErrorCode::kLimit: return "54000";
    case ErrorCode::kTimeout:
    case ErrorCode::kCancelled: return "57014";
    case ErrorCode::kBusy: return "55P03";
    case ErrorCode::kFormat:
    case ErrorCode::kCorrupt: return "XX001";
    case ErrorCode::kIo: return "58030";
  }
  throw InternalError("unknown error code");
}

Error Error::Join(const std::vector<Error>& errors) {
  const Error& first = errors.at(0);
  std::string rest = first.excerpt_;
  for (std::size_t i = 1; i < errors.size(); ++i) {
    if (!rest.empty()) rest += '\n';
    rest += errors[i].what();
  }
  return {first.kind_, first.cause_, first.place_, rest};
}

void ThrowSystemError(const std::string& action, ErrorCode code) {
  throw Error(code, fmt::format("cannot {}: {}", action, std::generic_category().message(errno)));
}

std::string RaiseHint(std::string_view setting) {
  return fmt::format("; the setting {} raises the limit", setting);
}

void ThrowLimit(const std::string& cause, std::string_view setting, Place place) {
  throw Error(ErrorCode::kLimit, cause + RaiseHint(setting), std::move(place));
}

}  // namespace mvdb
