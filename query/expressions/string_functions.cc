// The functions on texts that SQL has beyond those of text_functions.h. They count in characters.

#include <algorithm>
#include <array>
#include <vector>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "query/expressions/scalar_functions.h"
#include "query/expressions/text_functions.h"

namespace mvdb {
namespace {

using Characters = std::vector<std::string_view>;

Characters CharactersOf(std::string_view text) {
  Characters characters;
  for (std::size_t at = 0, start = 0; at < text.size(); start = at) {
    NextCodePoint(text, at);
    characters.push_back(text.substr(start, at - start));
  }
  return characters;
}

std::string Joined(const Characters& characters, std::int64_t begin, std::int64_t end) {
  std::string text;
  for (std::int64_t i = std::max<std::int64_t>(0, begin);
       i < std::min<std::int64_t>(end, std::ssize(characters)); ++i)
    text += characters[static_cast<std::size_t>(i)];
  return text;
}

/// A negative count leaves out so many at the other end.
template <bool IsLeft>
Value Side(ScalarArguments x) {
  const Characters all = CharactersOf(x.Text(0));
  const std::int64_t count =
      std::max<std::int64_t>(0, x.Int(1) < 0 ? std::ssize(all) + x.Int(1) : x.Int(1));
  return IsLeft ? Joined(all, 0, count) : Joined(all, std::ssize(all) - count, std::ssize(all));
}

template <bool AtStart, bool AtEnd>
Value Trimmed(ScalarArguments x) {
  const Characters all = CharactersOf(x.Text(0));
  const std::string_view unwanted = x.size() > 1 ? x.Text(1) : " ";
  const auto stays = [&](std::string_view own) {
    return unwanted.find(own) == std::string_view::npos;
  };
  return Joined(
      all, AtStart ? std::ranges::find_if(all, stays) - all.begin() : 0,
      AtEnd ? all.rend() - std::find_if(all.rbegin(), all.rend(), stays) : std::ssize(all));
}

template <bool AtStart>
Value Padded(ScalarArguments x) {
  if (std::cmp_greater(x.Int(1), kLongestMadeText)) return {};
  const Characters all = CharactersOf(x.Text(0));
  const Characters fill = CharactersOf(x.size() > 2 ? x.Text(2) : " ");
  std::string padding;
  for (std::size_t i = 0; !fill.empty() && std::cmp_less(all.size() + i, x.Int(1)); ++i)
    padding += fill[i % fill.size()];
  return AtStart ? padding + Joined(all, 0, x.Int(1)) : Joined(all, 0, x.Int(1)) + padding;
}

Value Repeated(ScalarArguments x) {
  std::string text;
  for (std::int64_t i = 0; i < x.Int(1) && !x.Text(0).empty(); ++i) {
    if ((text += x.Text(0)).size() > kLongestMadeText) return {};
  }
  return text;
}

Value Reversed(ScalarArguments x) {
  Characters all = CharactersOf(x.Text(0));
  std::ranges::reverse(all);
  return Joined(all, 0, std::ssize(all));
}

Value Capitalised(ScalarArguments x) {
  std::string text;
  bool is_in_word = false;
  for (const std::string_view own : CharactersOf(x.Text(0))) {
    text += is_in_word ? ToLower(own) : ToUpper(own);
    std::size_t at = 0;
    is_in_word = own.size() > 1 ? IsNameCodePoint(NextCodePoint(own, at))
                                : IsAsciiLetter(own[0]) || IsDigit(own[0]);
  }
  return text;
}

Value Translated(ScalarArguments x) {
  const Characters from = CharactersOf(x.Text(1));
  const Characters to = CharactersOf(x.Text(2));
  std::string text;
  for (const std::string_view own : CharactersOf(x.Text(0))) {
    const auto place = static_cast<std::size_t>(std::ranges::find(from, own) - from.begin());
    text += place == from.size() ? own : (place < to.size() ? to[place] : "");
  }
  return text;
}

Value Overlaid(ScalarArguments x) {
  const Characters all = CharactersOf(x.Text(0));
  if (x.Int(2) < 1) return {};
  const std::int64_t begin = std::min<std::int64_t>(x.Int(2) - 1, 1LL << 40);
  const std::int64_t count = x.size() > 3 ? std::min<std::int64_t>(x.Int(3), 1LL << 40)
                                          : std::ssize(CharactersOf(x.Text(1)));
  return Joined(all, 0, begin).append(x.Text(1)) + Joined(all, begin + count, std::ssize(all));
}

Value CodeOf(ScalarArguments x) {
  std::size_t at = 0;
  return std::int64_t{x.Text(0).empty() ? 0 : NextCodePoint(x.Text(0), at)};
}

Value CharacterOf(ScalarArguments x) {
  if (x.Int(0) < 1 || x.Int(0) > 0x10ffff || (x.Int(0) >= 0xd800 && x.Int(0) <= 0xdfff)) return {};
  std::string text;
  AppendCodePoint(text, static_cast<int>(x.Int(0)));
  return text;
}

/// The pattern with a backslash as its escape.
Value WithUsualEscape(ScalarArguments x) {
  if (CountCharacters(x.Text(1)) > 1) return {};
  std::string pattern;
  bool is_escaped = false;
  for (const std::string_view own : CharactersOf(x.Text(0))) {
    if (!is_escaped && own == "\\" && own != x.Text(1)) pattern += own;
    is_escaped = !is_escaped && own == x.Text(1);
    pattern += is_escaped ? "\\" : own;
  }
  return pattern;
}

constexpr std::string_view kTooLong = "this makes a text of more than 64 KiB";
constexpr std::string_view kBeforeFirst = "characters count from 1";
constexpr auto kStringFunctions = std::to_array<ScalarFunction>({
    {"left", "tit", Side<true>},
    {"right", "tit", Side<false>},
    {"btrim", "tt", Trimmed<true, true>},
    {"btrim", "ttt", Trimmed<true, true>},
    {"ltrim", "tt", Trimmed<true, false>},
    {"ltrim", "ttt", Trimmed<true, false>},
    {"rtrim", "tt", Trimmed<false, true>},
    {"rtrim", "ttt", Trimmed<false, true>},
    {"lpad", "tit", Padded<true>, kTooLong},
    {"lpad", "titt", Padded<true>, kTooLong},
    {"rpad", "tit", Padded<false>, kTooLong},
    {"rpad", "titt", Padded<false>, kTooLong},
    {"repeat", "tit", Repeated, kTooLong},
    {"reverse", "tt", Reversed},
    {"initcap", "tt", Capitalised},
    {"translate", "tttt", Translated},
    {"overlay", "ttit", Overlaid, kBeforeFirst},
    {"overlay", "ttiit", Overlaid, kBeforeFirst},
    {"ascii", "ti", CodeOf},
    {"chr", "it", CharacterOf, "no character has this number"},
    {"octet_length", "ti", [](ScalarArguments x) -> Value { return std::ssize(x.Text(0)); }},
    {"starts_with", "ttb",
     [](ScalarArguments x) -> Value {
       return std::int64_t{x.Text(0).starts_with(x.Text(1)) ? 1 : 0};
     }},
    {"like_escape", "ttt", WithUsualEscape, "an escape is one character"},
});

}  // namespace

std::span<const ScalarFunction> StringFunctions() {
  return kStringFunctions;
}

}  // namespace mvdb
