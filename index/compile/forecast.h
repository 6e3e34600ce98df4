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
  /// Whether no partition of these would be sampled, were the tuples less likely than `cut_off`
  /// left out.
  bool IsExact(std::vector<Factor> factors, double cut_off = 0);
  /// The least of some round probabilities for which it is so.
  std::optional<double> FindCutOff(const std::vector<Factor>& factors);

 private:
  GroundModel* model_;
  Settings settings_;
  Budget* budget_;
};

}  // namespace mvdb
