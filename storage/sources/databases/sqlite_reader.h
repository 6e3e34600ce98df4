#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// An SQLite file, open read-only. All that it reads comes from one snapshot.
class SqliteReader {
 public:
  SqliteReader(std::string path, Budget& budget);
  ~SqliteReader();

  void Read(const std::string& sql, TableLoader& loader);

 private:
  class Connection;
  std::unique_ptr<Connection> connection_;
};

}  // namespace mvdb
