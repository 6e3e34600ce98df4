#include "base/types/date_pattern.h"

#include <algorithm>
#include <array>
#include <string>

#include "base/text/text.h"
#include "base/types/calendar.h"

namespace mvdb {
namespace {

/// Both the text and the pattern are in lower case, and are taken off as they are read.
class PatternReader {
 public:
  PatternReader(std::string_view text, std::string_view pattern) : text_(text), pattern_(pattern) {}

  std::optional<Datum> Read() {
    while (!pattern_.empty() && !text_.empty()) {
      if (!ReadNext()) return std::nullopt;
    }
    const std::optional<Datum> day = DayOf(year_, month_, day_);
    if (!day || !Trim(text_).empty() || hour_ > 23 || minute_ > 59 || second_ > 59)
      return std::nullopt;
    return (*day * kMicrosPerDay) + ((hour_ + afternoon_) * kMicrosPerHour) +
           (minute_ * kMicrosPerMinute) + (second_ * kMicrosPerSecond) + micros_;
  }

 private:
  static bool Take(std::string_view& from, std::string_view word) {
    const bool has = from.starts_with(word);
    from.remove_prefix(has ? word.size() : 0);
    return has;
  }

  bool ReadNext() {
    if (Take(pattern_, "fm")) return true;
    if (Take(pattern_, "\"")) {
      const std::size_t length = std::min(pattern_.find('"'), pattern_.size());
      text_.remove_prefix(std::min(length, text_.size()));
      pattern_.remove_prefix(std::min(length + 1, pattern_.size()));
      return true;
    }
    if (!IsAsciiLetter(pattern_[0])) {
      pattern_.remove_prefix(1);
      text_.remove_prefix(IsAsciiLetter(text_[0]) || IsDigit(text_[0]) ? 0 : 1);
      return true;
    }
    while (Take(text_, " ")) {
    }
    if (Take(pattern_, "month")) return ReadMonth(std::string_view::npos);
    if (Take(pattern_, "mon")) return ReadMonth(3);
    if (Take(pattern_, "am") || Take(pattern_, "pm")) {
      afternoon_ = text_.starts_with("pm") ? 12 : 0;
      return (Take(text_, "am") || Take(text_, "pm")) && hour_ < 12;
    }
    return ReadNumeric();
  }

  bool ReadNumeric() {
    if (Take(pattern_, "yyyy")) return ReadNumber(year_, 4);
    if (Take(pattern_, "yy"))
      return ReadNumber(year_, 2) && (year_ += year_ < 70 ? 2000 : 1900) > 0;
    if (Take(pattern_, "mm")) return ReadNumber(month_, 2);
    if (Take(pattern_, "dd")) return ReadNumber(day_, 2);
    if (Take(pattern_, "hh24")) return ReadNumber(hour_, 2);
    if (Take(pattern_, "hh12") || Take(pattern_, "hh"))
      return ReadNumber(hour_, 2) && hour_ >= 1 && hour_ <= 12 && (hour_ %= 12) >= 0;
    if (Take(pattern_, "mi")) return ReadNumber(minute_, 2);
    if (Take(pattern_, "ss")) return ReadNumber(second_, 2);
    if (!Take(pattern_, "ms") && !Take(pattern_, "us")) return false;
    const std::size_t before = text_.size();
    if (!ReadNumber(micros_, 6)) return false;
    for (std::size_t digits = before - text_.size(); digits < 6; ++digits) micros_ *= 10;
    return true;
  }

  bool ReadNumber(Datum& number, std::size_t width) {
    std::size_t digits = 0;
    for (number = 0; digits < std::min(width, text_.size()) && IsDigit(text_[digits]); ++digits)
      number = (10 * number) + (text_[digits] - '0');
    text_.remove_prefix(digits);
    return digits > 0;
  }

  bool ReadMonth(std::size_t letters) {
    month_ = 0;
    return std::ranges::any_of(MonthNames(), [&](std::string_view name) {
      ++month_;
      return Take(text_, name.substr(0, letters));
    });
  }

  std::string_view text_;
  std::string_view pattern_;
  Datum year_ = 1;
  Datum month_ = 1;
  Datum day_ = 1;
  Datum hour_ = 0;
  Datum afternoon_ = 0;
  Datum minute_ = 0;
  Datum second_ = 0;
  Datum micros_ = 0;
};

}  // namespace

std::optional<Datum> ParseByPattern(std::string_view text, std::string_view pattern) {
  if (Trim(text).empty()) return std::nullopt;
  return PatternReader(AsciiLower(text), AsciiLower(pattern)).Read();
}

}  // namespace mvdb
