#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>

#include "base/running/budget.h"
#include "storage/records/record.h"

namespace mvdb {

/// The records that one query has read. It holds each until the query ends, so pointers into them
/// stay valid and the hot tier cannot unmap them. For one thread.
class Pager {
 public:
  Pager(const RecordSource& source, Budget& budget) : source_(&source), memory_(budget) {}

  /// The start of the record's FlatBuffer.
  const void* Get(const RecordKey& key) {
    const auto found = held_.find(key.Packed());
    return found != held_.end() ? found->second.bytes : Hold(key);
  }

  std::size_t records_read() const { return held_.size(); }
  std::size_t bytes_read() const { return bytes_; }

 private:
  struct Held {
    const void* bytes;
    std::shared_ptr<const Record> record;
  };

  const void* Hold(const RecordKey& key) {
    constexpr std::size_t kUsualRecords = 24;
    if (held_.empty()) held_.reserve(kUsualRecords);
    std::shared_ptr<const Record> record = source_->Fetch(key);
    const std::span<const std::byte> bytes = record->bytes();
    bytes_ += bytes.size();
    if (!record->mapped()) memory_.Cover(cold_bytes_ += bytes.size());
    held_.emplace(key.Packed(), Held{bytes.data(), std::move(record)});
    return bytes.data();
  }

  const RecordSource* source_;
  boost::unordered_flat_map<std::uint64_t, Held> held_;
  std::size_t bytes_ = 0;
  std::size_t cold_bytes_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
