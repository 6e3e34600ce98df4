#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "base/running/budget.h"
#include "storage/generations/database_folder.h"
#include "storage/generations/hot_tier.h"
#include "storage/generations/manifest.h"

namespace mvdb {

class Rocks;

struct FamilySize {
  std::string_view name;
  std::uint64_t records = 0;
  std::uint64_t bytes = 0;
};

struct TableFile {
  std::filesystem::path path;
  RecordKey first;
  RecordKey last;
};

/// One generation, open for reading. Opening reads only the manifest. Safe to share among threads.
class Generation final : public RecordSource {
 public:
  /// Opens the current generation of `database`. With a null `hot`, every record is read cold.
  Generation(const std::filesystem::path& database, std::shared_ptr<HotTier> hot);
  Generation(std::filesystem::path database, GenerationLease lease, std::shared_ptr<HotTier> hot);
  Generation(const Generation&) = delete;
  Generation& operator=(const Generation&) = delete;

  /// The last reader of an outdated generation removes it.
  ~Generation() override;

  std::uint64_t number() const { return lease_.number; }
  std::uint32_t format_version() const { return lease_.checksums.format_version; }
  std::uint64_t identity() const { return lease_.checksums.identity; }
  bool IsNewest() const { return IsNewestGeneration(database_, lease_); }
  /// False once its folder has been removed, though another may have its name.
  bool IsInPlace() const { return lease_.lock.IsAt(lease_.path); }
  const Manifest& manifest() const { return manifest_; }
  const std::filesystem::path& path() const { return lease_.path; }

  std::shared_ptr<const Record> Fetch(const RecordKey& key) const override;

  /// Reads a record from RocksDB, past the hot tier.
  std::shared_ptr<const Record> FetchCold(const RecordKey& key) const;

  std::vector<FamilySize> FamilySizes() const;
  std::vector<TableFile> Files() const;

  /// Checks the checksum of every block of every table file.
  void VerifyChecksums() const;
  /// Says that the checksums of `next` have passed, which spares reading it when this one closes.
  void NoteVerified(const Generation& next) const { verified_ = next.identity(); }

 private:
  std::filesystem::path database_;
  GenerationLease lease_;
  std::unique_ptr<Rocks> rocks_;
  Manifest manifest_;
  std::shared_ptr<HotTier> hot_;
  HotTier::Owner owner_;
  mutable std::atomic<std::uint64_t> verified_ = 0;
};

}  // namespace mvdb
