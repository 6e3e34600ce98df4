#include "storage/columns/array.h"

#include "base/numbers/vectorised.h"
#include "storage/records/pager.h"
#include "storage/records/records_generated.h"

namespace mvdb {

namespace {

MVDB_VECTORISED bool Ascends(std::span<const std::uint32_t> indexes) {
  std::uint32_t falls = 0;
  for (std::size_t i = 1; i < indexes.size(); ++i) falls |= indexes[i] <= indexes[i - 1] ? 1 : 0;
  return falls == 0;
}

}  // namespace

void Array::Set(std::uint64_t i, Datum value, Pager* pager) {
  const std::uint64_t number = i / kBlockValues;
  if (edits.Find(number) == nullptr) {
    std::array<Datum, kBlockValues> block{};
    ArrayReader before(*this, pager);
    for (std::uint64_t at = number * kBlockValues; at < size && at / kBlockValues == number; ++at)
      block.at(at % kBlockValues) = before[at];
    edits[number] = block;
  }
  edits[number].at(i % kBlockValues) = value;
  is_patched = is_patched || i < size - appended;
  if (i < size) return;
  ++size;
  ++appended;
}

void ArrayReader::TurnTo(std::uint64_t i) {
  if (i >= array_->size) ThrowCorrupt("a position lies past the end of its array");
  if (!array_->is_patched && i < array_->size - array_->appended) return TurnToUnedited(i);
  const std::uint64_t first = i - (i % Array::kBlockValues);
  if (const auto* block = array_->edits.Find(i / Array::kBlockValues)) {
    page_ = PackedView(reinterpret_cast<const std::uint64_t*>(block->data()), 0, 64, false);
    count_ = std::min(Array::kBlockValues, array_->size - first);
  } else {
    TurnToUnedited(i);
    page_ = page_.From(first - first_);
    count_ = std::min(Array::kBlockValues, first_ + count_ - first);
  }
  first_ = first;
}

void ArrayReader::TurnToUnedited(std::uint64_t i) {
  if (array_->memory) {
    page_ = array_->memory->view();
    first_ = 0;
    count_ = array_->size - array_->appended;
    return;
  }
  const RecordKey key{array_->family, array_->id, static_cast<std::uint32_t>(i / kPageValues)};
  const auto* page = flatbuffers::GetRoot<record::Page>(FetchPage(key));
  first_ = key.number * kPageValues;
  count_ = std::min(kPageValues, array_->size - array_->appended - first_);
  if (page->count() < count_) {
    count_ = 0;
    ThrowCorrupt(key.Describe() + " is too short");
  }
  page_ = PackedView(page->words()->data(), page->base(), page->bits(), page->has_missing());
}

/// A scan would otherwise hold its whole column, and fresh memory is slow to get.
const void* ArrayReader::FetchPage(const RecordKey& key) {
  constexpr std::uint32_t kTurnsOfAScan = 8;
  for (const auto& [number, record] : borrowed_) {
    if (record && number == key.number) return record->bytes().data();
  }
  if (key.number < last_page_) {
    ++turns_back_;
    turns_ahead_ = 0;
  }
  if (key.number > last_page_) ++turns_ahead_;
  last_page_ = key.number;
  if (turns_ahead_ < kTurnsOfAScan || turns_back_ > 0) return pager_->Get(key);
  borrowed_[0] = std::exchange(borrowed_[1], {key.number, pager_->Borrow(key)});
  return borrowed_[1].record->bytes().data();
}

Datum ArrayReader::Elsewhere(std::uint64_t i) {
  constexpr std::uint32_t kTurnsForATable = 16;
  if (turns_back_ >= kTurnsForATable && table_ == nullptr && !array_->is_patched) {
    borrowed_ = {};
    table_size_ = array_->size - array_->appended;
    table_ = pager_->PageTable(array_->family, array_->id, (table_size_ / kPageValues) + 1);
  }
  TurnTo(i);
  if (i < table_size_) {
    table_[i / kPageValues] = page_;
    count_ = 0;
  }
  return page_[i - first_];
}

void ArrayReader::Read(std::uint64_t first, std::span<Datum> values) {
  while (!values.empty()) {
    if (first - first_ >= count_) TurnTo(first);
    const std::size_t count = std::min<std::uint64_t>(values.size(), first_ + count_ - first);
    page_.Unpack(first - first_, values.first(count));
    values = values.subspan(count);
    first += count;
  }
}

/// The loads of a stretch are all started before any is used.
void ArrayReader::ReadByTable(std::span<const std::uint32_t> indexes, Datum* values) {
  const PackedView* const table = table_;
  const std::uint64_t size = table_size_;
  for (std::size_t first = 0; first < indexes.size(); first += 4 * kLookAhead) {
    const std::span some = indexes.subspan(first, std::min(4 * kLookAhead, indexes.size() - first));
    for (const std::uint32_t i : some) {
      if (i < size && !table[i / kPageValues].is_null())
        table[i / kPageValues].Prefetch(i % kPageValues);
    }
    for (const std::uint32_t i : some)
      *values++ = i < size && !table[i / kPageValues].is_null()
                      ? table[i / kPageValues][i % kPageValues]
                      : Elsewhere(i);
  }
}

void ArrayReader::Read(std::span<const std::uint32_t> indexes, Datum* values) {
  // Within a cache line or so of each other, the processor loads ahead by itself.
  constexpr std::uint64_t kWidestMeanGap = 64;
  if (indexes.size() < 2 || indexes.back() - indexes[0] > kWidestMeanGap * indexes.size() ||
      !Ascends(indexes))
    return table_ != nullptr
               ? ReadByTable(indexes, values)
               : Gather(indexes, [values](std::size_t i, Datum value) { values[i] = value; });
  if (indexes.back() - indexes[0] == indexes.size() - 1)
    return Read(indexes[0], {values, indexes.size()});
  for (std::size_t done = 0; done < indexes.size();) {
    if (indexes[done] - first_ >= count_) TurnTo(indexes[done]);
    const auto end = static_cast<std::size_t>(std::ranges::lower_bound(indexes, first_ + count_) -
                                              indexes.begin());
    const PackedView page = page_;
    for (const std::uint64_t first = first_; done < end; ++done)
      values[done] = page[indexes[done] - first];
  }
}

}  // namespace mvdb
