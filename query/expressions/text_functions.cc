#include "query/expressions/text_functions.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

/// A byte that UTF-8 never has.
constexpr char kAnyCharacter = '\xff';
constexpr std::size_t kNone = std::string_view::npos;

/// Where `part` ends if it matches at `at`.
std::size_t MatchAt(std::string_view text, std::size_t at, std::string_view part) {
  for (const char wanted : part) {
    if (at == text.size() || (wanted != kAnyCharacter && text[at] != wanted)) return kNone;
    ++at;
    while (wanted == kAnyCharacter && at < text.size() && IsContinuationByte(text[at])) ++at;
  }
  return at;
}

/// Where the leftmost match of `part` from `at` on ends.
std::size_t FindFrom(std::string_view text, std::size_t at, std::string_view part) {
  if (part.find(kAnyCharacter) == kNone) {
    at = text.find(part, at);
    return at == kNone ? kNone : at + part.size();
  }
  for (; at < text.size(); ++at) {
    if (IsContinuationByte(text[at])) continue;
    Tick(1 + (part.size() / 16));
    if (const std::size_t end = MatchAt(text, at, part); end != kNone) return end;
  }
  return kNone;
}

/// The offset after so many characters, or the end.
std::size_t Skip(std::string_view text, __int128_t characters) {
  std::size_t at = 0;
  for (; characters > 0 && at < text.size(); --characters) NextCodePoint(text, at);
  return at;
}

/// As in SQL, characters count from 1, and those before it are not there.
std::string Substring(std::string_view text, std::int64_t first, std::int64_t length) {
  const std::size_t begin = Skip(text, __int128_t{first} - 1);
  return std::string(
      text.substr(begin, std::max(begin, Skip(text, __int128_t{first} - 1 + length)) - begin));
}

std::vector<std::string_view> Split(std::string_view text, std::string_view separator) {
  std::vector<std::string_view> parts;
  for (std::size_t at = 0; !separator.empty() && (at = text.find(separator)) != kNone;
       text.remove_prefix(at + separator.size()))
    parts.push_back(text.substr(0, at));
  parts.push_back(text);
  return parts;
}

/// Stops once it is longer than `most`.
std::string Join(std::span<const std::string_view> parts, std::string_view separator,
                 std::size_t most) {
  std::string joined(parts[0]);
  for (std::size_t i = 1; i < parts.size() && joined.size() <= most; ++i)
    (joined += separator) += parts[i];
  return joined;
}

template <typename Number>
Value NumberIn(std::string_view text, ArithmeticFault& fault) {
  text = Trim(text);
  const auto number = ParseNumber<Number>(text.substr(text.starts_with('+') ? 1 : 0));
  if (number && !std::isnan(*number) && std::bit_cast<Datum>(*number) != kMissing) return *number;
  fault = ArithmeticFault::kSpellsNoNumber;
  return {};
}

}  // namespace

LikePattern::LikePattern(std::string_view pattern, bool ignore_case)
    : parts_(1), ignore_case_(ignore_case) {
  const std::string text = ignore_case ? FoldCase(pattern) : std::string(pattern);
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\\' && i + 1 < text.size()) {
      parts_.back() += text[++i];
    } else if (text[i] != '%') {
      parts_.back() += text[i] == '_' ? kAnyCharacter : text[i];
    } else if (parts_.size() == 1 || !parts_.back().empty()) {
      parts_.emplace_back();
    }
  }
}

bool LikePattern::Matches(std::string_view text) const {
  return ignore_case_ ? MatchesExactly(FoldCase(text)) : MatchesExactly(text);
}

