#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "storage/changes/snapshot.h"

namespace rocksdb {
class DB;
}

namespace mvdb {

// The changes since a generation are a RocksDB in its folder, with a journal for each commit under
// the version that it leads to.
//
// RocksDB lets other processes read a database as *secondaries*, but they may miss what a flush
// moves meanwhile. So the log is flushed only while its writer opens it. The writer then locks the
// log's folder exclusively, and a reader locks it shared while it reads.

struct Commit {
  std::uint64_t version = 0;
  std::string journal;
};

/// Appends to the log of a generation. For one thread at a time, under the WriterLock.
class LogWriter {
 public:
  /// Creates the log if need be, and removes the commits after `version`, which have failed.
  LogWriter(const std::filesystem::path& generation, std::uint64_t version);
  ~LogWriter();

  /// They are on disk when it returns. After a failure, only a new LogWriter can go on.
  void Append(std::span<const Commit> commits);

 private:
  std::filesystem::path path_;
  std::unique_ptr<rocksdb::DB> db_;
};

/// Reads the log of a generation, again and again while another process may write it. For one
/// thread at a time.
class LogReader {
 public:
  explicit LogReader(std::shared_ptr<const Generation> generation);
  ~LogReader();

  /// The generation with all its commits. It is the last result again if there is no new one.
  std::shared_ptr<const Snapshot> Read();

  /// Frees RocksDB's copy of the log, which the next Read then makes again.
  void Rest();

 private:
  void CatchUp();

  std::filesystem::path path_;
  std::shared_ptr<const Snapshot> snapshot_;
  /// Of the last commit in the snapshot.
  std::uint64_t last_hash_ = 0;
  std::unique_ptr<rocksdb::DB> db_;
  /// It changes whenever a writer opens the log, or a copy replaces one of its files.
  std::string files_;
};

/// The current generation of a database with all its commits.
std::shared_ptr<const Snapshot> OpenSnapshot(const std::filesystem::path& database,
                                             std::shared_ptr<HotTier> hot);

/// Whether a generation has a log, even a damaged one.
bool HasLog(const std::filesystem::path& generation);

/// Makes `copy` a sealed copy of a generation and its log, which nobody may be writing. The
/// generation's files are hard links where they can be.
void CopyGeneration(const std::filesystem::path& generation, PendingGeneration& copy);

}  // namespace mvdb
