#include "storage/sources/databases/sqlite_reader.h"

#include <sqlite3.h>

#include <filesystem>
#include <utility>
#include <vector>

#include "base/text.h"
#include "base/unicode.h"
#include "storage/sources/databases/result_feeder.h"

namespace mvdb {
namespace {

using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

/// SQLite's own text for a float has only 15 digits.
ResultFeeder::Cell CellOf(sqlite3_stmt* statement, int field) {
  const int type = sqlite3_column_type(statement, field);
  if (type == SQLITE_NULL) return {};
  if (type == SQLITE_FLOAT) return {FormatDouble(sqlite3_column_double(statement, field)), true};
  const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement, field));
  return {{text, text + sqlite3_column_bytes(statement, field)}};
}

}  // namespace

class SqliteReader::Connection {
 public:
  Connection(std::string file, Budget& budget) : path(std::move(file)), budget_(&budget) {
    sqlite3* opened = nullptr;
    // An absolute path cannot be taken for a URI or for ":memory:".
    const int status = sqlite3_open_v2(std::filesystem::absolute(path).c_str(), &opened,
                                       SQLITE_OPEN_READONLY, nullptr);
    handle_.reset(opened);
    Check(status);
    sqlite3_busy_timeout(opened, 5000);
    // Otherwise a misspelt "column" would be read as a constant text.
    sqlite3_db_config(opened, SQLITE_DBCONFIG_DQS_DML, 0, nullptr);
    sqlite3_progress_handler(opened, 100'000, IsOverBudget, this);
    Check(sqlite3_exec(opened, "BEGIN", nullptr, nullptr, nullptr));
  }

  /// Prepares the first statement of `sql` and moves past it. Null when there is none.
  Statement Prepare(const char*& sql) {
    sqlite3_stmt* prepared = nullptr;
    Check(sqlite3_prepare_v2(handle_.get(), sql, -1, &prepared, &sql));
    return {prepared, sqlite3_finalize};
  }

  int Check(int status) const {
    if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return status;
    budget_->Poll();
    throw Error(ErrorCode::kData,
                path + ": SQLite says: " + Printable(Sanitized(sqlite3_errmsg(handle_.get()))));
  }

  std::string path;

 private:
  static int IsOverBudget(void* self) {
    try {
      static_cast<Connection*>(self)->budget_->Poll();
      return 0;
    } catch (const Error&) {
      return 1;  // Check throws it again, outside SQLite's frames.
    }
  }

  Budget* budget_;
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> handle_{nullptr, sqlite3_close};
};

SqliteReader::SqliteReader(std::string path, Budget& budget)
    : connection_(std::make_unique<Connection>(std::move(path), budget)) {}

SqliteReader::~SqliteReader() = default;

void SqliteReader::Read(const std::string& sql, TableLoader& loader) {
  const char* rest = sql.c_str();
  const Statement select = connection_->Prepare(rest);
  const int width = sqlite3_column_count(select.get());
  if (width == 0 || sqlite3_stmt_readonly(select.get()) == 0 || connection_->Prepare(rest)) {
    throw Error(ErrorCode::kData, "an SQLite source is one select statement");
  }
  std::vector<std::string> header;
  for (int field = 0; field < width; ++field)
    header.emplace_back(sqlite3_column_name(select.get(), field));
  ResultFeeder feeder(connection_->path + " " + Quoted(sql), header, loader);
  std::vector<ResultFeeder::Cell> cells;
  while (connection_->Check(sqlite3_step(select.get())) == SQLITE_ROW) {
    cells.clear();
    for (int field = 0; field < width; ++field) cells.push_back(CellOf(select.get(), field));
    feeder.Add(cells);
  }
  feeder.Flush();
}

}  // namespace mvdb
