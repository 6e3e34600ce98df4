#pragma once

#include <memory>
#include <span>
#include <vector>

#include "index/compile/partition_compiler.h"

namespace mvdb {

/// A weight that learning changes: that of a variable, or of one of a partition's factors.
struct WeightParameter {
  static constexpr std::uint32_t kVariable = ~std::uint32_t{0};

  Formula formula;
  std::uint32_t factor = kVariable;
  /// Its index among all the log weights, which are relative to those that the model was grounded
  /// with.
  std::uint32_t index = 0;
};

/// The worlds of one partition, compiled once and then weighed again and again.
class PartitionFunction {
 public:
  virtual ~PartitionFunction() = default;

  /// The logarithm of the weight of all its worlds, when each in which a parameter holds is
  /// multiplied by the exponential of its shift. The derivative by a shift is the probability that
  /// it holds, and these go to `marginals` in the order of the parameters.
  virtual double Weigh(std::span<const double> shifts, std::span<double> marginals) = 0;

  virtual bool is_exact() const { return true; }
  /// A sampled one is only right near the shifts that it last drew worlds at, and up to a constant.
  virtual bool is_sampled() const { return false; }
  virtual void DrawAt(std::span<const double> /*shifts*/, std::uint64_t /*seed*/,
                      double /*seconds*/) {}
};

/// Throws as a build does if the factors have no world, or are too wide and may not be sampled.
std::unique_ptr<PartitionFunction> MakePartitionFunction(std::span<const Factor> factors,
                                                         std::vector<WeightParameter> parameters,
                                                         PartitionCompiler& compiler,
                                                         GroundModel& model,
                                                         const Settings& settings, Budget& budget);

}  // namespace mvdb
