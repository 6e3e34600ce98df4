#include "query/eval/text_functions.h"

#include <algorithm>

#include "base/text.h"
#include "base/unicode.h"
#include "base/work.h"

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

}  // namespace mvdb
