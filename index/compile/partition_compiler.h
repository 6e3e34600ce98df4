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
#include "index/clusters/dense_model.h"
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

  PackedChunks Finish() { return {obdds.Finish(), trees.Finish()}; }

  ChunkPacker obdds;
  TreePacker trees;
};

struct CompiledPartition {
  PartitionKind kind = PartitionKind::kObdd;
  PartitionSummary summary;
  /// Those of a sampled partition, which no chunk lists.
  std::vector<VariableId> variables;
  /// What is stored of a dense one.
  std::vector<Datum> dense;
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
        synthesizer_(std::in_place, budget) {}

  /// Throws when the factors have no possible world, or pass the budget, naming them either way.
  /// With `approximate`, one that would not fit the limits is left to sampling.
  CompiledPartition Compile(PartitionId id, std::span<const Factor> factors, Packers& packers);
  /// What Compile would make with `approximate`, without calibrating or packing anything.
  CompiledPartition Foresee(PartitionId id, std::span<const Factor> factors);

  /// Whether Compile would solve them exactly; nothing if they plainly have no world.
  std::optional<bool> IsExact(std::span<const Factor> factors);

  /// Factors that have no exact form.
  struct Unsolved {
    std::string reason;
    bool has_world = true;
  };
  using Form =
      std::variant<std::shared_ptr<const Shape>, TreePlan, std::shared_ptr<DenseModel>, Unsolved>;
  /// The cheapest form, without weights. `variables` are then those of its circuit. It throws as
  /// Compile does.
  Form FormOf(std::span<const Factor> factors);
  const std::vector<VariableId>& variables() const { return variables_; }

 private:
  struct KeyHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  CompiledPartition Summarise(PartitionId id, const Form& form) const;
  void Pack(const Form& form, std::span<const Factor> factors, Packers& packers,
            CompiledPartition& compiled);

  bool EncodeFlatKey(std::span<const Factor> factors);
  void Remember(std::string_view key, std::shared_ptr<const Shape> shape);
  Circuit& Cut(std::span<const Factor> factors, bool& is_inversion_free);

  Form AnyForm(std::span<const Factor> factors);
  Form ClusteringForm(std::span<const Factor> factors);
  Form CachedForm(std::span<const Factor> factors);
  Form Choose(const Circuit& circuit, std::span<const Factor> factors, bool is_inversion_free);
  std::string Describe(std::span<const Factor> factors) const;

  GroundModel* model_;
  const Settings* settings_;
  Budget* budget_;
  /// The model's gates, and those that spell out the clusterings of one partition.
  Lineage gates_{model_->gates()};
  bool has_clustering_ = false;
  Links no_links_;
  CircuitCutter cutter_;
  std::optional<Synthesizer> synthesizer_;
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
