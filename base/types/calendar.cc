#include "base/types/calendar.h"

#include <fmt/core.h>

#include <array>

namespace mvdb {

std::optional<Datum> DayOf(Datum year, Datum month, Datum day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31)
    return std::nullopt;
  const auto date =
      std::chrono::year(static_cast<int>(year)) / static_cast<int>(month) / static_cast<int>(day);
  return date.ok() ? std::optional(std::chrono::sys_days(date).time_since_epoch().count())
                   : std::nullopt;
}

CivilDate CivilDateOf(Datum days) {
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  return {static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
          static_cast<unsigned>(date.day())};
}

Datum WeekdayOf(Datum days) {
  return std::chrono::weekday(std::chrono::sys_days(std::chrono::days(days))).c_encoding();
}

std::span<const std::string_view> MonthNames() {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"january", "february", "march", "april", "may", "june", "july", "august", "september",
       "october", "november", "december"});
  return kNames;
}

std::span<const std::string_view> WeekdayNames() {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"});
  return kNames;
}

std::string DateText(Datum days) {
  const auto [year, month, day] = CivilDateOf(days);
  return fmt::format("{:04}-{:02}-{:02}", year, month, day);
}

std::string TimestampText(Datum micros, char separator) {
  const Datum days = DayOfTimestamp(micros);
  const Datum time = micros - (days * kMicrosPerDay);
  std::string text = fmt::format("{}{}{:02}:{:02}:{:02}.{:06}", DateText(days), separator,
                                 time / kMicrosPerHour, time / kMicrosPerMinute % 60,
                                 time / kMicrosPerSecond % 60, time % kMicrosPerSecond);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

}  // namespace mvdb
