#pragma once

#include "index/sampling/chain_set.h"
#include "storage/generations/manifest.h"

namespace mvdb {

/// Appends the values that are stored for a variable's marginal.
void PackMarginal(const Estimate& estimate, MixingDoubt doubt, std::vector<Datum>& values);

/// Lays out the worlds of sampled partitions for the index.
class WorldPacker {
 public:
  /// Runs the chains. A variable's address is its place among theirs.
  SamplingSummary Add(ChainSet& chains);
  /// Takes the worlds of another index of this format.
  SamplingSummary AddCopy(const IndexDirectory& directory, SamplingSummary summary, Pager& pager);
  void Finish(IndexDirectory& directory) const;

 private:
  std::vector<Datum> marginals_;
  std::vector<Datum> words_;
};

/// The worlds that a build has stored for one partition.
class StoredWorlds final : public Worlds {
 public:
  StoredWorlds(const IndexDirectory& directory, const SamplingSummary& summary, Pager& pager)
      : summary_(&summary),
        has_doubts_(directory.has_doubts),
        places_(directory.variable_addresses, &pager),
        marginals_(directory.sampled_marginals, &pager),
        words_(directory.sampled_worlds, &pager),
        resampled_(directory.resampled, nullptr) {}

  std::size_t words() override { return summary_->words; }
  MixingDoubt DoubtAbout(VariableId variable) override;
  Estimate EstimateOf(VariableId variable) override;
  void Read(VariableId variable, std::span<std::uint64_t> trace) override;

 private:
  /// Some values of a variable, wherever they lie.
  struct Values {
    ArrayReader* array;
    std::uint64_t first;

    Datum operator[](std::uint64_t i) const { return (*array)[first + i]; }
  };

  Values MarginalOf(VariableId variable);
  Values WordsOf(VariableId variable);

  const SamplingSummary* summary_;
  bool has_doubts_;
  ArrayReader places_;
  ArrayReader marginals_;
  ArrayReader words_;
  ArrayReader resampled_;
};

}  // namespace mvdb
