#include "storage/generations/file_reuse.h"

#include <algorithm>
#include <set>

#include "base/running/parallel.h"
#include "storage/columns/pages.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

bool HoldsArrays(const TableFile& file) {
  return file.first.family == Family::kTables || file.first.family == Family::kInterBdd;
}

std::uint32_t LastArray(std::span<const TableFile> files) {
  std::uint32_t last = 0;
  for (const TableFile& file : files)
    last = std::max(last, HoldsArrays(file) ? file.last.array : 0);
  return last;
}

}  // namespace

FileReuse::FileReuse(const Generation& previous, GenerationWriter& writer, unsigned threads)
    : previous_(&previous),
      writer_(&writer),
      threads_(threads),
      files_(previous.Files()),
      last_id_(LastArray(files_)) {
  writer.SkipArrays(last_id_);
}

bool FileReuse::IsWorthwhile(const Generation& previous) {
  // Some texts are only a rule's constants.
  std::uint64_t most_used = kPageTexts + previous.manifest().model.text.size();
  for (const auto* list : {&previous.manifest().relations, &previous.manifest().sources}) {
    for (const Relation& relation : *list) {
      for (const Column& column : relation.columns) {
        if (column.type == Type::kText)
          most_used += column.stats.distinct > 0 ? column.stats.distinct : relation.rows;
      }
    }
  }
  return previous.format_version() > 1 && previous.manifest().dictionary.size <= 2 * most_used &&
         LastArray(previous.Files()) < kMaxArrays / 2;
}

void FileReuse::RestoreTexts(Dictionary& dictionary) const {
  struct Page {
    std::shared_ptr<const Record> record;
    std::vector<std::string_view> texts;
    std::vector<std::uint32_t> hashes;
  };
  constexpr std::size_t kPagesPerTask = 32;
  const std::size_t size = previous_->manifest().dictionary.size;
  const std::size_t pages = (size + kPageTexts - 1) / kPageTexts;
  const auto read = [&](std::size_t number) {
    const RecordKey key{Family::kTexts, 0, static_cast<std::uint32_t>(number)};
    Page page{previous_->Fetch(key)};
    const auto* stored = flatbuffers::GetRoot<record::TextPage>(page.record->bytes().data());
    if (stored->ends()->size() != std::min<std::size_t>(kPageTexts, size - (number * kPageTexts)))
      ThrowCorrupt(key.Describe() + " has the wrong length");
    std::uint32_t begin = 0;
    for (const std::uint32_t end : *stored->ends()) {
      page.hashes.push_back(HashText(page.texts.emplace_back(
          reinterpret_cast<const char*>(stored->bytes()->data()) + begin, end - begin)));
      begin = end;
    }
    Tick(kPageTexts);
    return page;
  };
  dictionary.Reserve(size);
  ParallelMap(
      threads_, (pages + kPagesPerTask - 1) / kPagesPerTask,
      [&](std::size_t task, unsigned) {
        std::vector<Page> own;
        for (std::size_t number = task * kPagesPerTask;
             number < pages && own.size() < kPagesPerTask; ++number)
          own.push_back(read(number));
        return own;
      },
      [&](const std::vector<Page>& own) {
        for (const Page& page : own) dictionary.Adopt(page.texts, page.hashes, page.record);
      });
}

void FileReuse::TakeTexts(std::size_t first_changed) {
  const std::size_t kept = first_changed - (first_changed % GenerationWriter::kFileTexts);
  std::size_t linked = 0;
  for (const TableFile& file : files_) {
    const std::size_t end = (file.last.number + 1ULL) * kPageTexts;
    if (file.first.family != Family::kTexts || end > kept) continue;
    writer_->Link(Family::kTexts, file.path);
    linked = std::max(linked, end);
  }
  writer_->SkipTexts(linked);
}

void FileReuse::Take(std::span<Array* const> arrays) {
  const auto is_old = [&](const Array* array) {
    return array->size > 0 && array->id != 0 && array->id <= last_id_;
  };
  std::map<std::uint32_t, Array> own;
  for (const Array* array : arrays) {
    if (is_old(array) && !taken_.contains(array->id)) own.emplace(array->id, *array);
  }
  // A file's arrays are numbered without gaps.
  for (const TableFile& file : files_) {
    if (!HoldsArrays(file)) continue;
    const auto first = own.lower_bound(file.first.array);
    const auto end = own.upper_bound(file.last.array);
    if (std::distance(first, end) != file.last.array - file.first.array + 1) continue;
    writer_->Link(file.first.family, file.path);
    taken_.insert(first, end);
    own.erase(first, end);
  }
  std::vector<Array*> rest;
  for (auto& [id, array] : own) rest.push_back(&array);
  Load(rest);
  for (Array* array : rest) array->id = 0;
  taken_.merge(own);
  for (Array* array : arrays) {
    if (const auto taken = is_old(array) ? taken_.find(array->id) : taken_.end();
        taken != taken_.end() && taken->second.id == 0)
      *array = taken->second;
  }
}

void FileReuse::TakeFamily(Family family) {
  for (const TableFile& file : files_) {
    if (file.first.family == family) writer_->Link(family, file.path);
  }
}

void FileReuse::Load(std::span<Array* const> arrays) const {
  std::vector<Array*> absent;
  std::ranges::copy_if(arrays, std::back_inserter(absent),
                       [](const Array* array) { return array->size > 0 && !array->memory; });
  std::ranges::sort(absent, std::greater(), &Array::size);
  ParallelFor(!absent.empty() && absent[0]->size > kPageValues ? threads_ : 1, absent.size(),
              [&](std::size_t i) { absent[i]->memory = LoadArray(*absent[i], *previous_); });
}

}  // namespace mvdb
