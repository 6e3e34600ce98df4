#include "storage/sources/files/western_text.h"

#include <algorithm>
#include <array>
#include <string>

#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

/// The lower-case letters beyond ASCII of each language, in Windows-1252.
constexpr std::array<std::string_view, 12> kAlphabets{
    "\xe0\xe2\xe6\xe7\xe9\xe8\xea\xeb\xee\xef\xf4\x9c\xf9\xfb\xfc\xff",  // French
    "\xe4\xf6\xfc\xdf\xe9",                                              // German
    "\xe1\xe9\xed\xf3\xfa\xf1\xfc\xe0\xe8\xf2\xef\xe7",                  // Spanish and Catalan
    "\xe1\xe2\xe3\xe0\xe7\xe9\xea\xed\xf3\xf4\xf5\xfa\xfc",              // Portuguese
    "\xe0\xe8\xe9\xec\xed\xf2\xf3\xf9\xfa",                              // Italian
    "\xe6\xf8\xe5\xe9\xea\xf2\xf3\xf4\xfc",                              // Danish and Norwegian
    "\xe5\xe4\xf6\xe9\xfc\x9a\x9e",                                      // Swedish and Finnish
    "\xe1\xf0\xe9\xed\xf3\xfa\xfd\xfe\xe6\xf6",                          // Icelandic
    "\xe4\xeb\xef\xf6\xfc\xe1\xe9\xed\xf3\xfa\xe8",                      // Dutch
    "\xe4\xf6\xfc\xf5\x9a\x9e",                                          // Estonian
    "\xe1\xe9\xe8\xea\xeb\xee\xef\xf3\xf4\xf6\xfb",                      // Afrikaans
    "\xe4\xe9\xeb\xe8\xea\xfc\xf6",                                      // Luxembourgish
};

/// Not `set.find`: Clang 19 folds that wrongly for a constant set of bytes beyond ASCII.
bool IsOneOf(char c, std::string_view set) {
  return std::ranges::find(set, c) != set.end();
}

bool HasOneOf(std::string_view text, std::string_view set) {
  return std::ranges::any_of(text, [&](char c) { return IsOneOf(c, set); });
}

bool IsHigh(char c) {
  return static_cast<unsigned char>(c) >= 0x80;
}

char Lower(char c) {
  const auto byte = static_cast<unsigned char>(c);
  if (byte == 0x8a || byte == 0x8c || byte == 0x8e) return static_cast<char>(byte + 0x10);
  const bool is_upper = (c >= 'A' && c <= 'Z') || (byte >= 0xc0 && byte <= 0xde && byte != 0xd7);
  return is_upper ? static_cast<char>(byte + 0x20) : c;
}

bool IsLetter(char c) {
  return IsAsciiLetter(c) || std::ranges::any_of(kAlphabets, [&](std::string_view letters) {
           return IsOneOf(Lower(c), letters);
         });
}

/// Whether a symbol stands where Western text has it.
bool IsSymbolInPlace(std::string_view word, std::size_t at) {
  const char c = word[at];
  const bool after_letter = at > 0 && IsLetter(word[at - 1]);
  const bool before_letter = at + 1 < word.size() && IsLetter(word[at + 1]);
  if (IsOneOf(c, "\x92\x91\xb4\x96\x97\x85\xb7\xad\xa0\xd7")) return true;
  if (IsOneOf(c, "\x93\x94\x84\x82\xab\xbb\x8b\x9b\xbf\xa1\x95"))
    return !after_letter || !before_letter;
  if (IsOneOf(c, "\xb0\xb5\xa9\x80\xa7")) return !after_letter || !before_letter;
  if (IsOneOf(c, "\xb2\xbd")) return true;
  const char before = after_letter ? Lower(word[at - 1]) : ' ';
  // A unit such as m³ and an ordinal such as 1º, Mª or Profª, but not a Romanian ş after a vowel.
  const bool is_near_start = at < 3 || !IsLetter(word[at - 3]);
  if (IsOneOf(c, "\xb3\xba\xaa"))
    return !before_letter && (is_near_start || (c != '\xb3' && !IsOneOf(before, "aeiou")));
  if (IsOneOf(c, "\xae\x99\x86\x87")) return !before_letter;
  // A footnote mark, but not a Polish ą, which follows none of these.
  if (c == '\xb9') return !before_letter && IsOneOf(before, " aeouy");
  // As in £m, ¾in and GBP£.
  return IsOneOf(c, "\xa3\xa5\xa2\xb1\xbc\xbe\xf7\x89\xb6\xac") &&
         (!after_letter || !before_letter) &&
         (after_letter ? word.size() <= 4 && IsAscii(word.substr(0, at)) && before != word[at - 1]
                       : word.size() - at <= 3 || !before_letter);
}

