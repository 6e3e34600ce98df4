#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "base/running/background.h"
#include "base/running/budget.h"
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
  enum class Compression : std::uint8_t { kNone, kQuick, kTight };
  Compression compression_ = Compression::kQuick;
};

/// Writes a generation as sorted table files and then hands them to RocksDB, which spares the log,
/// the memtable and all compaction. The files are written in the background as their contents
/// become final, so all that it is given must outlive it.
class GenerationWriter {
 public:
  GenerationWriter(std::filesystem::path folder, unsigned threads, Budget& budget)
      : folder_(std::move(folder)), budget_(&budget), background_(threads) {}

  static constexpr std::size_t kFileTexts = 512 * std::size_t{kPageTexts};

  /// A writer that lives as long as this one. The key ranges of a family's writers must not
  /// overlap. Safe to call from several threads.
  RecordWriter& NewFile(Family family);

  /// Takes over a table file of another generation, and checks it.
  void Link(Family family, const std::filesystem::path& file);
  /// Keeps the array numbers up to this one, and the texts before this one, for linked files.
  void SkipArrays(std::uint32_t last_id) { last_id_ = last_id; }
  void SkipTexts(std::size_t count) { texts_done_ = count; }

  /// Gives arrays that belong together files of their own, which a rebuild can then take over.
  void WriteIfLarge(std::span<Array* const> arrays, Family family);
  /// Takes the memory from those of the tables' arrays that have their place in a file, so that it
  /// is freed once that is written.
  void Release(std::span<Array* const> arrays) const;
  /// Writes the texts that fill whole files, or with `are_all` all of them.
  void WriteTexts(const Dictionary& dictionary, bool are_all = false);
  /// The dictionary changes no more.
  void FinishTexts(const Dictionary& dictionary, StoredDictionary& stored);
  /// Writes the arrays that have no number yet, and waits for all files.
  void WriteRest(Manifest& manifest);

  /// Stores the manifest and makes the folder a RocksDB that holds every file written.
  void Finish(const Manifest& manifest);

 private:
  void Write(std::span<Array* const> arrays, Family family);
  void WriteTextFile(std::span<const std::string_view> texts, std::size_t first);
  void WriteArrays(std::span<const Array> arrays);

  std::filesystem::path folder_;

  Budget* budget_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<RecordWriter>> files_;
  std::map<std::weak_ptr<const PackedArray>, std::uint32_t, std::owner_less<>> ids_;
  std::uint32_t last_id_ = 0;
  std::size_t texts_done_ = 0;
  Background background_;
};

}  // namespace mvdb
