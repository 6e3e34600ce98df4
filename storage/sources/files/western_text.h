#pragma once

#include <cstddef>
#include <string_view>

namespace mvdb {

/// Judges whether bytes that are not UTF-8 are Windows-1252. Any bytes decode as that, so the test
/// is whether the words that come out could be spelt so in a Western language.
class WesternText {
 public:
  void Read(std::string_view bytes);
  /// One odd word in twenty is forgiven.
  bool IsPlausible() const {
    return odd_words_ * 20 <= words_ && (!has_thorn_or_eth_ || has_icelandic_vowel_);
  }

 private:
  void ReadWord(std::string_view word);

  /// Those with a byte beyond ASCII.
  std::size_t words_ = 0;
  std::size_t odd_words_ = 0;
  // Turkish letters decode as the Icelandic consonants, but it has none of those vowels.
  bool has_thorn_or_eth_ = false;
  bool has_icelandic_vowel_ = false;
};

}  // namespace mvdb
