#pragma once

#include "index/infer/approximate/world_drawer.h"
#include "index/infer/sharing/evidence.h"
#include "index/sampling/sampler.h"

namespace mvdb {

/// Some formulas evaluated on world after world, 64 at a time. Sampled variables are read from
/// their chains' worlds, and the others are drawn, given the evidence about exact partitions.
class WorldStream {
 public:
  /// It reads at most `most_words` of each chain. Unless it `is_conditioned`, draws ignore the
  /// evidence.
  WorldStream(std::span<const Formula> formulas, Evidence& evidence, Sampler& sampler,
              std::size_t most_words, bool is_conditioned = true);

  /// Those of each chain; `most_words` if no variable is sampled.
  std::size_t words() const { return words_; }
  /// All else needs it to be true.
  bool can_draw() const { return !drawer_ || drawer_->can_draw(); }
  bool has_chains() const { return !read_.empty(); }
  bool has_draws() const { return !drawn_.empty(); }
  MixingDoubt doubt() const { return doubt_; }

  /// Moves on to a word of a chain, where there are chains, and to new draws.
  void Next(std::size_t chain, std::size_t word, Random& random);
  /// The worlds in which a formula holds.
  std::uint64_t operator[](std::size_t formula) const {
    return WordOf(*circuit_, nodes_, circuit_->roots[formula]);
  }

 private:
  CircuitCutter cutter_;
  const Circuit* circuit_;
  std::size_t words_;
  MixingDoubt doubt_;
  std::vector<std::uint64_t> nodes_;
  /// The circuit's numbers of the variables of each kind.
  std::vector<std::uint32_t> read_;
  std::vector<std::uint32_t> drawn_;
  /// By variable of `read_`, chain and word.
  std::vector<std::uint64_t> traces_;
  std::optional<WorldDrawer> drawer_;
};

}  // namespace mvdb
