#include "storage/generations/generation.h"

#include "base/running/work.h"
#include "storage/generations/rocks.h"

namespace mvdb {

Generation::Generation(const std::filesystem::path& database, std::shared_ptr<HotTier> hot)
    : Generation(database, LeaseNewestGeneration(database), std::move(hot)) {}

Generation::Generation(std::filesystem::path database, GenerationLease lease,
                       std::shared_ptr<HotTier> hot)
    : database_(std::move(database)),
      lease_(std::move(lease)),
      rocks_(std::make_unique<Rocks>(lease_.path, Rocks::Mode::kReadOnly)),
      manifest_(Manifest::Decode(*FetchCold({Family::kMetadata, 0, 0}))),
      hot_(std::move(hot)),
      owner_(hot_ ? hot_->NewOwner() : 0) {}

Generation::~Generation() {
  if (hot_) hot_->Forget(owner_);
  rocks_.reset();
  lease_.lock = File();
  RemoveUnusedGenerations(database_, verified_);
}

std::shared_ptr<const Record> Generation::Fetch(const RecordKey& key) const {
  if (!hot_) return FetchCold(key);
  if (auto mapped = hot_->Find(owner_, key)) return mapped;
  return hot_->Offer(owner_, key, FetchCold(key));
}

std::shared_ptr<const Record> Generation::FetchCold(const RecordKey& key) const {
  const BudgetScope unmetered(nullptr);  // RocksDB is not safe under exceptions.
  rocksdb::PinnableSlice value;
  const rocksdb::Status status =
      rocks_->db().Get(rocksdb::ReadOptions(), rocks_->handle(key.family), key.Encode(), &value);
  if (!status.ok()) CheckRocks(status, "read " + key.Describe());
  return MakeVerifiedRecord(key, value.ToStringView());
}

std::vector<FamilySize> Generation::FamilySizes() const {
  std::vector<FamilySize> sizes;
  for (const std::string_view name : kFamilyNames) {
    rocksdb::ColumnFamilyHandle* handle = rocks_->handle(static_cast<Family>(sizes.size()));
    FamilySize& size = sizes.emplace_back(FamilySize{name});
    rocksdb::TablePropertiesCollection files;
    CheckRocks(rocks_->db().GetPropertiesOfAllTables(handle, &files), "read table properties");
    for (const auto& [path, properties] : files) size.records += properties->num_entries;
    rocks_->db().GetIntProperty(handle, rocksdb::DB::Properties::kLiveSstFilesSize, &size.bytes);
  }
  return sizes;
}

std::vector<TableFile> Generation::Files() const {
  std::vector<rocksdb::LiveFileMetaData> live;
  rocks_->db().GetLiveFilesMetaData(&live);
  std::vector<TableFile> files;
  for (const rocksdb::LiveFileMetaData& file : live) {
    const auto family = static_cast<Family>(
        std::ranges::find(kFamilyNames, file.column_family_name) - kFamilyNames.begin());
    files.push_back({lease_.path / file.relative_filename,
                     RecordKey::Decode(family, file.smallestkey),
                     RecordKey::Decode(family, file.largestkey)});
  }
  return files;
}

void Generation::VerifyChecksums() const {
  rocks_->VerifyChecksums();
}

}  // namespace mvdb