/// A Hungarian ő decodes as õ. Estonian has that in a word's first syllable, or in a compound.
bool CouldBeEstonian(std::string_view word, std::size_t at) {
  const auto is_vowel = [](char c) { return IsHigh(c) || IsOneOf(Lower(c), "aeiouy"); };
  return std::ranges::none_of(word.substr(0, at), is_vowel) || HasOneOf(word, "\xe4\x9a\x9e") ||
         std::ranges::adjacent_find(word, [&](char a, char b) { return a == b && is_vowel(a); }) !=
             word.end();
}

/// Letters of Central Europe decode as these, in places where no Western word has them.
bool IsLetterInPlace(std::string_view word, std::size_t at) {
  const char before = at > 0 && IsLetter(word[at - 1]) ? word[at - 1] : ' ';
  const char after = at + 1 < word.size() && IsLetter(word[at + 1]) ? Lower(word[at + 1]) : ' ';
  if (Lower(word[at]) != word[at] && before != ' ' && Lower(before) == before && before != '\xdf')
    return false;
  switch (Lower(word[at])) {
    case '\xec':
    case '\xf9': return after == ' ';
    case '\x9c': return IsOneOf(after, "uidsnl");
    case '\xf5': return after == 'e' || (after != ' ' && CouldBeEstonian(word, at));
    case '\xe3': return IsOneOf(after, " oesz");
    case '\xf1': return after != ' ' && (IsHigh(after) || IsOneOf(after, "aeiou"));
    case '\xe6': return Lower(before) != 'i';
    case '\xe8':
      return after != ' ' ? before != ' ' && !IsOneOf(after, "aiouk") : Lower(before) != 'i';
    default: return true;
  }
}

}  // namespace

void WesternText::Read(std::string_view bytes) {
  const auto is_in_word = [](char c) { return IsHigh(c) || IsAsciiLetter(c); };
  for (auto begin = bytes.begin(); begin != bytes.end();) {
    const auto end = std::find_if_not(begin, bytes.end(), is_in_word);
    if (!IsAscii({begin, end})) ReadWord({begin, end});
    begin = std::find_if(end, bytes.end(), is_in_word);
  }
}

void WesternText::ReadWord(std::string_view word) {
  constexpr std::size_t kLongestRun = 3;
  bool is_odd = false;
  std::string letters;
  std::size_t run = 0;
  for (std::size_t at = 0; at < word.size(); ++at) {
    run = IsHigh(word[at]) && !IsOneOf(word[at], "\xa0\x95\x96\x97\x85") ? run + 1 : 0;
    if (!IsHigh(word[at])) continue;
    if (IsLetter(word[at])) letters += Lower(word[at]);
    is_odd = is_odd || run > kLongestRun ||
             !(IsLetter(word[at]) ? IsLetterInPlace(word, at) : IsSymbolInPlace(word, at));
  }
  // A double-byte character decodes as two letters, or a letter and a symbol.
  is_odd = is_odd || (word.size() > 1 && !letters.empty() && std::ranges::all_of(word, IsHigh) &&
                      word.back() != '\x85' && word[0] != '\xd7');
  const auto spells = [&](std::string_view alphabet) {
    return letters.find_first_not_of(alphabet) == std::string::npos;
  };
  ++words_;
  odd_words_ += is_odd || std::ranges::none_of(kAlphabets, spells) ? 1 : 0;
  has_thorn_or_eth_ = has_thorn_or_eth_ || HasOneOf(letters, "\xf0\xfe\xfd");
  has_icelandic_vowel_ = has_icelandic_vowel_ || HasOneOf(letters, "\xe1\xe9\xed\xf3\xfa\xe6");
}

}  // namespace mvdb
