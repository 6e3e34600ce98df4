#include "storage/sources/delimited/layout.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>

#include "base/log.h"
#include "base/text/text.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {
namespace {

constexpr std::size_t kSampleRecords = 60;

/// The first records of a file under one delimiter, without the blank ones.
struct Sample {
  struct Entry {
    std::vector<std::string> fields;
    std::size_t line;
    std::size_t end_offset;
    std::size_t end_line;
    std::vector<std::size_t> quoted;
  };

  Sample(std::string_view text, Dialect sampled) : dialect(sampled) {
    RecordScanner scanner(text, dialect);
    while (records.size() < kSampleRecords && scanner.Next()) {
      if (scanner.blank()) continue;
      records.push_back({{scanner.fields().begin(), scanner.fields().end()},
                         scanner.line(),
                         scanner.offset(),
                         scanner.lines_read(),
                         scanner.quoted()});
    }
  }

  /// The number of records from `first` on with as many fields as it has.
  std::size_t Agreeing(std::size_t first) const {
    const auto same = [&](const Entry& e) {
      return e.fields.size() == records[first].fields.size();
    };
    return static_cast<std::size_t>(std::ranges::count_if(std::span(records).subspan(first), same));
  }

  Dialect dialect;
  std::vector<Entry> records;
};

using Merit = std::array<std::size_t, 4>;

/// A reading of the file: one delimiter, and one record as the header or the first row.
struct Reading {
  const Sample* sample = nullptr;
  std::size_t record = 0;
  Merit merit;

  const Sample::Entry& entry() const { return sample->records[record]; }
};

std::size_t CountWanted(const std::vector<std::string>& fields,
                        std::span<const WantedColumn> columns) {
  return static_cast<std::size_t>(std::ranges::count_if(
      columns, [&](const WantedColumn& c) { return FindField(fields, c.name) != kNoField; }));
}

/// A header may start with '#' too, so such a line is a comment only above a header of its own.
bool IsCommentAboveHeader(const Sample& sample, std::size_t record,
                          std::span<const WantedColumn> columns) {
  const auto has_hash = [](const Sample::Entry& entry) { return entry.fields[0].starts_with('#'); };
  const std::span rest = std::span(sample.records).subspan(record);
  const auto next = std::ranges::find_if_not(rest, has_hash);
  return next != rest.begin() && next != rest.end() &&
         CountWanted(next->fields, columns) >= CountWanted(rest[0].fields, columns) &&
         std::ranges::none_of(next->fields, [](const std::string& field) {
           return ParseNumber<double>(Trim(field)).has_value();
         });
}

auto MeritAsHeader(const Sample& sample, std::size_t record,
                   std::span<const WantedColumn> columns) {
  const std::vector<std::string>& fields = sample.records[record].fields;
  const auto named = static_cast<std::size_t>(
      std::ranges::count_if(fields, [](const std::string& field) { return !Trim(field).empty(); }));
  const bool is_no_comment = !fields[0].starts_with('#');
  if (columns.empty()) {
    const std::size_t agreeing = sample.Agreeing(record);
    const bool is_table = named > 1 && agreeing * 2 > sample.records.size() - record;
    const bool is_repeated =
        record + 1 < sample.records.size() && !is_no_comment &&
        ToIdentifier(fields[0]) == ToIdentifier(sample.records[record + 1].fields[0]);
    return is_table ? Merit{1, !is_repeated, agreeing, named} : Merit{};
  }
  const std::size_t found = CountWanted(fields, columns);
  // Among lines that name every column, the first is the header unless it is a comment or a
  // one-word title.
  const bool is_wide = found > 0 && named > 1 && sample.Agreeing(record) > sample.Agreeing(0);
  return Merit{found, found > 0 && !IsCommentAboveHeader(sample, record, columns), is_wide,
               record == 0 ? fields.size() : 0};
}

auto MeritAsFirstRow(const Sample& sample, std::size_t wanted) {
  const std::size_t fields = sample.records[0].fields.size();
  return Merit{fields >= wanted, fields > 1 || wanted == 1 ? sample.Agreeing(0) : 0,
               fields == wanted && wanted > 1};
}

Reading BestReading(std::span<const Sample> samples, const ReadOptions& options,
                    std::span<const WantedColumn> columns, const std::string& name) {
  Reading best;
  const Sample* rival = nullptr;
  for (const Sample& sample : samples) {
    const std::size_t candidates = options.header && !options.skip ? kSampleRecords : 1;
    for (std::size_t record = 0; record < std::min(candidates, sample.records.size()); ++record) {
      const Reading reading{&sample, record,
                            options.header ? MeritAsHeader(sample, record, columns)
                                           : MeritAsFirstRow(sample, columns.size())};
      if (best.sample == nullptr || reading.merit > best.merit) {
        best = reading;
        rival = nullptr;
      } else if (reading.merit == best.merit && reading.entry().fields.size() > 1) {
        rival = &sample;
      }
    }
  }
  if (!options.header && rival != nullptr) {
    throw Error(ErrorCode::kData,
                fmt::format("fields may be separated by {} or by {}; add the option delimiter",
                            Quoted({&best.sample->dialect.delimiter, 1}),
                            Quoted({&rival->dialect.delimiter, 1})),
                {name, best.entry().line + 1});
  }
  return best;
}

/// Whether the header and every sampled row put a space after each delimiter, quoted fields aside.
bool IsPadded(const Reading& reading) {
  bool any = false;
  for (const Sample::Entry& entry : std::span(reading.sample->records).subspan(reading.record)) {
    for (std::size_t i = 1; i < entry.fields.size(); ++i) {
      if (std::ranges::binary_search(entry.quoted, i)) continue;
      const std::string& field = entry.fields[i];
      if (!field.empty() && field[0] != ' ' && field.back() != ' ') return false;
      any = any || (field.starts_with(' ') && &entry != &reading.entry());
    }
  }
  return any;
}

/// Moves past the lines that `skip` names, and past Excel's `sep=;` line.
std::optional<char> SkipPreamble(std::string_view text, const ReadOptions& options,
                                 Layout& layout) {
  std::optional<char> declared;
  while (layout.body_offset < text.size()) {
    const std::size_t end = std::min(text.find_first_of("\r\n", layout.body_offset), text.size());
    std::string_view line = text.substr(layout.body_offset, end - layout.body_offset);
    if (line.size() == 7 && line.front() == '"' && line.back() == '"') line = line.substr(1, 5);
    const bool is_sep = layout.body_line == 0 && line.size() >= 5 &&
                        AsciiLower(line.substr(0, 4)) == "sep=" &&
                        line.find_first_not_of(line[4], 4) == std::string_view::npos;
    if (is_sep) declared = line[4];
    if (!is_sep && layout.body_line >= options.skip.value_or(0)) break;
    layout.body_offset =
        std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
    ++layout.body_line;
  }
  return options.delimiter ? options.delimiter : declared;
}

void LogGuesses(const Layout& layout, const Reading& reading, bool delimiter_was_given,
                const ReadOptions& options, const std::string& name) {
  if (!delimiter_was_given && layout.dialect.delimiter != ',') {
    Log(LogLevel::kInfo, "{}: fields are separated by {}; the option delimiter overrides this",
        name, Quoted({&layout.dialect.delimiter, 1}));
  }
  if (reading.record > 0) {
    Log(LogLevel::kInfo, "{}: skipping {} above the header; the option skip overrides this", name,
        Counted(reading.entry().line, "line"));
  }
  if (!options.trim && layout.trim) {
    Log(LogLevel::kInfo, "{}: dropping the spaces around text; the option trim overrides this",
        name);
  }
}

}  // namespace

