#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <vector>

#include "index/infer/inference.h"
#include "query/joins/aggregate_solver.h"
#include "query/recursion/drawn_worlds.h"

namespace mvdb {

/// One batch of drawn worlds, in which formulas and aggregates have plain values. The gates that
/// are made while it lives are forgotten with it.
class WorldBatch final : public DrawnWorlds, public AggregateSolver {
 public:
  /// Is asked once for each variable that matters.
  using Draw = std::function<WorldSet(VariableId)>;

  /// Only the `kept` worlds count, since the others break the evidence.
  WorldBatch(Lineage& lineage, Budget& budget, const WorldSet& kept, Draw draw)
      : lineage_(&lineage),
        temporary_(lineage),
        kept_(kept),
        draw_(std::move(draw)),
        memory_(budget) {
    while (end_ > 0 && !kept_[end_ - 1]) --end_;
  }

  WorldSet Where(Formula formula) override;
  Formula FormulaFor(const WorldSet& worlds) override;

  std::optional<Distribution> DistributionOf(const Aggregation& aggregation,
                                             bool lists_values) override;
  Formula AnyOf(const Distribution& states, std::span<const std::size_t> indexes) override;
  /// The values mean nothing. Each row's tag is for SumsOf.
  Means MeansOf(const Lists<AggregateTerm>& terms, std::span<const Type> types) override;

  /// An aggregate, added up over the worlds of each chain, and the most that its size could be in
  /// one.
  struct Sum {
    ByChain totals{};
    double reach = 0;
  };
  std::span<const Sum> SumsOf(Datum tag) const { return sums_[static_cast<std::size_t>(tag - 1)]; }

  /// How many of some worlds each chain has.
  static ByChain Count(const WorldSet& worlds);

 private:
  Lineage* lineage_;
  TemporaryGates temporary_;
  WorldSet kept_;
  /// One past the last that is kept.
  std::size_t end_ = kept_.size();
  Draw draw_;
  /// By the bits of a formula that is not negated.
  boost::unordered_flat_map<std::uint32_t, WorldSet> known_;
  /// For each state of the last distribution.
  std::vector<WorldSet> states_;
  Lists<Sum> sums_;
  Reservation memory_;
};

}  // namespace mvdb
