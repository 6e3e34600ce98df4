#pragma once

#include <filesystem>
#include <memory>

#include "storage/generations/generation.h"

namespace mvdb {

/// What changes have added to a generation.
struct DeltaSize {
  std::uint64_t commits = 0;
  /// About the memory that it takes, and so a measure of the time to read it from the log.
  std::uint64_t bytes = 0;
};

/// A generation with the changes since then, as of one version. A copy shares nearly everything,
/// and only an Editor changes one. Otherwise it is safe to share among threads.
class Snapshot final : public RecordSource {
 public:
  explicit Snapshot(std::shared_ptr<const Generation> generation);
  Snapshot(const Snapshot& other) : Snapshot(other, other.generation_) {}
  /// The same over `generation`, which has the same records.
  Snapshot(const Snapshot& other, std::shared_ptr<const Generation> generation);
  Snapshot& operator=(const Snapshot&) = delete;

  const Generation& generation() const { return *generation_; }
  const std::shared_ptr<const Generation>& shared_generation() const { return generation_; }
  std::uint64_t version() const { return version_; }
  const DeltaSize& delta() const { return delta_; }

  const Manifest& manifest() const { return manifest_; }
  const VariableTuples& variables() const { return variables_; }

  /// The model's relations, and then its sources.
  std::vector<const Relation*> Catalog() const;

  std::shared_ptr<const Record> Fetch(const RecordKey& key) const override;

 private:
  friend class Editor;

  std::shared_ptr<const Generation> generation_;
  Manifest manifest_;
  VariableTuples variables_;
  PersistentMap<std::shared_ptr<const Record>> records_;
  std::uint64_t version_;
  DeltaSize delta_;
};

}  // namespace mvdb