Layout FindLayout(std::string_view start, const ReadOptions& options,
                  std::span<const WantedColumn> columns, const std::string& name) {
  Layout layout;
  const std::optional<char> given = SkipPreamble(start, options, layout);
  std::vector<Sample> samples;
  for (const char delimiter : given ? std::string(1, *given) : ",\t;|") {
    samples.emplace_back(start.substr(layout.body_offset),
                         Dialect{delimiter, options.quote, options.escape, options.comment});
  }
  // Under the wrong delimiter, a row of empty fields looks like text.
  if (std::ranges::any_of(samples, [](const Sample& s) { return s.records.empty(); })) {
    if (options.header) throw Error(ErrorCode::kData, "the file has no header line", {name, 1});
    layout.body_offset = start.size();
    return layout;
  }

  const Reading reading = BestReading(samples, options, columns, name);
  const Sample::Entry& entry = reading.entry();
  const Place place{name, layout.body_line + entry.line + 1};
  layout.dialect = reading.sample->dialect;
  layout.trim = options.trim.value_or(IsPadded(reading));
  if (options.header) {
    layout.header = entry.fields;
    try {
      layout.fields = MatchColumns(layout.header, columns, place);
    } catch (const Error& error) {
      if (layout.header.size() > 1 || columns.size() == 1) throw;
      throw error.WithCause(error.cause() + "; the header is one field under the delimiter " +
                            Quoted({&layout.dialect.delimiter, 1}) +
                            ", and the option delimiter names another");
    }
    layout.body_offset += entry.end_offset;
    layout.body_line += entry.end_line;
  } else {
    if (entry.fields.size() < columns.size()) {
      throw Error(ErrorCode::kData,
                  fmt::format("the row has {} under the delimiter {}, and the model reads {}; {}",
                              Counted(entry.fields.size(), "field"),
                              Quoted({&layout.dialect.delimiter, 1}), columns.size(),
                              entry.fields[0].starts_with('#')
                                  ? R"(if the line is a comment, add the option comment = "#")"
                                  : "the option delimiter names another"),
                  place);
    }
    layout.header.resize(entry.fields.size());
    layout.fields.resize(columns.size());
    std::iota(layout.fields.begin(), layout.fields.end(), 0);
  }
  LogGuesses(layout, reading, given.has_value(), options, name);
  return layout;
}

}  // namespace mvdb
