#include "storage/records/pager.h"

namespace mvdb {

Pager::Pager(Pager& other, Budget& budget) : source_(other.source_), memory_(budget) {
  if (!other.shared_) other.shared_ = std::make_shared<Shared>();
  shared_ = other.shared_;
}

std::shared_ptr<const Record> Pager::FindShared(const RecordKey& key) const {
  if (!shared_) return nullptr;
  const std::lock_guard lock(shared_->mutex);
  const auto found = shared_->records.find(key.Packed());
  return found != shared_->records.end() ? found->second.lock() : nullptr;
}

const void* Pager::Hold(const RecordKey& key) {
  constexpr std::size_t kUsualRecords = 24;
  if (held_.empty()) held_.reserve(kUsualRecords);
  std::shared_ptr<const Record> record = FindShared(key);
  if (!record) {
    record = source_->Fetch(key);
    if (!record->mapped()) memory_.Cover(cold_bytes_ += record->bytes().size());
    if (shared_) {
      const std::lock_guard lock(shared_->mutex);
      shared_->records[key.Packed()] = record;
    }
  }
  const std::span<const std::byte> bytes = record->bytes();
  bytes_ += bytes.size();
  held_.emplace(key.Packed(), Held{bytes.data(), std::move(record)});
  return bytes.data();
}

std::shared_ptr<const Record> Pager::Borrow(const RecordKey& key) {
  if (const auto found = held_.find(key.Packed()); found != held_.end())
    return found->second.record;
  ++borrowed_;
  return source_->Fetch(key);
}

PackedView* Pager::PageTable(Family family, std::uint32_t array, std::size_t pages) {
  std::vector<PackedView>& table = page_tables_[RecordKey{family, array, 0}.Packed()];
  if (table.empty()) table.resize(pages);
  return table.data();
}

}  // namespace mvdb
