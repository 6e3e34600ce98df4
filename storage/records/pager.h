#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <mutex>
#include <vector>

#include "base/running/budget.h"
#include "storage/records/packed_array.h"
#include "storage/records/record.h"

namespace mvdb {

/// The records that one query has read. It holds each until the query ends, so pointers into them
/// stay valid and the hot tier cannot unmap them. For one thread.
class Pager {
 public:
  Pager(const RecordSource& source, Budget& budget) : source_(&source), memory_(budget) {}
  /// One for another thread of the same query. What either holds from now on is read only once.
  Pager(Pager& other, Budget& budget);

  /// The start of the record's FlatBuffer.
  const void* Get(const RecordKey& key) {
    const auto found = held_.find(key.Packed());
    return found != held_.end() ? found->second.bytes : Hold(key);
  }

  /// A record that is only passed through, which the caller holds for as long as it needs.
  std::shared_ptr<const Record> Borrow(const RecordKey& key);

  /// Room for a view of each page of an array, which its readers fill in. They are null at first.
  PackedView* PageTable(Family family, std::uint32_t array, std::size_t pages);

  std::size_t records_read() const { return held_.size() + borrowed_; }
  /// Of those that it holds.
  std::size_t bytes_read() const { return bytes_; }

 private:
  struct Held {
    const void* bytes;
    std::shared_ptr<const Record> record;
  };
  struct Shared {
    std::mutex mutex;
    boost::unordered_flat_map<std::uint64_t, std::weak_ptr<const Record>> records;
  };

  const void* Hold(const RecordKey& key);
  std::shared_ptr<const Record> FindShared(const RecordKey& key) const;

  const RecordSource* source_;
  boost::unordered_flat_map<std::uint64_t, Held> held_;
  boost::unordered_flat_map<std::uint64_t, std::vector<PackedView>> page_tables_;
  std::shared_ptr<Shared> shared_;
  std::size_t borrowed_ = 0;
  std::size_t bytes_ = 0;
  std::size_t cold_bytes_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
