#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/containers.h"
#include "index/circuits/factor.h"
#include "index/circuits/variable_source.h"

namespace mvdb {

/// What the compiler asks about a model. Safe to call from several threads.
class GroundModel : public VariableSource {
 public:
  virtual const GateSource& gates() const = 0;

  virtual std::string ViewName(std::uint32_t view) = 0;
  /// Puts variables in the order of the paper's section 4.2, if their views are inversion-free.
  virtual bool SortIfInversionFree(std::span<const Factor> factors,
                                   std::span<VariableId> variables) = 0;
};

/// Splits view tuples into partitions: the connected components of the variables that they share.
/// These are at least as fine as those of any separator variable, and are never synthesised
/// together.
///
/// Factors that change no probability are dropped. A weight of 0 becomes a hard factor on the
/// negation, and a hard conjunction becomes its conjuncts, which may fall in different partitions.
/// `has_shared_constraints` is as in IndexDirectory.
Lists<Factor> FindPartitions(GroundModel& model, std::vector<Factor> factors,
                             bool* has_shared_constraints = nullptr);

/// Throws the error for factors whose hard ones cannot all hold, naming those that clash.
/// They are over the model's gates, unless `gates` are given.
[[noreturn]] void ThrowNoPossibleWorld(GroundModel& model, std::span<const Factor> factors,
                                       const GateSource* gates = nullptr);

}  // namespace mvdb
