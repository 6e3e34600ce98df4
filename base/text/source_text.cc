#include "base/text/source_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

constexpr std::size_t kExcerptReach = 100;

std::size_t LineStart(std::string_view text, std::size_t offset) {
  return text.substr(0, offset).rfind('\n') + 1;
}

/// Edits between two names, ignoring case; swapping two neighbours counts as one.
std::size_t EditDistance(std::string_view from, std::string_view to) {
  const std::string a = AsciiLower(from);
  const std::string b = AsciiLower(to);
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> previous(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(previous);
    previous.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replace = previous[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, replace});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

Place SourceText::PlaceOf(std::size_t offset) const {
  const std::string_view before = std::string_view(text).substr(0, offset);
  const auto line = static_cast<std::size_t>(std::ranges::count(before, '\n')) + 1;
  return {name, line, CountCharacters(before.substr(LineStart(before, offset))) + 1};
}

Error SourceText::ErrorAt(std::size_t offset, ErrorKind kind, const std::string& cause) const {
  offset = std::min(offset, text.size());
  std::size_t begin = std::max(LineStart(text, offset), offset - std::min(offset, kExcerptReach));
  std::size_t end = std::min({text.find('\n', offset), text.size(), offset + kExcerptReach});
  while (begin < offset && IsContinuationByte(text[begin])) ++begin;
  while (end > offset && end < text.size() && IsContinuationByte(text[end])) --end;

  std::string line = text.substr(begin, end - begin);
  std::ranges::replace_if(line, IsControl, ' ');
  const std::string indent(DisplayWidth(Printable(line.substr(0, offset - begin))), ' ');
  return {kind, cause, PlaceOf(offset), fmt::format("  {}\n  {}^", Printable(line), indent)};
}

std::string DidYouMean(std::string_view name, const std::vector<std::string>& candidates) {
  constexpr std::size_t kLongestName = 200;
  if (name.size() > kLongestName) return {};
  const std::string* nearest = nullptr;
  std::size_t least = std::min(name.size() / 3 + 2, name.size());
  for (const std::string& candidate : candidates) {
    if (candidate.size() > kLongestName || candidate == name) continue;
    if (const std::size_t distance = EditDistance(name, candidate); distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest == nullptr ? "" : fmt::format("; did you mean '{}'?", *nearest);
}

LineIndex::LineIndex(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '\n') breaks_.push_back(at);
  }
}

std::size_t LineIndex::LineOf(std::size_t offset) const {
  return 1 + static_cast<std::size_t>(std::ranges::lower_bound(breaks_, offset) - breaks_.begin());
}

}  // namespace mvdb
