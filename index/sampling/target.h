#pragma once

#include "index/sampling/moves/group_finder.h"
#include "index/sampling/moves/structure.h"
#include "index/sat/hard_constraints.h"

namespace mvdb {

/// The distribution that some chains sample, with all that is known of it before they run.
class Target {
 public:
  /// `gates` must outlive it. `work` is the steps that all the sampling may take.
  Target(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
         double work, Budget& budget);

  /// All else needs it to be true.
  bool HasWorld();
  /// A world near `wanted` that the hard factors outside the solved groups allow.
  /// With `is_greedy`, the variables with the strongest odds are the first to get their wish.
  std::vector<bool> WorldNear(std::vector<bool> wanted, Random& random, bool is_greedy);
  /// Whether those hard factors are proven to allow a variable no other value.
  bool Forces(std::uint32_t variable, bool value);

  const Network network;
  SolvedGroups solved;

 private:
  /// Only while it is made.
  std::optional<GroupFinder> finder_;

 public:
  const Structure structure;

 private:
  const GateSource* gates_;
  std::vector<Factor> unsolved_;
  /// Only if a world needs a search.
  std::optional<HardConstraints> constraints_;
};

}  // namespace mvdb