/// Taking the leftmost match of each part loses nothing, so there is no backtracking.
bool LikePattern::MatchesExactly(std::string_view text) const {
  std::size_t at = MatchAt(text, 0, parts_.front());
  if (parts_.size() == 1) return at == text.size();
  for (std::size_t i = 1; i + 1 < parts_.size() && at != kNone; ++i)
    at = FindFrom(text, at, parts_[i]);
  if (at == kNone) return false;

  std::size_t tail = text.size();
  for (std::size_t left = CountCharacters(parts_.back()); left > 0;) {
    if (tail == at) return false;
    left -= IsContinuationByte(text[--tail]) ? 0 : 1;
  }
  return MatchAt(text, tail, parts_.back()) == text.size();
}

std::vector<std::string> LikePattern::Pieces() const {
  std::vector<std::string> pieces;
  for (const std::string& part : parts_) {
    pieces.emplace_back();
    for (const char c : part) {
      if (c == kAnyCharacter) {
        pieces.emplace_back();
      } else {
        pieces.back() += c;
      }
    }
  }
  return pieces;
}

std::string HostOf(std::string_view url) {
  const auto in_scheme = [](char c) {
    return IsAsciiLetter(c) || IsDigit(c) || c == '+' || c == '.' || c == '-';
  };
  url = Trim(url);
  if (const std::size_t end = url.find("://");
      end != kNone && std::ranges::all_of(url.substr(0, end), in_scheme)) {
    url.remove_prefix(end + 3);
  } else if (url.starts_with("//")) {
    url.remove_prefix(2);
  }
  url = url.substr(0, url.find_first_of("/?#"));
  url.remove_prefix(url.rfind('@') + 1);
  const std::size_t bracket = url.starts_with('[') ? url.find(']') : kNone;
  return ToLower(url.substr(0, bracket != kNone ? bracket + 1 : url.find(':')));
}

Value ApplyToText(Op op, std::span<const Value> arguments, ArithmeticFault& fault) {
  const auto text = [&](std::size_t i) -> std::string_view {
    return std::get<std::string>(arguments[i]);
  };
  const auto integer = [&](std::size_t i) { return std::get<std::int64_t>(arguments[i]); };
  const auto* first = std::get_if<std::string>(arguments.data());
  Tick(4 + (first == nullptr ? 0 : first->size() / 8));
  std::string made;
  std::size_t most = kLongestMadeText;
  switch (op) {
    case Op::kLower: return ToLower(text(0));
    case Op::kUpper: return ToUpper(text(0));
    case Op::kHost: return HostOf(text(0));
    case Op::kTrim: return std::string(Trim(text(0)));
    case Op::kLength: return static_cast<std::int64_t>(CountCharacters(text(0)));
    case Op::kParseInt: return NumberIn<std::int64_t>(text(0), fault);
    case Op::kParseFloat: return NumberIn<double>(text(0), fault);
    case Op::kSubstring:
      return Substring(
          text(0), integer(1),
          arguments.size() > 2 ? integer(2) : std::numeric_limits<std::int64_t>::max());
    case Op::kPosition: {
      const std::size_t at = text(0).find(text(1));
      return static_cast<std::int64_t>(at == kNone ? 0
                                                   : 1 + CountCharacters(text(0).substr(0, at)));
    }
    case Op::kSplitPart: {
      const std::vector<std::string_view> parts = Split(text(0), text(1));
      const std::int64_t index = integer(2) < 0 ? std::ssize(parts) + integer(2) : integer(2) - 1;
      return std::string(
          index >= 0 && index < std::ssize(parts) ? parts[static_cast<std::size_t>(index)] : "");
    }
    case Op::kReplace:
      made = Join(Split(text(0), text(1)), text(2), most = std::max(most, text(0).size()));
      break;
    default:
      for (const Value& argument : arguments) {
        const auto* piece = std::get_if<std::string>(&argument);
        const auto* number = std::get_if<double>(&argument);
        made += piece != nullptr ? *piece
                                 : (number != nullptr ? FloatText(*number) : ToLiteral(argument));
      }
  }
  if (made.size() <= most) return IsAscii(made) ? made : ToNfc(made);
  fault = ArithmeticFault::kTextTooLong;
  return {};
}

}  // namespace mvdb
