#pragma once

#include <optional>

#include "index/compile/partition_compiler.h"

namespace mvdb {

/// What compiling would make of some view tuples, by the choices that it makes itself.
class Forecast {
 public:
  Forecast(GroundModel& model, Settings settings, Budget& budget);

  /// In the order of `partitions`.
  std::vector<CompiledPartition> Of(const Lists<Factor>& partitions);
  /// Whether no partition of these would be sampled.
  bool IsExact(std::vector<Factor> factors);
  /// The least of some round probabilities such that it is so without the tuples below it.
  std::optional<double> FindCutOff(const std::vector<Factor>& factors);

 private:
  GroundModel* model_;
  Settings settings_;
  Budget* budget_;
};

}  // namespace mvdb
