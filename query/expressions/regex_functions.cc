// Regular expressions. RE2 takes linear time, whatever the pattern and the text.

#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <memory>
#include <string>

#include "base/running/work.h"
#include "base/text/unicode.h"
#include "query/expressions/scalar_functions.h"
#include "query/expressions/text_functions.h"

namespace mvdb {
namespace {

/// PostgreSQL takes the longest match, unless a quantifier asks for the shortest.
bool HasLazyQuantifier(std::string_view pattern) {
  return std::ranges::any_of(std::array{"*?", "+?", "??", "}?"}, [&](std::string_view lazy) {
    return pattern.find(lazy) != std::string_view::npos;
  });
}

/// Null if it is not valid. A query seldom has more patterns than are kept.
const RE2* CompiledRegex(std::string_view pattern, std::string_view flags) {
  thread_local std::array<std::unique_ptr<RE2>, 8> recent;
  if (flags.find_first_not_of("gic") != std::string_view::npos) return nullptr;
  const bool has_case = flags.find('i') == std::string_view::npos;
  auto* found = std::ranges::find_if(recent, [&](const std::unique_ptr<RE2>& own) {
    return own && own->pattern() == pattern && own->options().case_sensitive() == has_case;
  });
  if (found == recent.end()) {
    RE2::Options options(RE2::Quiet);
    options.set_case_sensitive(has_case);
    options.set_dot_nl(true);
    options.set_longest_match(!HasLazyQuantifier(pattern));
    options.set_max_mem(1 << 20);
    Tick(1000 + (100 * pattern.size()));
    *--found = std::make_unique<RE2>(std::string(pattern), options);
  }
  std::rotate(recent.begin(), found, found + 1);
  return recent[0]->ok() ? recent[0].get() : nullptr;
}

template <bool Wanted, bool IgnoresCase>
Value RegexMatches(ScalarArguments x) {
  const RE2* regex = CompiledRegex(x.Text(1), x.size() > 2 ? x.Text(2) : (IgnoresCase ? "i" : ""));
  if (regex == nullptr) return {};
  Tick(x.Text(0).size());
  return std::int64_t{RE2::PartialMatch(x.Text(0), *regex) == Wanted ? 1 : 0};
}

/// `\1` to `\9` stand for a group, and `\&` for the whole match.
void AppendReplacement(std::string_view replacement, std::span<const re2::StringPiece> groups,
                       std::string& text) {
  for (std::size_t i = 0; i < replacement.size(); ++i) {
    const std::size_t group = replacement[i] == '\\' && i + 1 < replacement.size()
                                  ? std::string_view("&123456789\\").find(replacement[i + 1])
                                  : std::string_view::npos;
    if (group < groups.size()) {
      text.append(groups[group].begin(), groups[group].end());
    } else {
      text += replacement[i];
    }
    i += group == std::string_view::npos ? 0 : 1;
  }
}

Value RegexReplaced(ScalarArguments x) {
  const std::string_view flags = x.size() > 3 ? x.Text(3) : "";
  const RE2* regex = CompiledRegex(x.Text(1), flags);
  if (regex == nullptr) return {};
  const std::string_view text = x.Text(0);
  std::array<re2::StringPiece, 10> groups;
  std::string result;
  std::size_t copied = 0;
  for (std::size_t from = 0; from <= text.size() && result.size() <= kLongestMadeText &&
                             regex->Match(text, from, text.size(), RE2::UNANCHORED, groups.data(),
                                          static_cast<int>(groups.size()));) {
    Tick(100 + text.size() - from);
    const auto begin = static_cast<std::size_t>(groups[0].data() - text.data());
    result += text.substr(copied, begin - copied);
    AppendReplacement(x.Text(2), groups, result);
    from = copied = begin + groups[0].size();
    if (flags.find('g') == std::string_view::npos) break;
    // After an empty match, the search goes on from the next character.
    while (groups[0].empty() && ++from < text.size() && (text[from] & 0xc0) == 0x80) {
    }
  }
  result += text.substr(copied);
  return result.size() <= kLongestMadeText && IsValidUtf8(result) ? Value(result) : Value();
}

constexpr std::string_view kBadRegex =
    "this is no regular expression in the syntax of RE2, or its flags are not among g, i and c";
constexpr std::string_view kBadReplacement =
    "this is no regular expression in the syntax of RE2, its flags are not among g, i and c, or "
    "the result has more than 64 KiB";
constexpr auto kRegexFunctions = std::to_array<ScalarFunction>({
    {"~", "ttb", RegexMatches<true, false>, kBadRegex},
    {"~*", "ttb", RegexMatches<true, true>, kBadRegex},
    {"!~", "ttb", RegexMatches<false, false>, kBadRegex},
    {"!~*", "ttb", RegexMatches<false, true>, kBadRegex},
    {"regexp_like", "ttb", RegexMatches<true, false>, kBadRegex},
    {"regexp_like", "tttb", RegexMatches<true, false>, kBadRegex},
    {"regexp_replace", "tttt", RegexReplaced, kBadReplacement},
    {"regexp_replace", "ttttt", RegexReplaced, kBadReplacement},
});

}  // namespace

std::span<const ScalarFunction> RegexFunctions() {
  return kRegexFunctions;
}

}  // namespace mvdb
