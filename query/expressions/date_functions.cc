// The functions on dates, timestamps and intervals. Their fields and patterns are PostgreSQL's.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <sstream>
#include <vector>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/calendar.h"
#include "base/types/date_pattern.h"
#include "base/types/date_spelling.h"
#include "base/types/decimal.h"
#include "query/expressions/scalar_functions.h"

namespace mvdb {
namespace {

struct Moment : CivilDate {
  explicit Moment(Datum micros)
      : CivilDate(CivilDateOf(DayOfTimestamp(micros))),
        days(DayOfTimestamp(micros)),
        time(micros - (days * kMicrosPerDay)) {}

  Datum iso_weekday() const { return ((WeekdayOf(days) + 6) % 7) + 1; }
  Datum day_of_year() const { return days - DayOf(year, 1, 1).value_or(days) + 1; }
  /// An ISO week lies in the year of its Thursday.
  Moment Thursday() const { return Moment((days + 4 - iso_weekday()) * kMicrosPerDay); }

  Datum days;
  Datum time;
};

struct TimeUnit {
  /// The first is its name.
  std::array<std::string_view, 4> spellings;
  Datum months = 0;
  Datum micros = 0;
};

constexpr auto kTimeUnits = std::to_array<TimeUnit>({
    {{"millennium", "millennia"}, 12'000},
    {{"century", "centuries"}, 1200},
    {{"decade"}, 120},
    {{"year", "y", "yr"}, 12},
    {{"quarter", "qtr"}, 3},
    {{"month", "mon"}, 1},
    {{"week", "w"}, 0, 7 * kMicrosPerDay},
    {{"day", "d"}, 0, kMicrosPerDay},
    {{"hour", "h", "hr"}, 0, kMicrosPerHour},
    {{"minute", "m", "min"}, 0, kMicrosPerMinute},
    {{"second", "s", "sec"}, 0, kMicrosPerSecond},
    {{"millisecond", "ms", "msec"}, 0, 1000},
    {{"microsecond", "us", "usec"}, 0, 1},
});

const TimeUnit* TimeUnitNamed(std::string_view text) {
  const std::string name = AsciiLower(text);
  for (const std::string& own :
       {name, name.ends_with('s') ? name.substr(0, name.size() - 1) : name}) {
    for (const TimeUnit& unit : kTimeUnits) {
      if (!own.empty() && std::ranges::count(unit.spellings, own) > 0) return &unit;
    }
  }
  return nullptr;
}

/// Seconds and the epoch come in microseconds.
Value FieldOf(std::string_view field, Datum micros) {
  const Moment moment(micros);
  if (field == "year") return moment.year;
  if (field == "month") return moment.month;
  if (field == "day") return moment.day;
  if (field == "hour") return moment.time / kMicrosPerHour;
  if (field == "minute") return moment.time / kMicrosPerMinute % 60;
  if (field == "second" || field == "millisecond" || field == "microsecond")
    return moment.time % kMicrosPerMinute;
  if (field == "quarter") return (moment.month + 2) / 3;
  if (field == "dow") return WeekdayOf(moment.days);
  if (field == "isodow") return moment.iso_weekday();
  if (field == "doy") return moment.day_of_year();
  if (field == "week") return (moment.Thursday().day_of_year() + 6) / 7;
  if (field == "isoyear") return moment.Thursday().year;
  if (field == "decade") return moment.year / 10;
  if (field == "century") return (moment.year + 99) / 100;
  if (field == "millennium") return (moment.year + 999) / 1000;
  return field == "epoch" ? Value(micros) : Value();
}

Value Truncated(ScalarArguments x) {
  const TimeUnit* unit = TimeUnitNamed(x.Text(0));
  if (unit == nullptr) return {};
  const Moment moment(x.Int(1));
  if (unit->micros > kMicrosPerDay) return (moment.days + 1 - moment.iso_weekday()) * kMicrosPerDay;
  if (unit->micros > 0) return x.Int(1) - (moment.time % unit->micros);
  // A century starts with its year 1.
  Datum months = (12 * moment.year) + moment.month - 1;
  months -= (months - (unit->months >= 1200 ? 12 : 0)) % unit->months;
  const std::optional<Datum> day = DayOf(months / 12, (months % 12) + 1, 1);
  return day ? Value(*day * kMicrosPerDay) : Value();
}

/// The last day of a month stands for those that it lacks.
Value PlusMonths(ScalarArguments x) {
  const Moment moment(x.Int(0));
  const Datum months =
      (12 * moment.year) + moment.month - 1 + std::clamp<Datum>(x.Int(1), -1'000'000, 1'000'000);
  for (Datum day = moment.day; day >= std::min<Datum>(28, moment.day); --day) {
    if (const std::optional<Datum> days = DayOf(months / 12, (months % 12) + 1, day))
      return (*days * kMicrosPerDay) + moment.time;
  }
  return {};
}

/// Its months or its microseconds. The second argument is the unit of a bare number.
template <bool IsMonths>
Value IntervalPart(ScalarArguments x) {
  std::string spaced;
  for (const char c : AsciiLower(x.Text(0))) {
    if (!spaced.empty() && IsAsciiLetter(c) != IsAsciiLetter(spaced.back())) spaced += ' ';
    spaced += c;
  }
  std::istringstream stream(spaced);
  const std::vector<std::string> words{std::istream_iterator<std::string>(stream), {}};
  long double months = 0;
  long double micros = 0;
  const bool is_past = !words.empty() && words.back() == "ago";
  const std::size_t count = words.size() - (is_past ? 1 : 0);
  for (std::size_t i = 0; i < count; ++i) {
    const std::string_view word =
        std::string_view(words[i]).substr(words[i].starts_with('+') ? 1 : 0);
    if (const std::optional<Datum> clock = ParseClock(word.substr(word.starts_with('-') ? 1 : 0))) {
      micros += static_cast<long double>(word.starts_with('-') ? -*clock : *clock);
      continue;
    }
    const std::optional<double> number = ParseNumber<double>(word);
    const TimeUnit* unit = TimeUnitNamed(
        i + 1 == count ? x.Text(1)
                       : (ParseClock(words[i + 1]) ? "day" : std::string_view(words[++i])));
    if (!number || unit == nullptr) return {};
    const long double own = *number * static_cast<long double>(unit->months);
    const long double whole = unit->months > 1 ? std::round(own) : std::trunc(own);
    months += whole;
    micros += (*number * static_cast<long double>(unit->micros)) +
              (unit->months == 1 ? (own - whole) * 30 * kMicrosPerDay : 0);
  }
  const long double part = (IsMonths ? months : micros) * (is_past ? -1 : 1);
  return count > 0 && std::abs(part) < 1e18L ? Value(std::int64_t{std::llround(part)}) : Value();
}

/// The text for the pattern at the start of `pattern`, which it takes off. Nothing if there is
/// none.
std::optional<std::string> FormatField(std::string_view& pattern, Datum micros) {
  struct Numeric {
    std::string_view pattern;
    Datum value;
    int width;
  };
  const Moment moment(micros);
  const Datum hour = moment.time / kMicrosPerHour;
  const bool is_tight = AsciiLower(pattern.substr(0, 2)) == "fm";
  pattern.remove_prefix(is_tight ? 2 : 0);
  const std::string_view written = pattern;
  const auto take = [&](std::string_view word) {
    const bool has = AsciiLower(pattern.substr(0, word.size())) == word;
    pattern.remove_prefix(has ? word.size() : 0);
    return has;
  };
  const auto cased = [&](std::string_view word, int width) {
    const std::string text = fmt::format("{:<{}}", word, is_tight ? 1 : width);
    return written[0] >= 'a'
               ? text
               : (written[1] >= 'a' ? ToUpper(text.substr(0, 1)) + text.substr(1) : ToUpper(text));
  };
  const std::string_view month = MonthNames()[static_cast<std::size_t>(moment.month - 1)];
  const std::string_view weekday = WeekdayNames()[static_cast<std::size_t>(WeekdayOf(moment.days))];
  if (take("month")) return cased(month, 9);
  if (take("mon")) return cased(month.substr(0, 3), 3);
  if (take("day")) return cased(weekday, 9);
  if (take("dy")) return cased(weekday.substr(0, 3), 3);
  if (take("am") || take("pm")) return cased(hour < 12 ? "am" : "pm", 2);
  for (const auto [word, value, width] :
       std::to_array<Numeric>({{"yyyy", moment.year, 4},
                               {"yy", moment.year % 100, 2},
                               {"iyyy", moment.Thursday().year, 4},
                               {"iw", (moment.Thursday().day_of_year() + 6) / 7, 2},
                               {"id", moment.iso_weekday(), 1},
                               {"ww", (moment.day_of_year() + 6) / 7, 2},
                               {"mm", moment.month, 2},
                               {"ddd", moment.day_of_year(), 3},
                               {"dd", moment.day, 2},
                               {"d", WeekdayOf(moment.days) + 1, 1},
                               {"q", (moment.month + 2) / 3, 1},
                               {"hh24", hour, 2},
                               {"hh12", ((hour + 11) % 12) + 1, 2},
                               {"hh", ((hour + 11) % 12) + 1, 2},
                               {"mi", moment.time / kMicrosPerMinute % 60, 2},
                               {"ssss", moment.time / kMicrosPerSecond, 1},
                               {"ss", moment.time / kMicrosPerSecond % 60, 2},
                               {"ms", moment.time / 1000 % 1000, 3},
                               {"us", moment.time % kMicrosPerSecond, 6}})) {
    if (take(word)) return fmt::format("{:0{}}", value, is_tight ? 1 : width);
  }
  return std::nullopt;
}

Value Formatted(ScalarArguments x) {
  std::string text;
  bool is_quoted = false;
  for (std::string_view pattern = x.Text(1); !pattern.empty();) {
    if (!is_quoted && IsAsciiLetter(pattern[0])) {
      const std::optional<std::string> field = FormatField(pattern, x.Int(0));
      if (!field) return {};
      text += *field;
      continue;
    }
    pattern[0] == '"' ? void(is_quoted = !is_quoted) : text.push_back(pattern[0]);
    pattern.remove_prefix(1);
  }
  return text;
}

Value MadeDate(ScalarArguments x) {
  const std::optional<Datum> day = DayOf(x.Int(0), x.Int(1), x.Int(2));
  if (!day || x.size() == 3) return day ? Value(*day) : Value();
  const std::optional<Datum> time =
      ParseClock(fmt::format("{}:{}:{:.6f}", x.Int(3), x.Int(4), x.Float(5)));
  return time && *time <= kMicrosPerDay ? Value((*day * kMicrosPerDay) + *time) : Value();
}

template <bool IsDate>
Value ParsedDate(ScalarArguments x) {
  const std::optional<Datum> micros = ParseByPattern(x.Text(0), x.Text(1));
  return micros ? Value(IsDate ? DayOfTimestamp(*micros) : *micros) : Value();
}

/// The whole months from the second moment to the first, or the microseconds that are left. A
/// borrowed month has the days of the earlier moment's.
template <bool IsMonths>
Value AgePart(ScalarArguments x) {
  const Moment early(std::min(x.Int(0), x.Int(1)));
  const Moment late(std::max(x.Int(0), x.Int(1)));
  Datum months = (12 * (late.year - early.year)) + late.month - early.month;
  Datum micros = ((late.day - early.day) * kMicrosPerDay) + late.time - early.time;
  if (micros < 0) {
    Datum length = 31;
    while (!DayOf(early.year, early.month, length)) --length;
    micros += length * kMicrosPerDay;
    --months;
  }
  return (IsMonths ? months : micros) * (x.Int(0) < x.Int(1) ? -1 : 1);
}

constexpr std::string_view kUnfitFormat =
    "this text is no date in this format, whose patterns may be YYYY, YY, MM, Mon, Month, DD, "
    "HH24, HH12, AM, MI, SS, MS and US";
constexpr std::string_view kBadInterval =
    "this text is not an interval, such as '3 days' or '1 year 2 months'";
constexpr std::string_view kNoSuchDate = "the calendar has no such date or time";
constexpr auto kDateFunctions = std::to_array<ScalarFunction>({
    {"#field", "tsi", [](ScalarArguments x) { return FieldOf(x.Text(0), x.Int(1)); },
     "unknown field; some are year, quarter, month, week, day, dow, doy, hour, minute, second and "
     "epoch"},
    {"#unit", "tt",
     [](ScalarArguments x) -> Value {
       const TimeUnit* unit = TimeUnitNamed(x.Text(0));
       return unit != nullptr ? std::string(unit->spellings[0]) : AsciiLower(x.Text(0));
     }},
    {"#plus_months", "sis", PlusMonths, "the result lies outside the years 1 to 9999"},
    {"#months", "tti", IntervalPart<true>, kBadInterval},
    {"#microseconds", "tti", IntervalPart<false>, kBadInterval},
    {"#age", "ssi", AgePart<true>},
    {"#age_rest", "ssi", AgePart<false>},
    {"to_date", "ttd", ParsedDate<true>, kUnfitFormat},
    {"to_timestamp", "tts", ParsedDate<false>, kUnfitFormat},
    {"date_trunc", "tss", Truncated,
     "unknown unit; some are year, quarter, month, week, day, hour and minute"},
    {"make_date", "iiid", MadeDate, kNoSuchDate},
    {"make_timestamp", "iiiiifs", MadeDate, kNoSuchDate},
    {"to_timestamp", "fs",
     [](ScalarArguments x) {
       return std::abs(x.Float(0)) < 1e12 ? Value(std::int64_t{std::llround(x.Float(0) * 1e6L)})
                                          : Value();
     }},
    {"to_char", "stt", Formatted,
     "this format has a pattern that is not supported; put plain letters in double quotes"},
});

}  // namespace

std::span<const ScalarFunction> DateFunctions() {
  return kDateFunctions;
}

}  // namespace mvdb
