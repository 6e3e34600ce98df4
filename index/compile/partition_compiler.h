#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/hasher.h"
#include "index/compile/ground_model.h"
#include "index/obdd/chunk_packer.h"
#include "index/obdd/shape.h"
#include "index/order/order_search.h"
#include "index/tree/tree_packer.h"
#include "mvdb/settings.h"

namespace mvdb {

struct PackedChunks {
  std::vector<Chunk> obdds;
  std::vector<std::string> trees;
};

/// Where compiled partitions go.
struct Packers {
  explicit Packers(std::size_t chunk_nodes) : obdds(chunk_nodes), trees(chunk_nodes) {}

  /// Takes over the whole partitions in `other`.
  void Adopt(Packers& other);
  PackedChunks Finish() {
    Adopt(*this);
    return std::move(adopted);
  }

  ChunkPacker obdds;
  TreePacker trees;
  PackedChunks adopted;
};

struct CompiledPartition {
  PartitionKind kind = PartitionKind::kObdd;
  PartitionSummary summary;
  /// Those of a sampled partition, which no chunk lists.
  std::vector<VariableId> variables;
  /// Set if it is worth reusing.
  std::optional<Fingerprint> fingerprint;
  bool is_copy = false;
};

/// Compiles partitions one after another, each in the form that is estimated to be cheaper, and
/// each distinct OBDD once. For one thread.
class PartitionCompiler {
 public:
  PartitionCompiler(GroundModel& model, const Settings& settings, Budget& budget)
      : model_(&model),
        settings_(&settings),
        budget_(&budget),
        synthesizer_(std::make_unique<Synthesizer>(budget)) {}

  /// Throws when the factors have no possible world, or pass the budget, naming them either way.
  /// With `approximate`, one that is too large, or runs out of time or memory, is left to sampling.
  CompiledPartition Compile(PartitionId id, std::span<const Factor> factors, Packers& packers);
  /// What Compile would make with `approximate`, without calibrating or packing anything.
  CompiledPartition Foresee(PartitionId id, std::span<const Factor> factors);

  /// An OBDD, a plan for a tree, or nothing for sampling.
  using Form = std::variant<std::shared_ptr<const Shape>, TreePlan, std::monostate>;
  /// The cheapest form, without weights. `variables` are then those of its circuit.
  Form FormOf(std::span<const Factor> factors);
  const std::vector<VariableId>& variables() const { return variables_; }

 private:
  struct KeyHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  CompiledPartition Summarise(PartitionId id, const Form& form) const;
  void Pack(const Form& form, std::span<const Factor> factors, Packers& packers,
            PartitionSummary& summary);

  bool EncodeFlatKey(std::span<const Factor> factors);
  void Remember(std::string_view key, std::shared_ptr<const Shape> shape);
  Circuit& Cut(std::span<const Factor> factors, bool& is_inversion_free);

  Form Choose(const Circuit& circuit, std::span<const Factor> factors, bool is_inversion_free,
              OrderSearch& search);
  std::shared_ptr<const Shape> ShapeOf(const Circuit& circuit, std::optional<NodeId> root,
                                       std::span<const Factor> factors);
  std::string Describe(std::span<const Factor> factors) const;
  Error Naming(const Error& error, std::span<const Factor> factors,
               const std::string& note = {}) const;

  GroundModel* model_;
  const Settings* settings_;
  Budget* budget_;
  CircuitCutter cutter_;
  std::unique_ptr<Synthesizer> synthesizer_;
  std::vector<Formula> roots_;
  std::vector<VariableId> variables_;
  std::vector<std::uint32_t> key_;
  boost::unordered_flat_map<std::string, std::shared_ptr<const Shape>, KeyHash, std::equal_to<>>
      shapes_;
  std::size_t cached_size_ = 0;
  /// The keys of the circuits that were left to sampling.
  std::set<std::vector<std::uint32_t>> too_large_;
  Diagram diagram_;
};

}  // namespace mvdb
