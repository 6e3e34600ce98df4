#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>

#include "base/hasher.h"
#include "index/compile/partition_compiler.h"
#include "index/sampling/stored_worlds.h"

namespace mvdb {

/// For each partition in `IndexDirectory::fingerprints`.
inline constexpr std::uint64_t kFingerprintValues = 5;

/// Stands for all that a partition's compiled or sampled form depends on, but for the settings: its
/// formulas and weights, with each variable known only by its rank. `variables` gets those,
/// ascending.
Fingerprint FingerprintOf(std::span<const Factor> factors, GroundModel& model,
                          std::vector<VariableId>& variables);

/// Records in `index` the settings that it is made under.
void StampSettings(const Settings& settings, IndexDirectory& index);
/// Whether the same view tuples would give the same index under these settings.
bool SuitsSettings(const IndexDirectory& index, const Settings& settings);

/// The costly partitions of an earlier generation, to copy in place of compiling or sampling them.
/// Safe to share among threads.
class PreviousIndex {
 public:
  PreviousIndex(const IndexDirectory& directory, const RecordSource& records,
                const Settings& settings, Budget& budget);

  /// Adds the partition to `packers` if it is there, as `id`. One that is sampled then needs
  /// CopyWorlds.
  std::optional<CompiledPartition> Copy(PartitionId id, std::span<const Factor> factors,
                                        GroundModel& model, Packers& packers) const;
  /// Nothing unless the partition was sampled there, and as it would be now.
  std::optional<SamplingSummary> CopyWorlds(const Fingerprint& print, WorldPacker& packer) const;

 private:
  struct Stored {
    PartitionId id;
    std::uint32_t width;
  };

  const IndexDirectory* directory_;
  const RecordSource* records_;
  Budget* budget_;
  std::map<Fingerprint, Stored> partitions_;
  /// The index of each sampled partition among those.
  std::map<Fingerprint, std::size_t> sampled_;
  bool has_same_sampling_ = false;
  /// The numbers of view tuples of `partitions_`, which spare most partitions a fingerprint.
  std::set<std::size_t> sizes_;
};

}  // namespace mvdb
