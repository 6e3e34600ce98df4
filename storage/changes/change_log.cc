#include "storage/changes/change_log.h"

#include <fmt/core.h>
#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>
#include <sys/stat.h>
#include <xxhash.h>

#include <limits>
#include <utility>

#include "base/running/work.h"
#include "mvdb/error.h"
#include "storage/changes/editor.h"
#include "storage/generations/rocks.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kLogFolder = "changes";

rocksdb::Options LogOptions() {
  rocksdb::Options options = GenerationOptions();
  // No delta comes near this size, so nothing is flushed while the log is open.
  options.write_buffer_size = std::size_t{32} << 30;
  options.arena_block_size = 1 << 20;
  options.max_open_files = -1;
  // The default would take damage in the middle for the end, and lose commits without a word.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  return options;
}

std::string KeyOfVersion(std::uint64_t version) {
  return RecordKey{
      {}, static_cast<std::uint32_t>(version >> 32), static_cast<std::uint32_t>(version)}
      .Encode();
}

std::unique_ptr<rocksdb::DB> OpenLog(const fs::path& path, bool is_new) {
  rocksdb::Options options = LogOptions();
  options.create_if_missing = is_new;
  rocksdb::DB* db = nullptr;
  CheckRocks(rocksdb::DB::Open(options, path, &db), "open " + path.string());
  return std::unique_ptr<rocksdb::DB>(db);
}

/// Under another name first, so that a log is either whole or absent.
void CreateLog(const fs::path& path) {
  const fs::path fresh = path.string() + ".new";
  std::error_code ignored;
  fs::remove_all(fresh, ignored);
  CheckRocks(OpenLog(fresh, true)->Close(), "create " + fresh.string());
  if (std::rename(fresh.c_str(), path.c_str()) != 0) ThrowSystemError("create " + path.string());
}

void WriteSynced(rocksdb::DB& db, rocksdb::WriteBatch& batch, const fs::path& path) {
  rocksdb::WriteOptions options;
  options.sync = true;
  if (const rocksdb::Status status = db.Write(options, &batch); !status.ok())
    CheckRocks(status, "write " + path.string());
}

/// Their names and inodes.
std::string FilesOf(const fs::path& folder) {
  std::string files;
  for (const fs::directory_entry& file : fs::directory_iterator(folder)) {
    struct stat status{};
    stat(file.path().c_str(), &status);
    files += fmt::format("{} {}\n", file.path().filename().string(), status.st_ino);
  }
  return files;
}

std::uint64_t HashOfJournal(const rocksdb::Slice& journal) {
  return XXH3_64bits(journal.data(), journal.size());
}

}  // namespace

LogWriter::LogWriter(const fs::path& generation, std::uint64_t version)
    : path_(generation / kLogFolder) {
  // Each opening leaves a table file, and a reader opens them all.
  constexpr std::size_t kMostFiles = 32;
  const BudgetScope unmetered(nullptr);  // RocksDB is not safe under exceptions.
  if (!fs::exists(path_)) CreateLog(path_);
  File::Open(generation).Sync();
  File::Open(generation / "..").Sync();
  const File lock = File::Open(path_);
  lock.Lock(true);
  db_ = OpenLog(path_, false);
  rocksdb::WriteBatch failed;
  {
    const std::unique_ptr<rocksdb::Iterator> commit(db_->NewIterator({}));
    for (commit->Seek(KeyOfVersion(version + 1)); commit->Valid(); commit->Next())
      CheckRocks(failed.Delete(commit->key()), "write " + path_.string());
    CheckRocks(commit->status(), "read " + path_.string());
  }
  if (failed.Count() > 0) WriteSynced(*db_, failed, path_);
  std::vector<rocksdb::LiveFileMetaData> files;
  db_->GetLiveFilesMetaData(&files);
  if (files.size() <= kMostFiles) return;
  rocksdb::CompactRangeOptions all;
  all.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForce;
  CheckRocks(db_->CompactRange(all, nullptr, nullptr), "compact " + path_.string());
}

LogWriter::~LogWriter() {
  const BudgetScope unmetered(nullptr);
  db_.reset();
}

void LogWriter::Append(std::span<const Commit> commits) {
  const BudgetScope unmetered(nullptr);
  rocksdb::WriteBatch batch;
  for (const auto& [version, journal] : commits)
    CheckRocks(batch.Put(KeyOfVersion(version), journal), "log a commit");
  WriteSynced(*db_, batch, path_);
}

LogReader::LogReader(std::shared_ptr<const Generation> generation)
    : path_(generation->path() / kLogFolder),
      snapshot_(std::make_shared<Snapshot>(std::move(generation))) {}

LogReader::~LogReader() = default;

void LogReader::Rest() {
  db_.reset();
}

void LogReader::CatchUp() {
  const File lock = File::Open(path_);
  lock.Lock(false);
  std::string files = FilesOf(path_);
  if (db_ && files == files_ && db_->TryCatchUpWithPrimary().ok()) return;
  db_.reset();
  rocksdb::DB* db = nullptr;
  // The second folder would only hold a LOG file, which the options do without.
  CheckRocks(rocksdb::DB::OpenAsSecondary(LogOptions(), path_, path_, &db),
             "open " + path_.string());
  db_.reset(db);
  files_ = std::move(files);
}

std::shared_ptr<const Snapshot> LogReader::Read() {
  if (!fs::exists(path_)) return snapshot_;
  const BudgetScope unmetered(nullptr);
  CatchUp();
  const std::unique_ptr<rocksdb::Iterator> commit(db_->NewIterator({}));
  std::shared_ptr<const Snapshot> base = snapshot_;
  if (base->delta().commits > 0) {
    // A commit whose sync failed can be seen here before its writer takes it back.
    commit->Seek(KeyOfVersion(base->version()));
    if (!commit->Valid() || HashOfJournal(commit->value()) != last_hash_)
      base = std::make_shared<Snapshot>(base->shared_generation());
  }
  commit->Seek(KeyOfVersion(base->version() + 1));
  std::uint64_t hash = last_hash_;
  if (commit->Valid()) {
    auto next = std::make_shared<Snapshot>(*base);
    Budget unlimited({}, nullptr);
    Pager pager(*next, unlimited);
    Editor editor(*next, pager);
    for (; commit->Valid(); commit->Next()) {
      editor.Replay(commit->value().ToStringView());
      hash = HashOfJournal(commit->value());
    }
    base = std::move(next);
  }
  CheckRocks(commit->status(), "read " + path_.string());
  last_hash_ = hash;
  return snapshot_ = std::move(base);
}

std::shared_ptr<const Snapshot> OpenSnapshot(const fs::path& database,
                                             std::shared_ptr<HotTier> hot) {
  return LogReader(std::make_shared<Generation>(database, std::move(hot))).Read();
}

bool HasLog(const fs::path& generation) {
  return fs::exists(generation / kLogFolder);
}

void CopyGeneration(const fs::path& generation, PendingGeneration& copy) {
  for (const fs::directory_entry& file : fs::directory_iterator(generation)) {
    if (file.is_regular_file() && file.path().filename() != kChecksumsName)
      LinkOrCopy(file, copy.path() / file.path().filename());
  }
  copy.Seal();
  if (!HasLog(generation)) return;
  const fs::path log = copy.path() / kLogFolder;
  CreateFolder(log);
  for (const fs::directory_entry& file : fs::directory_iterator(generation / kLogFolder)) {
    const File own = File::Create(log / file.path().filename());
    own.Write(File::Open(file).ReadAll());
    own.Sync();
  }
  File::Open(log).Sync();
  File::Open(copy.path()).Sync();
}

}  // namespace mvdb
