#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/datum.h"

// The Gregorian calendar, from the year 1 to 9999, without time zones or leap seconds.

namespace mvdb {

inline constexpr Datum kMicrosPerSecond = 1'000'000;
inline constexpr Datum kMicrosPerMinute = 60 * kMicrosPerSecond;
inline constexpr Datum kMicrosPerHour = 60 * kMicrosPerMinute;
inline constexpr Datum kMicrosPerDay = 24 * kMicrosPerHour;
inline constexpr Datum kFirstDay = -719'162;
inline constexpr Datum kLastDay = 2'932'896;

constexpr Datum DayOfTimestamp(Datum micros) {
  return (micros / kMicrosPerDay) - (micros % kMicrosPerDay < 0 ? 1 : 0);
}

/// Nothing if the calendar has no such day.
std::optional<Datum> DayOf(Datum year, Datum month, Datum day);

struct CivilDate {
  Datum year = 0;
  Datum month = 0;
  Datum day = 0;
};
CivilDate CivilDateOf(Datum days);
/// From 0 for Sunday.
Datum WeekdayOf(Datum days);

/// In English and lower case, from January and from Sunday.
std::span<const std::string_view> MonthNames();
std::span<const std::string_view> WeekdayNames();

/// As ISO 8601 has them. A fraction of a second has no more digits than it needs.
std::string DateText(Datum days);
std::string TimestampText(Datum micros, char separator);

}  // namespace mvdb
