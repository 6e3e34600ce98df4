#include "storage/sources/databases/sqlite_reader.h"

#include <fmt/core.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <fstream>
#include <optional>
#include <utility>
#include <vector>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/sources/databases/result_feeder.h"

namespace mvdb {
namespace {

using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

namespace fs = std::filesystem;

/// What to add to the URI of a database so that reading it leaves no file behind that would lock
/// its owner out. In WAL mode even a reader creates `-wal` and `-shm` beside it.
std::string AccessOptions(const fs::path& path) {
  constexpr std::size_t kWalFlagAt = 18;
  std::array<char, kWalFlagAt + 1> header{};
  std::ifstream(path, std::ios::binary).read(header.data(), header.size());
  struct stat status{};
  if (header[kWalFlagAt] != 2 || stat(path.c_str(), &status) != 0) return "";
  if (status.st_uid == geteuid() && access(path.parent_path().c_str(), W_OK) == 0) return "";
  std::error_code ignored;
  return fs::exists(path.string() + "-wal", ignored) ? "?readonly_shm=1" : "?immutable=1";
}

std::string UriOf(const fs::path& path) {
  std::string uri = "file://";
  for (const char c : path.string())
    uri += c == '%' || c == '?' || c == '#' ? fmt::format("%{:02x}", +c) : std::string(1, c);
  return uri;
}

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
    std::error_code ignored;
    const fs::path real = fs::weakly_canonical(fs::absolute(path), ignored);
    const std::string options = AccessOptions(real);
    if (options == "?immutable=1") unlocked_since_ = fs::last_write_time(path, ignored);
    sqlite3* opened = nullptr;
    const int status = sqlite3_open_v2((UriOf(real) + options).c_str(), &opened,
                                       SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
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
    CheckUnchanged();
    throw Error(ErrorCode::kData,
                path + ": SQLite says: " + Printable(Sanitized(sqlite3_errmsg(handle_.get()))));
  }

  /// A database that nobody had open is read without a lock, so a writer is only noticed
  /// afterwards.
  void CheckUnchanged() const {
    std::error_code ignored;
    if (unlocked_since_ && fs::last_write_time(path, ignored) != *unlocked_since_)
      throw Error(ErrorCode::kBusy, path + " changed while the build read it; build again");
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
  std::optional<fs::file_time_type> unlocked_since_;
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
  connection_->CheckUnchanged();
  feeder.Flush();
}

}  // namespace mvdb
