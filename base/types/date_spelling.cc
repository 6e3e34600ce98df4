#include "base/types/date_spelling.h"

#include <algorithm>
#include <string>
#include <vector>

#include "base/text/text.h"
#include "base/types/calendar.h"
#include "base/types/cells.h"
#include "base/types/decimal.h"

namespace mvdb {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

std::optional<Datum> WholeNumberIn(std::string_view text, std::size_t most_digits) {
  return text.size() <= most_digits && std::ranges::all_of(text, IsDigit) ? ParseNumber<Datum>(text)
                                                                          : std::nullopt;
}

/// From 1, or 0 if the word starts none of the names.
Datum NumberOfName(std::string_view word, std::span<const std::string_view> names) {
  const auto found = std::ranges::find_if(
      names, [&](std::string_view name) { return word.size() >= 3 && name.starts_with(word); });
  return found == names.end() ? 0 : found - names.begin() + 1;
}

/// `+02`, `+0200` or `+02:00`.
std::optional<Datum> ZoneOffsetIn(std::string_view text) {
  std::string clock(text.substr(1));
  if (clock.find(':') == kNowhere)
    clock.size() > 2 ? clock.insert(clock.size() - 2, ":") : clock += ":00";
  const std::optional<Datum> size = ParseClock(clock);
  if (!size || *size > 16 * kMicrosPerHour) return std::nullopt;
  return text[0] == '-' ? -*size : *size;
}

bool ReadTimeOfDay(std::string_view text, SpelledDate& date) {
  const auto take_end = [&](std::string_view word) {
    const bool has = text.ends_with(word);
    if (has) text = Trim(text.substr(0, text.size() - word.size()));
    return has;
  };
  if (const std::size_t sign = text.find_first_of("+-"); sign != kNowhere) {
    const std::optional<Datum> offset = ZoneOffsetIn(text.substr(sign));
    if (!offset) return false;
    date.zone_offset = *offset;
    text = Trim(text.substr(0, sign));
  }
  for (const std::string_view zone : {"z", "utc", "gmt"}) take_end(zone);
  const bool is_afternoon = take_end("pm");
  const bool has_half = is_afternoon || take_end("am");
  std::string clock(text);
  std::ranges::replace(clock, ',', '.');
  if (clock.size() >= 4 && clock.find(':') == kNowhere)
    clock.insert(4, clock.size() > 4 ? ":" : "").insert(2, ":");
  const std::optional<Datum> time = ParseClock(clock);
  if (!time || *time > (has_half ? (13 * kMicrosPerHour) - 1 : kMicrosPerDay)) return false;
  date.time = !has_half
                  ? *time
                  : (*time % (12 * kMicrosPerHour)) + (is_afternoon ? 12 * kMicrosPerHour : 0);
  return true;
}

/// The numbers and the month's name, without a weekday or the ending of `1st`.
std::vector<std::string_view> DateWords(std::string_view text) {
  if (text.size() == 8 && std::ranges::all_of(text, IsDigit))
    return {text.substr(0, 4), text.substr(4, 2), text.substr(6)};
  std::vector<std::string_view> words;
  for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
    for (end = at + 1; end < text.size() &&
                       (IsDigit(text[at]) ? IsDigit(text[end])
                                          : IsAsciiLetter(text[at]) && IsAsciiLetter(text[end]));)
      ++end;
    const std::string_view word = text.substr(at, end - at);
    const bool is_filler = std::string_view(" -/.,").find(word[0]) != kNowhere || word == "st" ||
                           word == "nd" || word == "rd" || word == "th" ||
                           (at == 0 && NumberOfName(word, WeekdayNames()) > 0);
    if (!is_filler) words.push_back(word);
  }
  return words;
}

