#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "storage/records/record.h"

namespace mvdb {

struct HotTierStats {
  std::uint64_t mapped_bytes = 0;
  std::uint64_t budget_bytes = 0;
  std::uint64_t records = 0;
  std::uint64_t hits = 0;
  std::uint64_t misses = 0;
  std::uint64_t evictions = 0;
};

/// Keeps the records that queries use memory-mapped, verified once and then read in place.
///
/// Each mapping is of a sealed memfd: a file with no name, which the kernel lets nobody write to or
/// truncate. A cache file on disk could be damaged while it is mapped, and that is a wrong number
/// or a SIGBUS which no checksum prevents; it would also need a writable folder. The tier holds
/// nothing that RocksDB does not, and refills on demand.
///
/// Eviction is by CLOCK, and passes over records that a query holds, so the mapped bytes never
/// exceed the budget. Safe to share among threads, and among the generations of one process.
class HotTier {
 public:
  /// Tells the records of one open generation from another's.
  using Owner = std::uint64_t;

  explicit HotTier(std::uint64_t budget_bytes);

  Owner NewOwner();

  /// The mapped record, or null.
  std::shared_ptr<const Record> Find(Owner owner, const RecordKey& key);

  /// Offers a record that was just read. Returns its mapped copy if it was admitted, else itself.
  std::shared_ptr<const Record> Offer(Owner owner, const RecordKey& key,
                                      std::shared_ptr<const Record> record);

  /// Unmaps the records of a generation that is closing.
  void Forget(Owner owner);

  HotTierStats stats() const;

 private:
  using Key = std::pair<Owner, std::uint64_t>;

  struct Entry {
    std::shared_ptr<const Record> record;
    bool used = false;
  };

  bool Reserve(const Key& key, std::uint64_t bytes,
               std::vector<std::shared_ptr<const Record>>& evicted);
  bool HasRoom(std::uint64_t bytes) const;

  mutable std::mutex mutex_;
  boost::unordered_flat_map<Key, Entry> entries_;
  std::deque<Key> clock_;
  /// How often each record has missed lately while the tier was full.
  boost::unordered_flat_map<Key, unsigned> recent_misses_;
  HotTierStats stats_;
  Owner next_owner_ = 0;
  bool has_warned_ = false;
};

}  // namespace mvdb
