#pragma once

#include <rocksdb/db.h>
#include <rocksdb/options.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "storage/records/record.h"

namespace mvdb {

/// The options that a generation is written and read with.
rocksdb::Options GenerationOptions();

/// Turns a failed status into an Error about `action`.
void CheckRocks(const rocksdb::Status& status, const std::string& action);

/// An open RocksDB with a handle for each Family.
class Rocks {
 public:
  enum class Mode : std::uint8_t { kCreate, kReadOnly };

  Rocks(const std::filesystem::path& folder, Mode mode);
  Rocks(const Rocks&) = delete;
  Rocks& operator=(const Rocks&) = delete;
  ~Rocks() { ReleaseHandles(); }

  rocksdb::DB& db() const { return *db_; }
  rocksdb::ColumnFamilyHandle* handle(Family family) const {
    return handles_.at(static_cast<std::size_t>(family));
  }

  /// Closes the database and reports a failure to do so.
  void Close();
  /// Checks the checksum of every block of every table file.
  void VerifyChecksums() { CheckRocks(db_->VerifyChecksum(), "verify " + db_->GetName()); }

 private:
  void ReleaseHandles();

  std::unique_ptr<rocksdb::Env> env_;
  std::unique_ptr<rocksdb::DB> db_;
  std::vector<rocksdb::ColumnFamilyHandle*> handles_;
};

}  // namespace mvdb
