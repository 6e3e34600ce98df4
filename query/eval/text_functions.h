#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mvdb {

/// An SQL pattern: `%` is any text, `_` is one character, and `\` makes the next one plain.
class LikePattern {
 public:
  LikePattern(std::string_view pattern, bool ignore_case);

  bool Matches(std::string_view text) const;

  /// Plain stretches that every match contains.
  std::vector<std::string> Pieces() const;

 private:
  bool MatchesExactly(std::string_view text) const;

  /// The pattern cut at each `%`, with kAnyCharacter for each `_`.
  std::vector<std::string> parts_;
  bool ignore_case_;
};

/// The lower-cased host name of a URL, whose scheme may be left out.
std::string HostOf(std::string_view url);

}  // namespace mvdb
