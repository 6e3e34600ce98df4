#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "index/compile/shape.h"
#include "index/order/order_search.h"
#include "index/partition.h"

namespace mvdb {

struct CompiledPartition {
  PartitionKind kind = PartitionKind::kObdd;
  /// A sampled partition has only the variables.
  Diagram diagram;
  std::uint32_t width = 0;
};

/// Compiles partitions one after another, and each distinct shape once. For one thread.
class PartitionCompiler {
 public:
  PartitionCompiler(GroundModel& model, Budget& budget, bool approximate)
      : model_(&model), budget_(&budget), approximate_(approximate), synthesizer_(budget) {}

  /// The result lasts until the next call. Throws when the factors have no possible world, or pass
  /// the budget, naming them either way. With `approximate`, one with too many nodes is sampled.
  const CompiledPartition& Compile(std::span<const Factor> factors);

 private:
  struct KeyHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  std::shared_ptr<const Shape> ShapeOf(std::span<const Factor> factors);
  bool EncodeFlatKey(std::span<const Factor> factors);
  void Remember(std::string_view key, std::shared_ptr<const Shape> shape);
  Circuit& Cut(std::span<const Factor> factors, bool& is_inversion_free);

  /// Null for a shape that is left to sampling.
  std::shared_ptr<const Shape> MakeShape(const Circuit& circuit, std::span<const Factor> factors,
                                         bool is_inversion_free);
  std::string Describe(const Circuit& circuit, std::span<const Factor> factors) const;

  GroundModel* model_;
  Budget* budget_;
  bool approximate_;
  CircuitCutter cutter_;
  Synthesizer synthesizer_;
  std::vector<Formula> roots_;
  std::vector<VariableId> variables_;
  std::vector<std::uint32_t> key_;
  boost::unordered_flat_map<std::string, std::shared_ptr<const Shape>, KeyHash, std::equal_to<>>
      shapes_;
  std::size_t cached_size_ = 0;
  CompiledPartition compiled_;
};

}  // namespace mvdb
