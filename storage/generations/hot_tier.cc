#include "storage/generations/hot_tier.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text/text.h"

namespace mvdb {
namespace {

/// Linux allows a process 65,530 mappings, and malloc and thread stacks need their share.
constexpr std::size_t kMostMappings = 48'000;

/// Mapping costs several times a cold read, so a full tier evicts only for a record that keeps
/// missing. One scan, or uniform traffic over more than fits, then leaves it nearly alone.
constexpr unsigned kMissesToEvict = 4;

std::uint64_t MappedSize(std::size_t bytes) {
  static const auto page = static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
  return (bytes + page - 1) / page * page;
}

class MappedRecord final : public Record {
 public:
  MappedRecord(void* address, std::size_t size) : address_(address), size_(size) {}
  MappedRecord(const MappedRecord&) = delete;
  MappedRecord& operator=(const MappedRecord&) = delete;
  ~MappedRecord() override { munmap(address_, size_); }

  std::span<const std::byte> bytes() const override {
    return {static_cast<const std::byte*>(address_), size_};
  }
  bool mapped() const override { return true; }

 private:
  void* address_;
  std::size_t size_;
};

/// Null when the system has no room for another mapping.
std::shared_ptr<const Record> Map(std::span<const std::byte> bytes) {
  const File file(memfd_create("mvdb-hot", MFD_CLOEXEC | MFD_ALLOW_SEALING), {});
  const int descriptor = file.descriptor();
  if (descriptor < 0 || write(descriptor, bytes.data(), bytes.size()) != std::ssize(bytes) ||
      fcntl(descriptor, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) !=
          0) {
    return nullptr;
  }
  void* address = mmap(nullptr, bytes.size(), PROT_READ, MAP_PRIVATE | MAP_POPULATE, descriptor, 0);
  if (address == MAP_FAILED) return nullptr;
  return std::make_shared<MappedRecord>(address, bytes.size());
}

}  // namespace

HotTier::HotTier(std::uint64_t budget_bytes) {
  stats_.budget_bytes = budget_bytes;
}

HotTier::Owner HotTier::NewOwner() {
  const std::lock_guard lock(mutex_);
  return next_owner_++;
}

std::shared_ptr<const Record> HotTier::Find(Owner owner, const RecordKey& key) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find({owner, key.Packed()});
  if (found == entries_.end()) {
    ++stats_.misses;
    return nullptr;
  }
  ++stats_.hits;
  found->second.used = true;
  return found->second.record;
}

std::shared_ptr<const Record> HotTier::Offer(Owner owner, const RecordKey& key,
                                             std::shared_ptr<const Record> record) {
  const Key entry_key{owner, key.Packed()};
  const std::uint64_t bytes = MappedSize(record->bytes().size());
  {
    std::vector<std::shared_ptr<const Record>> evicted;  // Unmapped once the lock is released.
    const std::lock_guard lock(mutex_);
    if (!Reserve(entry_key, bytes, evicted)) return record;
  }
  std::shared_ptr<const Record> mapped = Map(record->bytes());
  const std::lock_guard lock(mutex_);
  if (mapped && entries_.emplace(entry_key, Entry{mapped}).second) {
    clock_.push_back(entry_key);
    return mapped;
  }
  stats_.mapped_bytes -= bytes;
  return record;
}

bool HotTier::HasRoom(std::uint64_t bytes) const {
  return stats_.mapped_bytes + bytes <= stats_.budget_bytes && entries_.size() < kMostMappings;
}

bool HotTier::Reserve(const Key& key, std::uint64_t bytes,
                      std::vector<std::shared_ptr<const Record>>& evicted) {
  if (bytes > stats_.budget_bytes) return false;
  if (entries_.size() >= kMostMappings && !std::exchange(has_warned_, true)) {
    Log(LogLevel::kWarn,
        "the hot tier holds {} records, all that a process can map, in only {}; build with a "
        "larger chunk_nodes to use more of hot_bytes",
        WithCommas(kMostMappings), FormatBytes(stats_.mapped_bytes));
  }
  if (!HasRoom(bytes)) {
    constexpr std::size_t kFewestRemembered = 64;
    if (recent_misses_.size() > entries_.size() + kFewestRemembered) recent_misses_.clear();
    if (++recent_misses_[key] < kMissesToEvict) return false;
    recent_misses_.erase(key);
  }
  for (std::size_t steps = 2 * clock_.size(); steps > 0 && !HasRoom(bytes); --steps) {
    if (clock_.empty()) break;
    const auto entry = entries_.find(clock_.front());
    clock_.pop_front();
    // New references are only made under the lock, so a count of 1 means that no query holds it.
    if (std::exchange(entry->second.used, false) || entry->second.record.use_count() > 1) {
      clock_.push_back(entry->first);
      continue;
    }
    stats_.mapped_bytes -= MappedSize(entry->second.record->bytes().size());
    ++stats_.evictions;
    evicted.push_back(std::move(entry->second.record));
    entries_.erase(entry);
  }
  if (!HasRoom(bytes)) return false;
  stats_.mapped_bytes += bytes;
  return true;
}

void HotTier::Forget(Owner owner) {
  std::vector<std::shared_ptr<const Record>> dropped;
  const std::lock_guard lock(mutex_);
  std::erase_if(clock_, [&](const Key& key) {
    if (key.first != owner) return false;
    const auto entry = entries_.find(key);
    stats_.mapped_bytes -= MappedSize(entry->second.record->bytes().size());
    dropped.push_back(std::move(entry->second.record));
    entries_.erase(entry);
    return true;
  });
}

HotTierStats HotTier::stats() const {
  const std::lock_guard lock(mutex_);
  HotTierStats stats = stats_;
  stats.records = entries_.size();
  return stats;
}

}  // namespace mvdb
