#include "storage/generations/generation_writer.h"

#include <fmt/core.h>
#include <lz4.h>
#include <rocksdb/sst_file_reader.h>
#include <rocksdb/sst_file_writer.h>

#include <algorithm>
#include <functional>
#include <map>

#include "base/file.h"
#include "base/running/parallel.h"
#include "storage/columns/pages.h"
#include "storage/generations/rocks.h"
#include "storage/records/record_bytes.h"
#include "storage/texts/trigram_filter.h"

namespace mvdb {
namespace {

/// Each table file is one task for a thread.
constexpr std::size_t kFileBytes = 24 << 20;
/// Arrays that are smaller together share a file with others.
constexpr std::size_t kOwnFileBytes = 2 << 20;

/// Packing has saved nothing of such an array.
bool IsTightlyStored(const Array& array) {
  return array.is_cold && array.memory->bits == 64;
}

/// Compressing takes several times as long as writing, which only repetitive texts repay.
bool AreRepetitive(std::span<const std::string_view> texts) {
  constexpr std::size_t kSampleBytes = 64 << 10;
  std::string sample;
  for (std::size_t i = texts.size() / 2; i < texts.size() && sample.size() < kSampleBytes; ++i)
    sample += texts[i].substr(0, kSampleBytes);
  std::string half(sample.size() / 2, 0);
  return LZ4_compress_default(sample.data(), half.data(), static_cast<int>(sample.size()),
                              static_cast<int>(half.size())) > 0;
}

}  // namespace

RecordWriter::RecordWriter(Family family, std::filesystem::path path)
    : family_(family), path_(std::move(path)) {}

RecordWriter::~RecordWriter() = default;

void RecordWriter::Put(std::uint32_t array, std::uint32_t number, std::string_view bytes) {
  const BudgetScope unmetered(nullptr);  // RocksDB is not safe under exceptions.
  if (empty_) {
    rocksdb::Options options = GenerationOptions();
    if (compression_ == Compression::kNone) options.compression = rocksdb::kNoCompression;
    if (compression_ == Compression::kTight) {
      options.compression = rocksdb::kZSTD;
      options.compression_opts.level = 1;
    }
    file_ = std::make_unique<rocksdb::SstFileWriter>(rocksdb::EnvOptions(options), options, nullptr,
                                                     /*invalidate_page_cache=*/false);
    CheckRocks(file_->Open(path_), "create " + path_.string());
    empty_ = false;
  }
  const rocksdb::Status status = file_->Put(RecordKey{family_, array, number}.Encode(), bytes);
  if (!status.ok()) CheckRocks(status, "write " + path_.string());
}

void RecordWriter::Finish() {
  if (!file_) return;
  const BudgetScope unmetered(nullptr);
  CheckRocks(file_->Finish(), "write " + path_.string());
  file_.reset();
}

RecordWriter& GenerationWriter::NewFile(Family family) {
  const std::lock_guard lock(mutex_);
  const std::filesystem::path path = folder_ / fmt::format("part-{}", files_.size());
  return *files_.emplace_back(std::make_unique<RecordWriter>(family, path));
}

void GenerationWriter::Link(Family family, const std::filesystem::path& file) {
  RecordWriter& linked = NewFile(family);
  linked.empty_ = false;
  background_.Add([file, path = linked.path_] {
    LinkOrCopy(file, path);
    const BudgetScope unmetered(nullptr);
    rocksdb::SstFileReader reader(GenerationOptions());
    CheckRocks(reader.Open(path), "read " + file.string());
    CheckRocks(reader.VerifyChecksum(), "verify " + file.string());
  });
}

void GenerationWriter::WriteIfLarge(std::span<Array* const> arrays, Family family) {
  std::size_t bytes = 0;
  for (const Array* array : arrays) {
    if (array->id == 0 && array->memory && !ids_.contains(array->memory))
      bytes += BytesOf(array->memory->words);
  }
  if (bytes >= kOwnFileBytes) Write(arrays, family);
}

void GenerationWriter::Release(std::span<Array* const> arrays) const {
  for (Array* array : arrays) {
    const auto written = ids_.find(array->memory);
    if (array->id == 0 && written != ids_.end()) array->id = written->second;
    if (array->id != 0) array->memory.reset();
  }
}

/// Arrays that share their memory get one number.
void GenerationWriter::Write(std::span<Array* const> arrays, Family family) {
  std::vector<Array> file;
  std::size_t file_bytes = 0;
  const auto close = [&] {
    if (!file.empty()) background_.Add([this, own = std::exchange(file, {})] { WriteArrays(own); });
    file_bytes = 0;
  };
  for (Array* array : arrays) {
    array->family = family;
    if (array->size == 0 || array->id != 0) continue;
    const auto [entry, is_new] = ids_.emplace(array->memory, last_id_ + 1);
    array->id = entry->second;
    if (!is_new) continue;
    if (++last_id_ >= kMaxArrays) throw Error(ErrorCode::kLimit, "the model has too many columns");
    // A file has one way of compressing.
    if (!file.empty() && IsTightlyStored(file.back()) != IsTightlyStored(*array) &&
        BytesOf(array->memory->words) + file_bytes >= kOwnFileBytes)
      close();
    file.push_back(*array);
    if ((file_bytes += BytesOf(array->memory->words)) >= kFileBytes) close();
  }
  close();
}

void GenerationWriter::WriteTexts(const Dictionary& dictionary, bool are_all) {
  const std::span<const std::string_view> texts = dictionary.texts();
  while (texts_done_ + (are_all ? 1 : kFileTexts) <= texts.size()) {
    const std::span part =
        texts.subspan(texts_done_, std::min(kFileTexts, texts.size() - texts_done_));
    // The dictionary may grow meanwhile, which moves its views but not their bytes.
    background_.Add([this, first = texts_done_, own = std::vector(part.begin(), part.end())] {
      WriteTextFile(own, first);
    });
    texts_done_ += part.size();
  }
}

void GenerationWriter::FinishTexts(const Dictionary& dictionary, StoredDictionary& stored) {
  stored.size = dictionary.texts().size();
  background_.Add([&] { stored.slots = dictionary.StoredSlots(); });
  background_.Add([&] { stored.trigrams = BuildTrigramFilter(dictionary.texts()); });
  WriteTexts(dictionary, true);
}

void GenerationWriter::WriteRest(Manifest& manifest) {
  background_.Finish();
  WriteIfLarge(manifest.index.Arrays(), Family::kInterBdd);
  for (Array* array : {&manifest.dictionary.slots, &manifest.dictionary.trigrams})
    WriteIfLarge(std::array{array}, Family::kTables);
  for (Relation& source : manifest.sources) WriteIfLarge(source.Arrays(), Family::kTables);
  std::map<Family, std::vector<Array*>> rest;
  manifest.ForEachArray([&](Array& array, Family family) { rest[family].push_back(&array); });
  for (const auto& [family, arrays] : rest) Write(arrays, family);
  background_.Finish();
}

void GenerationWriter::WriteTextFile(std::span<const std::string_view> texts, std::size_t first) {
  RecordWriter& file = NewFile(Family::kTexts);
  file.compression_ =
      AreRepetitive(texts) ? RecordWriter::Compression::kTight : RecordWriter::Compression::kNone;
  flatbuffers::FlatBufferBuilder builder;
  for (std::size_t at = 0; at < texts.size(); at += kPageTexts) {
    budget_->Poll();
    builder.Clear();
    BuildTextPage(builder, texts.subspan(at, std::min<std::size_t>(kPageTexts, texts.size() - at)));
    file.Put(0, static_cast<std::uint32_t>((first + at) / kPageTexts), FinishedBytes(builder));
  }
  file.Finish();
}

void GenerationWriter::WriteArrays(std::span<const Array> arrays) {
  RecordWriter& file = NewFile(arrays[0].family);
  if (std::ranges::all_of(arrays, IsTightlyStored))
    file.compression_ = RecordWriter::Compression::kTight;
  flatbuffers::FlatBufferBuilder builder;
  for (const Array& array : arrays) {
    for (std::uint32_t page = 0; page < array.page_count(); ++page) {
      budget_->Poll();
      builder.Clear();
      BuildPage(builder, array, page);
      file.Put(array.id, page, FinishedBytes(builder));
    }
  }
  file.Finish();
}

void GenerationWriter::Finish(const Manifest& manifest) {
  NewFile(Family::kMetadata).Put(0, 0, manifest.Encode());
  std::map<Family, std::vector<std::string>> paths;
  for (const std::unique_ptr<RecordWriter>& file : files_) {
    file->Finish();
    if (!file->empty_) paths[file->family_].push_back(file->path_);
  }

  const BudgetScope unmetered(nullptr);
  Rocks rocks(folder_, Rocks::Mode::kCreate);
  std::vector<rocksdb::IngestExternalFileArg> ingestions;
  for (auto& [family, files] : paths) {
    rocksdb::IngestExternalFileArg& ingestion = ingestions.emplace_back();
    ingestion.column_family = rocks.handle(family);
    ingestion.external_files = std::move(files);
    ingestion.options.move_files = true;
    ingestion.options.write_global_seqno = false;
  }
  CheckRocks(rocks.db().IngestExternalFiles(ingestions), "write " + folder_.string());
  rocks.Close();
}

}  // namespace mvdb
