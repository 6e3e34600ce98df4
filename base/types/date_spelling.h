#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/datum.h"
#include "mvdb/value.h"

namespace mvdb {

enum class DateOrder : std::uint8_t { kDayFirst, kMonthFirst, kYearFirst };
inline constexpr std::array<std::string_view, 3> kDateOrderNames{"dmy", "mdy", "ymd"};

/// What a text such as `2024-03-01T09:30Z`, `1.3.2024` or `Mar 1, 2024 9:30 AM` may mean.
struct SpelledDate {
  /// The day under each DateOrder, or kMissing if there is none. At least one is set.
  std::array<Datum, 3> days{kMissing, kMissing, kMissing};
  /// Whether it gives no century. It is then taken to lie from 1970 to 2069.
  bool has_short_year = false;
  /// In microseconds.
  Datum time = 0;
  Datum zone_offset = 0;

  static std::optional<SpelledDate> Of(std::string_view text);

  /// A date, which leaves out the time, or a timestamp in UTC. Missing if there is none in that
  /// order.
  Datum Cell(Type type, DateOrder order) const;
  /// The same, but missing unless it can be read in just one way.
  Datum OnlyCell(Type type) const;
};

/// The microseconds in `9:30` or `25:00:00.5`.
std::optional<Datum> ParseClock(std::string_view text);

}  // namespace mvdb
