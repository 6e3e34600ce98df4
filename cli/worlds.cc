#include "cli/worlds.h"

#include <fmt/format.h>
#include <unistd.h>

#include <deque>
#include <filesystem>
#include <utility>
#include <vector>

#include "base/log.h"
#include "base/text/text.h"
#include "base/types/cells.h"
#include "cli/output.h"
#include "cli/parquet_output.h"
#include "cli/tables.h"
#include "engine/output/csv_writer.h"
#include "engine/output/render.h"
#include "engine/output/world_writer.h"
#include "engine/worlds/givens.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

/// Prints each tuple as the language spells it.
class TuplePrinter final : public WorldSink {
 public:
  explicit TuplePrinter(std::optional<std::uint64_t> limit) : limit_(limit) {}

  void Begin(const WorldHeading& heading) override { heading_ = heading; }
  void BeginWorld(std::uint64_t world) override {
    if (heading_.seed) output_.Add(fmt::format("// world {} of seed {}\n", world, *heading_.seed));
  }
  void BeginTable(std::size_t table) override {
    EndTable();
    table_ = table;
  }
  void Add(const std::vector<Value>& tuple) override {
    ++count_;
    if (count_ <= limit_.value_or(count_))
      output_.Add(Printable(TupleLiteral(heading_.tables[table_].name, tuple,
                                         heading_.tables[table_].columns)) +
                  ".\n");
  }

  void Finish(const WorldSummary& summary) {
    EndTable();
    if (summary.log_probability)
      output_.Add(fmt::format("// log probability {}\n", *summary.log_probability));
    output_.Flush();
  }

 private:
  void EndTable() {
    if (limit_ && count_ > *limit_)
      output_.Add(fmt::format("// {} more of {}\n", WithCommas(count_ - *limit_),
                              heading_.tables[table_].name));
    count_ = 0;
  }

  std::optional<std::uint64_t> limit_;
  std::uint64_t count_ = 0;
  WorldHeading heading_;
  std::size_t table_ = 0;
  BufferedOutput output_;
};

/// Writes a CSV or a Parquet file for each table, or without a folder prints the one table.
class TableWriter final : public WorldSink {
 public:
  TableWriter(std::filesystem::path folder, bool is_parquet, bool guard_formulas)
      : folder_(std::move(folder)), is_parquet_(is_parquet), guard_formulas_(guard_formulas) {
    if (is_parquet) ParquetOutput::Check(!folder_.empty());
  }

  void Begin(const WorldHeading& heading) override {
    if (folder_.empty() && heading.tables.size() != 1) {
      throw Error(
          ErrorCode::kUsage,
          std::string(is_parquet_ ? "Parquet" : "CSV") +
              " holds one table; name it with --tables, or write a file for each with --out DIR");
    }
    if (!folder_.empty()) CreateFolder(folder_, ErrorCode::kUsage);
    if (heading.seed) Log(LogLevel::kInfo, "seed {}", *heading.seed);
    is_sample_ = heading.seed.has_value();
    for (const RelationInfo& table : heading.tables) {
      row_.assign(is_sample_ ? 1 : 0, "world");
      for (const ColumnInfo& column : table.columns) row_.emplace_back(column.name);
      std::vector<Type>& types = types_.emplace_back(is_sample_ ? 1 : 0, Type::kInt);
      std::ranges::transform(table.columns, std::back_inserter(types), &ColumnInfo::type);
      if (row_.empty()) row_.emplace_back("holds");
      if (types.empty()) types.push_back(Type::kInt);
      MakeDistinct(row_);
      if (is_parquet_) {
        parquet_.emplace_back(folder_.empty() ? "" : folder_ / (table.name + ".parquet"),
                              ParquetOutput(row_, types));
      } else if (folder_.empty()) {
        PrintRow({});
      } else {
        files_.emplace_back(folder_ / (table.name + ".csv"), row_, guard_formulas_);
      }
    }
  }
  void BeginWorld(std::uint64_t world) override { world_ = static_cast<std::int64_t>(world); }
  void BeginTable(std::size_t table) override { table_ = table; }
  void Add(const std::vector<Value>& tuple) override {
    row_.assign(is_sample_ ? 1 : 0, world_);
    row_.insert(row_.end(), tuple.begin(), tuple.end());
    if (row_.empty()) row_.emplace_back(std::int64_t{1});  // A blank line would be no row.
    if (is_parquet_) return parquet_[table_].second.Add(row_);
    folder_.empty() ? PrintRow(types_[table_]) : files_[table_].Add(row_, types_[table_]);
  }

