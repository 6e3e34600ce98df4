#include "cli/asking.h"

#include <unistd.h>

#include "cli/output.h"
#include "config/log.h"
#include "config/text.h"
#include "net/render.h"
#include "storage/csv_writer.h"

namespace mvdb {
namespace {

template <typename Number>
std::optional<Number> FlagNumber(const std::string& text, std::string_view flag,
                                 std::string_view what) {
  const std::optional<Number> number = ParseNumber<Number>(text);
  if (number || text.empty()) return number;
  throw Error(ErrorCode::kUsage, fmt::format("{} takes {}, not {}", flag, what, Quoted(text)));
}

/// Prints lines as they come, but no more than about a thousand times a second.
class LinePrinter final : public AnswerSink {
 public:
  void Begin(const Heading& heading) override {
    has_begun_ = true;
    RenderHeading(heading, lines_);
    Flush();
  }

  void Add(const Answer& answer) override {
    RenderAnswer(answer, lines_);
    if (since_flush_.Seconds() > 0.001) Flush();
  }

  void Run(const Database& database, const Request& request) {
    try {
      RenderSummary(database.Stream(request, *this), lines_);
    } catch (const Error& error) {
      if (has_begun_) RenderError(error, lines_);
      Flush();
      throw;
    }
    Flush();
  }

 private:
  void Flush() {
    Print(std::exchange(lines_, {}));
    since_flush_ = {};
  }

  std::string lines_;
  Stopwatch since_flush_;
  bool has_begun_ = false;
};

std::string AsCsv(Result result, bool guard_formulas) {
  std::string csv;
  std::vector<Value> header(result.columns.begin(), result.columns.end());
  header.emplace_back("probability");
  AppendCsvRow(header, csv, guard_formulas);
  for (Answer& answer : result.answers) {
    answer.values.emplace_back(answer.probability);
    AppendCsvRow(answer.values, csv, guard_formulas);
  }
  return csv;
}

std::string AsTable(Result result) {
  result.columns.emplace_back("probability");
  TextTable table(result.columns);
  for (const Answer& answer : result.answers) {
    std::vector<std::string> cells;
    for (const Value& value : answer.values) {
      if (std::holds_alternative<std::int64_t>(value) || std::holds_alternative<double>(value))
        table.AlignRight(cells.size());
      cells.push_back(std::holds_alternative<Missing>(value) ? "null" : CellText(value));
    }
    cells.push_back(FormatDouble(answer.probability));
    table.Add(cells);
  }
  return table.Render() + "(" + Counted(result.count, "answer") + ")\n";
}

}  // namespace

void Asking::Declare(const Command& command) {
  command.Positional("TEXT", text_, "The query, or - to read it from standard input");
  command.Pairs("--param", "NAME=VALUE", params_, "The value of $NAME; repeat for more");
  command.Choice("--format", {"table", "csv", "json", "ndjson"}, format_,
                 "The output; a table on a terminal, otherwise CSV");
  command.Option("--limit", "N", limit_, "Keep only the N most probable answers");
  command.Option("--min-probability", "P", min_probability_, "Leave out answers below P");
  command.Option("--timeout-ms", "N", timeout_ms_, "Give up after N milliseconds");
  command.Flag("--guard-formulas", guard_formulas_,
               "In CSV, put ' before text that a spreadsheet would run");
}

Request Asking::MakeRequest(const Invocation& invocation) const {
  return {
      .query = text_ == "-" ? File(dup(STDIN_FILENO), "standard input").ReadAll() : text_,
      .untyped_params = params_,
      .limit = FlagNumber<std::uint64_t>(limit_, "--limit", "a whole number from 0"),
      .min_probability =
          FlagNumber<double>(min_probability_, "--min-probability", "a number").value_or(0),
      .timeout_ms = FlagNumber<std::uint32_t>(timeout_ms_, "--timeout-ms", "a whole number from 0")
                        .value_or(0),
      .cancellation = invocation.cancellation};
}

void Asking::Answer(const std::filesystem::path& database, const Request& request,
                    const Invocation& invocation) const {
  Settings settings = invocation.settings;
  settings.hot_bytes = 0;  // One query reads no record twice.
  const Database opened(database, settings);
  if (format_ == "ndjson") return LinePrinter().Run(opened, request);
  Result result = opened.Query(request);
  std::string text;
  if (format_ == "json") {
    RenderResult(result, text);
  } else if (format_ == "table" || (format_.empty() && isatty(STDOUT_FILENO) != 0)) {
    text = AsTable(std::move(result));
  } else {
    text = AsCsv(std::move(result), guard_formulas_);
  }
  Print(text);
}

}  // namespace mvdb
