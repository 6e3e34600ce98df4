#include "storage/columns/array.h"

#include "storage/records/pager.h"
#include "storage/records/records_generated.h"

namespace mvdb {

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
  const auto* page = flatbuffers::GetRoot<record::Page>(pager_->Get(key));
  if (i % kPageValues >= page->count()) ThrowCorrupt(key.Describe() + " is too short");
  page_ = PackedView(page->words()->data(), page->base(), page->bits(), page->has_missing());
  first_ = key.number * kPageValues;
  count_ = page->count();
}

}  // namespace mvdb
