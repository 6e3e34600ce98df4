#pragma once

#include "index/circuits/estimate.h"
#include "index/eliminate/tree_plan.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// The indexes of the formulas, in groups that are independent given the evidence.
Lists<std::uint32_t> IndependentGroups(std::span<const Formula> formulas, Evidence& evidence);

/// One elimination, given the evidence, that tells when each of the formulas holds. None of them is
/// a constant, or reads a sampled tuple.
TreePlan PlanWatching(std::span<const Formula> formulas, Evidence& evidence, const Effort& effort);

/// A list of formulas that are solved in turn. When the SharingRule says so, it tries all the rest
/// together, by two passes over one junction tree. So the rows of a recursive chain of n steps cost
/// n, and not n squared.
class Together {
 public:
  /// `can_solve` says whether some of the formulas read only exact partitions.
  Together(std::span<const Formula> formulas, Evidence& evidence,
           std::function<bool(std::span<const Formula>)> can_solve)
      : formulas_(formulas), evidence_(&evidence), can_solve_(std::move(can_solve)) {}

  /// The probability at `index`, if it is known. Indexes ascend, and the caller solves the others
  /// before it calls again.
  std::optional<Estimate> Next(std::size_t index);

 private:
  bool IsKnown(std::size_t index) const { return index < masses_.size() && masses_[index]; }
  bool SolveFrom(std::size_t first, const Effort& effort);
  bool SolveGroup(std::span<const std::size_t> members, const Effort& effort);

  std::span<const Formula> formulas_;
  Evidence* evidence_;
  std::function<bool(std::span<const Formula>)> can_solve_;
  std::vector<std::optional<Mass>> masses_;
  SharingRule rule_;
  /// When the caller began on a formula of its own.
  std::optional<std::uint64_t> start_;
  bool may_try_ = true;
};

}  // namespace mvdb