  void Finish(const WorldSummary& summary) {
    for (CsvFile& file : files_) file.Finish();
    for (auto& [path, output] : parquet_) output.Finish(path);
    output_.Flush();
    if (summary.log_probability)
      Log(LogLevel::kInfo, "log probability {}", *summary.log_probability);
  }

 private:
  void PrintRow(std::span<const Type> types) {
    std::string line;
    AppendCsvRow(row_, types, line, guard_formulas_);
    output_.Add(line);
  }

  std::filesystem::path folder_;
  bool is_parquet_;
  bool guard_formulas_;
  bool is_sample_ = false;
  std::int64_t world_ = 0;
  std::size_t table_ = 0;
  std::vector<Value> row_;
  /// By table.
  std::vector<std::vector<Type>> types_;
  std::deque<CsvFile> files_;
  std::vector<std::pair<std::filesystem::path, ParquetOutput>> parquet_;
  BufferedOutput output_;
};

}  // namespace

void WorldFlags::Declare(const Command& command) {
  command.Positional("DB", database_, "The database folder");
  request_.DeclareEvidence(command);
  command.Option("--tables", "A,B", tables_,
                 "The relations to list; all uncertain ones by default");
  command.Choice("--format", {"table", "csv", "json", "ndjson", "parquet"}, format_,
                 "The output; tuples on a terminal, otherwise JSON");
  command.Option("--out", "DIR", out_, "Write a file for each relation there, in CSV or Parquet");
  command.Flag("--guard-formulas", guard_formulas_,
               "In CSV, put ' before text that a spreadsheet would run");
}

void WorldFlags::PrintWorlds(std::optional<std::uint64_t> count,
                             const Invocation& invocation) const {
  if (!out_.empty() && !format_.empty() && format_ != "csv" && format_ != "parquet")
    throw Error(ErrorCode::kUsage, "--out writes CSV or Parquet, not " + format_);
  WorldRequest request{request_.MakeRequest(invocation), SplitAtCommas(tables_), count.value_or(1)};
  request.query = AsGivens(request.query);
  const char* usual = !out_.empty() ? "csv" : (isatty(STDOUT_FILENO) != 0 ? "table" : "json");
  WorldOutput{format_.empty() ? usual : format_, out_, guard_formulas_}.Write(
      OpenForOneRequest(database_, invocation), request, count.has_value());
}

void WorldOutput::Write(const Database& database, const WorldRequest& request,
                        bool is_sample) const {
  const auto run = [&](auto&& sink) {
    const WorldSummary summary =
        is_sample ? database.Sample(request, sink) : database.Map(request, sink);
    sink.Finish(summary);
    Warn(summary);
  };
  if (format == "csv" || format == "parquet")
    return run(TableWriter(folder, format == "parquet", guard_formulas));
  if (format == "table") return run(TuplePrinter(limit));
  WorldWriter writer(format == "ndjson", [](std::string& text) { Print(std::exchange(text, {})); });
  try {
    run(writer);
  } catch (const Error& error) {
    if (format == "ndjson" && writer.has_begun()) RenderError(error, writer.text());
    Print(writer.text());
    throw;
  }
  Print(writer.text());
}

}  // namespace mvdb
