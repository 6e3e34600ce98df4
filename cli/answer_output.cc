#include "cli/answer_output.h"

#include <unistd.h>

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "base/text/text.h"
#include "cli/output.h"
#include "cli/parquet_output.h"
#include "cli/tables.h"
#include "engine/output/csv_writer.h"
#include "engine/output/render.h"

namespace mvdb {
namespace {

/// Prints lines a batch at a time.
class LinePrinter final : public AnswerSink {
 public:
  void Begin(const Heading& heading) override {
    has_begun_ = true;
    RenderHeading(heading_ = heading, lines_);
    Flush();
  }

  void Add(const Answer& answer) override {
    RenderAnswer(answer, heading_, lines_);
    if (lines_.size() >= kBatchBytes) Flush();
  }

  void Flush() override {
    Print(lines_);
    lines_.clear();
  }

  void Stream(const Database& database, const Request& request) {
    try {
      const Summary summary = database.Stream(request, *this);
      RenderSummary(summary, lines_);
      Warn(summary);
    } catch (const Error& error) {
      if (has_begun_) RenderError(error, lines_);
      Flush();
      throw;
    }
    Flush();
  }

 private:
  static constexpr std::size_t kBatchBytes = 64 << 10;

  Heading heading_;
  std::string lines_;
  bool has_begun_ = false;
};

std::vector<std::size_t> InexactMeans(const Result& result) {
  const auto found = std::ranges::find_if(
      result.answers, [](const Answer& answer) { return !answer.value_intervals.empty(); });
  std::vector<std::size_t> columns;
  for (std::size_t i = 0; found != result.answers.end() && i < result.columns.size(); ++i) {
    if (found->value_intervals[i]) columns.push_back(i);
  }
  return columns;
}

/// Gives `begin` the header of a flat table, and then `add` each row.
void Flatten(Result& result, const auto& begin, const auto& add) {
  std::vector<Value> header(result.columns.begin(), result.columns.end());
  if (!result.certain) header.emplace_back("probability");
  if (!result.exact && !result.certain)
    header.insert(header.end(), {"interval_low", "interval_high"});
  const std::size_t plain_width = header.size();
  const std::vector<std::size_t> means = InexactMeans(result);
  for (const std::size_t column : means)
    header.insert(header.end(),
                  {result.columns[column] + "_low", result.columns[column] + "_high"});
  MakeDistinct(header);
  begin(header);
  std::vector<Value> cells;
  for (Answer& answer : result.answers) {
    cells.assign(std::make_move_iterator(answer.values.begin()),
                 std::make_move_iterator(answer.values.end()));
    if (!result.certain) cells.emplace_back(answer.probability);
    if (answer.interval)
      cells.insert(cells.end(), answer.interval->begin(), answer.interval->end());
    cells.resize(plain_width);
    for (const std::size_t column :
         answer.value_intervals.empty() ? std::vector<std::size_t>() : means) {
      for (const double end : answer.value_intervals[column].value_or(std::array<double, 2>()))
        cells.emplace_back(end);
    }
    cells.resize(header.size());
    add(cells);
  }
}

std::string AsCsv(Result result, bool guard_formulas) {
  std::string csv;
  Flatten(
      result, [&](std::span<const Value> header) { AppendCsvRow(header, {}, csv, guard_formulas); },
      [&](std::span<const Value> cells) {
        AppendCsvRow(cells, result.types, csv, guard_formulas);
      });
  return csv;
}

void PrintParquet(Result result) {
  ParquetOutput::Check(false);
  std::optional<ParquetOutput> output;
  Flatten(
      result, [&](std::span<const Value> header) { output.emplace(header, result.types); },
      [&](std::span<const Value> cells) { output->Add(cells); });
  output->Finish();
}

}  // namespace

void AnswerOutput::Declare(const Command& command) {
  DeclareQuery(command);
  DeclareFormat(command);
}

void AnswerOutput::DeclareFormat(const Command& command) {
  command.Choice("--format", {"table", "csv", "json", "ndjson", "parquet"}, format_,
                 "The output; a table on a terminal, otherwise CSV");

  command.Flag("--guard-formulas", guard_formulas_,
               "In CSV, put ' before text that a spreadsheet would run");
}

void AnswerOutput::Answer(const std::filesystem::path& database, const Request& request,
                          const Invocation& invocation) const {
  if (format_ == "parquet") ParquetOutput::Check(false);
  const Database opened = OpenForOneRequest(database, invocation);
  if (format_ == "ndjson") return LinePrinter().Stream(opened, request);
  Show(opened.Query(request));
}

void AnswerOutput::Show(Result result) const {
  Warn(result);
  if (format_ == "parquet") return PrintParquet(std::move(result));
  const char* usual = isatty(STDOUT_FILENO) != 0 ? "table" : "csv";
  Print(Formatted(std::move(result), format_.empty() ? usual : format_, guard_formulas_));
}

std::string Formatted(Result result, std::string_view format, bool guard_formulas) {
  if (format == "table") return AsTable(result);
  if (format == "csv") return AsCsv(std::move(result), guard_formulas);
  std::string text;
  if (format == "json") {
    RenderResult(result, text);
  } else {
    RenderHeading(result, text);
    for (const Answer& answer : result.answers) RenderAnswer(answer, result, text);
    RenderSummary(result, text);
  }
  return text;
}

}  // namespace mvdb
