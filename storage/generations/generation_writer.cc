#include "storage/generations/generation_writer.h"

#include <fmt/core.h>
#include <rocksdb/sst_file_writer.h>

#include <algorithm>
#include <functional>
#include <map>

#include "base/parallel.h"
#include "storage/generations/rocks.h"
#include "storage/records/record_bytes.h"
#include "storage/texts/trigram_filter.h"

namespace mvdb {
namespace {

/// Each table file is one task for a thread.
constexpr std::size_t kFileBytes = 64 << 20;
constexpr std::size_t kFileTexts = 1024 * std::size_t{kPageTexts};

void BuildPage(flatbuffers::FlatBufferBuilder& builder, std::span<const Datum> values) {
  const PackedArray page = PackedArray::Pack(values);
  builder.Finish(record::CreatePage(builder, page.base, static_cast<std::uint32_t>(page.size),
                                    static_cast<std::uint8_t>(page.bits), page.has_missing,
                                    builder.CreateVector(page.words)));
}

void BuildTextPage(flatbuffers::FlatBufferBuilder& builder,
                   std::span<const std::string_view> texts) {
  constexpr std::size_t kMostBytes = 2'000'000'000;
  std::vector<std::uint32_t> ends;
  std::size_t size = 0;
  for (const std::string_view text : texts) {
    ends.push_back(static_cast<std::uint32_t>(size += text.size()));
  }
  if (size > kMostBytes) {
    throw Error(ErrorCode::kLimit, "1,024 texts in a row take more than 2 GB together");
  }
  std::uint8_t* out = nullptr;
  const auto bytes = builder.CreateUninitializedVector(size, &out);
  for (const std::string_view text : texts) {
    std::memcpy(out, text.data(), text.size());
    out += text.size();
  }
  builder.Finish(record::CreateTextPage(builder, builder.CreateVector(ends), bytes));
}

/// Numbers the arrays, one number for those that share their memory, and groups them into files.
std::vector<std::vector<Array>> AssignArrays(Manifest& manifest) {
  std::vector<std::vector<Array>> files;
  std::map<const PackedArray*, std::uint32_t> ids;
  std::size_t file_bytes = 0;
  manifest.ForEachArray([&](Array& array, Family family) {
    array.family = family;
    if (array.size == 0) return;
    const auto [entry, is_new] = ids.emplace(array.memory.get(), ids.size() + 1);
    array.id = entry->second;
    if (array.id >= kMaxArrays) throw Error(ErrorCode::kLimit, "the model has too many columns");
    if (!is_new) return;
    if (files.empty() || file_bytes >= kFileBytes || files.back()[0].family != family) {
      files.emplace_back();
      file_bytes = 0;
    }
    files.back().push_back(array);
    file_bytes += BytesOf(array.memory->words);
  });
  return files;
}

}  // namespace

RecordWriter::RecordWriter(Family family, std::filesystem::path path)
    : family_(family), path_(std::move(path)) {}

RecordWriter::~RecordWriter() = default;

void RecordWriter::Put(std::uint32_t array, std::uint32_t number, std::string_view bytes) {
  const BudgetScope unmetered(nullptr);  // RocksDB is not safe under exceptions.
  if (empty_) {
    const rocksdb::Options options = GenerationOptions();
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

void GenerationWriter::WriteData(Manifest& manifest, const Dictionary& dictionary) {
  const std::span<const std::string_view> texts = dictionary.texts();
  manifest.dictionary.size = texts.size();
  ParallelFor(threads_, 2, [&](std::size_t task) {
    if (task == 0) manifest.dictionary.slots = dictionary.StoredSlots();
    if (task == 1) manifest.dictionary.trigrams = BuildTrigramFilter(texts);
  });

  const std::vector<std::vector<Array>> files = AssignArrays(manifest);
  const std::size_t text_files = (texts.size() + kFileTexts - 1) / kFileTexts;
  ParallelFor(threads_, text_files + files.size(), [&](std::size_t task) {
    if (task >= text_files) return WriteArrays(files[task - text_files]);
    WriteTexts(texts, task * kFileTexts, std::min(texts.size(), (task + 1) * kFileTexts));
  });
  manifest.ForEachArray([](Array& array, Family) { array.memory.reset(); });
}

void GenerationWriter::WriteTexts(std::span<const std::string_view> texts, std::size_t first,
                                  std::size_t end) {
  RecordWriter& file = NewFile(Family::kTexts);
  flatbuffers::FlatBufferBuilder builder;
  for (; first < end; first += kPageTexts) {
    budget_->Poll();
    builder.Clear();
    BuildTextPage(builder, texts.subspan(first, std::min<std::size_t>(kPageTexts, end - first)));
    file.Put(0, static_cast<std::uint32_t>(first / kPageTexts), FinishedBytes(builder));
  }
  file.Finish();
}

void GenerationWriter::WriteArrays(std::span<const Array> arrays) {
  RecordWriter& file = NewFile(arrays[0].family);
  flatbuffers::FlatBufferBuilder builder;
  std::vector<Datum> values;
  for (const Array& array : arrays) {
    const PackedView view = array.memory->view();
    for (std::uint32_t page = 0; page < array.page_count(); ++page) {
      budget_->Poll();
      const std::uint64_t first = page * kPageValues;
      values.resize(std::min(kPageValues, array.size - first));
      for (std::size_t i = 0; i < values.size(); ++i) values[i] = view[first + i];
      builder.Clear();
      BuildPage(builder, values);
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
