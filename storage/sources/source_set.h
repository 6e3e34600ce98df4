#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "storage/sources/databases/postgres_reader.h"
#include "storage/sources/databases/sqlite_reader.h"

namespace mvdb {

/// Reads the sources of one build. It keeps each database open until its last expected read, so
/// that its tables agree.
class SourceSet {
 public:
  /// Relative paths start from `folder`.
  explicit SourceSet(std::filesystem::path folder, std::string postgres_url = {})
      : folder_(std::move(folder)), postgres_url_(std::move(postgres_url)) {}

  /// Tells of a Read to come.
  void Expect(const Source& source);
  void Read(const Source& source, TableLoader& loader);

 private:
  std::filesystem::path folder_;
  std::string postgres_url_;
  std::vector<std::string> postgres_statements_;
  /// By SQLite path; PostgreSQL has the empty one.
  std::map<std::string, int> reads_left_;
  std::optional<PostgresReader> postgres_;
  std::map<std::string, SqliteReader> sqlite_files_;
};

}  // namespace mvdb
