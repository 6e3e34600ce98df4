#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "index/circuits/circuit.h"
#include "index/circuits/variable_source.h"
#include "index/infer/exact/effort.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// What every method reads. It lasts as long as a query.
struct SolverContext {
  IndexReader* index = nullptr;
  VariableSource* variables = nullptr;
  /// Gates are added to it, for the caller to truncate.
  Lineage* lineage = nullptr;
  Budget* budget = nullptr;
};

/// A conjunction that does not split into independent parts, and what is wanted of it.
struct Problem : SolverContext {
  enum class Goal : std::uint8_t { kProbability, kConditioning };

  std::span<const Formula> conjuncts;
  /// The same conjuncts, cut out of the lineage.
  const Circuit* circuit = nullptr;
  Goal goal = Goal::kProbability;
  Effort effort;
};

/// What a method expects to cost, in steps.
struct CostEstimate {
  /// What it will surely take, roughly. Infinite if nothing within the limits is sure.
  double steps = kInfinity;
  /// A method may turn out far cheaper than it can promise. These are the steps that this is worth
  /// risking before other methods are planned, and when no method is sure to fit.
  double first_trial = 0;
  double last_trial = 0;
};

/// One way to solve one Problem exactly. It throws only if the request has failed.
class ExactMethod {
 public:
  virtual ~ExactMethod() = default;

  /// As the setting `lineage_method` calls it.
  virtual std::string_view name() const = 0;

  /// Whether Estimate takes no more than a few walks over the circuit.
  virtual bool is_quick_to_estimate() const { return true; }
  /// Nothing if the method does not apply. It comes before any run, and is worked out only once.
  virtual std::optional<CostEstimate> Estimate() = 0;

  // These give nothing if they pass `steps` or a limit of the budget. A method that knows its cost
  // exactly need not look at `steps`, since it is planned only if that cost is within them.

  virtual std::optional<Mass> Solve(StepBudget steps) = 0;
  /// The worlds in which the conjunction holds, which is possible: a partition over its variables
  /// and all of the partitions that it touches.
  virtual std::optional<Overlay> Condition(StepBudget /*steps*/) { return std::nullopt; }

  /// Why it has not succeeded, naming a setting only if raising it could work. It may be empty.
  virtual std::string WhyNot() const { return {}; }
};

}  // namespace mvdb
