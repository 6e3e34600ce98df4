#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "base/budget.h"
#include "storage/generations/manifest.h"

namespace rocksdb {
class SstFileWriter;
}

namespace mvdb {

/// Writes the records of one family, in ascending key order, to a RocksDB table file.
class RecordWriter {
 public:
  RecordWriter(Family family, std::filesystem::path path);
  ~RecordWriter();

  void Put(std::uint32_t array, std::uint32_t number, std::string_view bytes);

  /// Completes and syncs the file, if any record was put.
  void Finish();

 private:
  friend class GenerationWriter;

  Family family_;
  std::filesystem::path path_;
  std::unique_ptr<rocksdb::SstFileWriter> file_;
  bool empty_ = true;
};

/// Writes a generation as sorted table files and then hands them to RocksDB, which spares the log,
/// the memtable and all compaction.
class GenerationWriter {
 public:
  GenerationWriter(std::filesystem::path folder, unsigned threads, Budget& budget)
      : folder_(std::move(folder)), threads_(threads), budget_(&budget) {}

  /// A writer that lives as long as this one. The key ranges of a family's writers must not
  /// overlap. Safe to call from several threads.
  RecordWriter& NewFile(Family family);

  /// Stores `dictionary` and every array of `manifest`, which then refers to the stored pages.
  void WriteData(Manifest& manifest, const Dictionary& dictionary);

  /// Stores the manifest and makes the folder a RocksDB that holds every file written.
  void Finish(const Manifest& manifest);

 private:
  void WriteTexts(std::span<const std::string_view> texts, std::size_t first, std::size_t end);
  void WriteArrays(std::span<const Array> arrays);

  std::filesystem::path folder_;
  unsigned threads_;
  Budget* budget_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<RecordWriter>> files_;
};

}  // namespace mvdb
