#include "storage/generations/rocks.h"

#include <rocksdb/file_system.h>
#include <rocksdb/table.h>

#include <cstdarg>

#include "mvdb/error.h"

namespace mvdb {
namespace {

/// RocksDB takes in a table file by linking it and deleting the old name, which a file system
/// without hard links refuses. It also reopens the file for writing, only to sync it, which a
/// read-only file of the generation before refuses. It does without, and publishing syncs them all.
class RenamingFileSystem final : public rocksdb::FileSystemWrapper {
 public:
  RenamingFileSystem() : FileSystemWrapper(FileSystem::Default()) {}
  const char* Name() const override { return "RenamingFileSystem"; }
  rocksdb::IOStatus LinkFile(const std::string& from, const std::string& to,
                             const rocksdb::IOOptions& options,
                             rocksdb::IODebugContext* debug) override {
    return RenameFile(from, to, options, debug);
  }
  rocksdb::IOStatus ReopenWritableFile(const std::string& /*name*/,
                                       const rocksdb::FileOptions& /*options*/,
                                       std::unique_ptr<rocksdb::FSWritableFile>* /*file*/,
                                       rocksdb::IODebugContext* /*debug*/) override {
    return rocksdb::IOStatus::NotSupported();
  }
};

/// RocksDB starts its pools of threads when it opens, though a reader gives them no work. This
/// starts one only for a job.
class LazyEnv final : public rocksdb::EnvWrapper {
 public:
  LazyEnv() : EnvWrapper(Env::Default()) {}
  const char* Name() const override { return "LazyEnv"; }
  void IncBackgroundThreadsIfNeeded(int /*count*/, Priority /*pool*/) override {}
  void Schedule(void (*job)(void*), void* argument, Priority pool, void* tag,
                void (*cancel)(void*)) override {
    target()->IncBackgroundThreadsIfNeeded(1, pool);
    target()->Schedule(job, argument, pool, tag, cancel);
  }
};

/// Keeps RocksDB from writing a LOG file into a folder that must not change.
class SilentLogger final : public rocksdb::Logger {
 public:
  using rocksdb::Logger::Logv;
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
};

}  // namespace

rocksdb::Options GenerationOptions() {
  rocksdb::BlockBasedTableOptions table;
  // Records are large and the hot tier caches them whole, so a block cache would hold them twice.
  table.no_block_cache = true;
  table.checksum = rocksdb::kXXH3;

  rocksdb::Options options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  options.compression = rocksdb::kLZ4Compression;
  options.info_log = std::make_shared<SilentLogger>();
  options.db_host_id.clear();  // A generation is made to be copied, and need not name its builder.
  options.disable_auto_compactions = true;
  options.max_file_opening_threads = 1;
  // With any limit, most table files are opened only once they are read.
  options.max_open_files = 1 << 16;
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  options.skip_stats_update_on_db_open = true;
  options.skip_checking_sst_file_sizes_on_db_open = true;  // The checksum manifest has them.
  options.allow_fallocate = false;
  options.max_bgerror_resume_count = 0;
  // Starts the disk on a table file while the rest of it is still being computed.
  options.bytes_per_sync = 8 << 20;
  return options;
}

void CheckRocks(const rocksdb::Status& status, const std::string& action) {
  if (status.ok()) return;
  const std::string what = "cannot " + action + ": " + status.ToString();
  if (status.IsIOError()) throw Error(ErrorCode::kIo, what);
  ThrowCorrupt(what);
}

Rocks::Rocks(const std::filesystem::path& folder, Mode mode) {
  rocksdb::Options options = GenerationOptions();
  env_ = mode == Mode::kCreate ? rocksdb::NewCompositeEnv(std::make_shared<RenamingFileSystem>())
                               : std::make_unique<LazyEnv>();
  options.env = env_.get();
  options.create_if_missing = mode == Mode::kCreate;
  options.create_missing_column_families = mode == Mode::kCreate;
  std::vector<rocksdb::ColumnFamilyDescriptor> families;
  families.reserve(kFamilyNames.size());
  for (const std::string_view name : kFamilyNames)
    families.emplace_back(std::string(name), options);
  rocksdb::DB* db = nullptr;
  CheckRocks(mode == Mode::kCreate
                 ? rocksdb::DB::Open(options, folder, families, &handles_, &db)
                 : rocksdb::DB::OpenForReadOnly(options, folder, families, &handles_, &db),
             "open " + folder.string());
  db_.reset(db);
}

void Rocks::ReleaseHandles() {
  for (rocksdb::ColumnFamilyHandle* handle : handles_) {
    db_->DestroyColumnFamilyHandle(handle).PermitUncheckedError();
  }
  handles_.clear();
}

void Rocks::Close() {
  ReleaseHandles();
  CheckRocks(db_->Close(), "close " + db_->GetName());
}

}  // namespace mvdb
