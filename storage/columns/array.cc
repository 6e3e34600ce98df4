#include "storage/columns/array.h"

#include "storage/records/pager.h"
#include "storage/records/records_generated.h"

namespace mvdb {

void ArrayReader::TurnTo(std::uint64_t i) {
  if (i >= array_->size) ThrowCorrupt("a position lies past the end of its array");
  if (array_->memory) {
    page_ = array_->memory->view();
    count_ = array_->size;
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
