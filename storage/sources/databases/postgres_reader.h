#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// A connection to PostgreSQL. All that it reads comes from one read-only snapshot.
class PostgresReader {
 public:
  /// `url` is a libpq connection string, and the PG* variables supply what it leaves out. It may
  /// hold a password, so no message quotes it.
  ///
  /// The tables of all the `statements` to come are locked against TRUNCATE and its like at once.
  PostgresReader(const std::string& url, std::vector<std::string> statements, Budget& budget);
  ~PostgresReader();

  /// Streams the result of one select statement through COPY.
  void Read(std::string_view sql, TableLoader& loader);

 private:
  class Connection;
  std::unique_ptr<Connection> connection_;
};

}  // namespace mvdb
