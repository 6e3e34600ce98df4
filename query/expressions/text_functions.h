#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "query/expressions/arithmetic.h"

namespace mvdb {

/// A recursion that lengthens a text meets this limit quickly.
inline constexpr std::size_t kLongestMadeText = 64 << 10;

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

/// Applies a function that takes texts or makes one. No argument is missing, and nor is the result
/// unless there is a fault.
Value ApplyToText(Op op, std::span<const Value> arguments, ArithmeticFault& fault);

}  // namespace mvdb