bool ReadDays(std::string_view text, SpelledDate& date) {
  const std::vector<std::string_view> words = DateWords(text);
  if (words.size() != 3) return false;
  const auto read = [&](std::size_t year, std::size_t month, std::size_t day) {
    Datum number = WholeNumberIn(words[year], 4).value_or(-10'000);
    if (words[year].size() == 2) number += number < 70 ? 2000 : 1900;
    const std::optional<Datum> days = DayOf(
        number, WholeNumberIn(words[month], 2).value_or(NumberOfName(words[month], MonthNames())),
        WholeNumberIn(words[day], 2).value_or(0));
    if (!days || words[year].size() % 2 != 0) return kMissing;
    date.has_short_year = words[year].size() == 2;
    return *days;
  };
  date.days = {read(2, 1, 0), read(2, 0, 1), read(0, 1, 2)};
  const auto* const first =
      std::ranges::find_if(date.days, [](Datum own) { return own != kMissing; });
  if (first == date.days.end()) return false;
  // A leading year or a month's name says nothing of the order in other cells.
  if (!date.has_short_year &&
      (words[0].size() == 4 || !IsDigit(words[0][0]) || !IsDigit(words[1][0])))
    date.days.fill(Datum{*first});
  return true;
}

}  // namespace

std::optional<Datum> ParseClock(std::string_view text) {
  const std::size_t first = text.find(':');
  if (first == kNowhere) return std::nullopt;
  const std::size_t second = std::min(text.find(':', first + 1), text.size());
  const std::optional<Datum> hours = WholeNumberIn(text.substr(0, first), 6);
  const std::optional<Datum> minutes = WholeNumberIn(text.substr(first + 1, second - first - 1), 2);
  const std::string_view rest = second == text.size() ? "0" : text.substr(second + 1);
  const std::optional<Digits> seconds =
      rest.find_first_not_of("0123456789.") == kNowhere ? Digits::Of(rest) : std::nullopt;
  const std::optional<Datum> micros =
      seconds ? seconds->Units(6, Rounding::kHalfEven) : std::nullopt;
  if (!hours || !minutes || !micros || *minutes > 59 || *micros > kMicrosPerMinute)
    return std::nullopt;
  return (*hours * kMicrosPerHour) + (*minutes * kMicrosPerMinute) + *micros;
}

std::optional<SpelledDate> SpelledDate::Of(std::string_view text) {
  constexpr std::size_t kLongest = 64;
  SpelledDate date;
  if (text.size() == 10 && text[4] == '-' && text[7] == '-') {
    const auto part = [&](std::size_t at, std::size_t size) {
      return WholeNumberIn(text.substr(at, size), size).value_or(0);
    };
    date.days.fill(DayOf(part(0, 4), part(5, 2), part(8, 2)).value_or(kMissing));
    if (date.days[0] != kMissing) return date;
  }
  if (text.size() > kLongest) return std::nullopt;
  const std::string lower = AsciiLower(Trim(text));
  text = lower;
  std::size_t clock =
      text.size() > 9 && text[8] == 't' && WholeNumberIn(text.substr(0, 8), 8) ? 9 : text.find(':');
  if (clock != kNowhere) {
    while (clock > 0 && IsDigit(text[clock - 1])) --clock;
    if (clock == 0 || !ReadTimeOfDay(text.substr(clock), date)) return std::nullopt;
    text = text.substr(0, clock - 1);
  }
  return ReadDays(text, date) ? std::optional(date) : std::nullopt;
}

Datum SpelledDate::Cell(Type type, DateOrder order) const {
  const Datum day = days.at(static_cast<std::size_t>(order));
  if (day == kMissing || type == Type::kDate) return day;
  const Datum micros = (day * kMicrosPerDay) + time - zone_offset;
  return IsInRange(micros, type) ? micros : kMissing;
}

Datum SpelledDate::OnlyCell(Type type) const {
  const Datum least = std::ranges::min(days);
  if (has_short_year ||
      std::ranges::any_of(days, [&](Datum own) { return own != least && own != kMissing; }))
    return kMissing;
  return Cell(type, static_cast<DateOrder>(std::ranges::find(days, least) - days.begin()));
}

}  // namespace mvdb
