#include "storage/sources/rows/column_match.h"

#include <fmt/core.h>

#include <utility>

#include "base/text/source_text.h"
#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

std::string Folded(std::string_view name) {
  return FoldCase(ToNfc(Sanitized(Trim(name))));
}

std::vector<std::size_t> FieldsNamed(std::span<const std::string> header, std::string_view column) {
  std::vector<std::size_t> fields;
  for (const auto simplify : {Folded, ToIdentifier}) {
    const std::string wanted = simplify(column);
    for (std::size_t field = 0; field < header.size() && !wanted.empty(); ++field) {
      if (simplify(header[field]) == wanted) fields.push_back(field);
    }
    if (!fields.empty()) break;
  }
  return fields;
}

std::string ListOf(std::span<const std::string> header) {
  constexpr std::size_t kMostListed = 20;
  std::string list;
  for (std::size_t i = 0; i < header.size(); ++i) {
    if (i == kMostListed) return list + ", ...";
    list += (i == 0 ? "" : ", ") + Quoted(Sanitized(Trim(header[i])));
  }
  return list;
}

}  // namespace

std::string ToIdentifier(std::string_view header) {
  const std::string folded = Folded(header);
  std::string name;
  bool gap = false;
  for (std::size_t at = 0; at < folded.size();) {
    const int code_point = NextCodePoint(folded, at);
    if (!IsNameCodePoint(code_point)) {
      gap = !name.empty();
      continue;
    }
    if (std::exchange(gap, false)) name += '_';
    AppendCodePoint(name, code_point);
  }
  return name;
}

std::size_t FindField(std::span<const std::string> header, std::string_view column) {
  const std::vector<std::size_t> fields = FieldsNamed(header, column);
  return fields.empty() ? kNoField : fields[0];
}

std::vector<std::size_t> MatchColumns(std::span<const std::string> header,
                                      std::span<const WantedColumn> columns, const Place& place) {
  std::vector<std::size_t> matched;
  for (const WantedColumn& column : columns) {
    const std::vector<std::size_t> fields = FieldsNamed(header, column.name);
    if (fields.empty()) {
      throw Error(ErrorCode::kData,
                  fmt::format("no column '{}' among {}{}", column.name, ListOf(header),
                              DidYouMean(column.name, {header.begin(), header.end()})),
                  place);
    }
    if (fields.size() > 1) {
      throw Error(ErrorCode::kData,
                  fmt::format("columns {} and {} are both named '{}'", fields[0] + 1, fields[1] + 1,
                              column.name),
                  place);
    }
    matched.push_back(fields[0]);
  }
  return matched;
}

}  // namespace mvdb
