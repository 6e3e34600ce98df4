#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "index/circuits/circuit.h"
#include "index/obdd/obdd.h"

namespace mvdb {

/// Builds the OBDD of the paper's `not W` for a circuit: every hard root holds, and no soft root
/// holds together with its own variable NV.
///
/// Each NV lies right after the last variable of its root. Its true branch then always leads to
/// false, so its probability 1 - w, which may be negative, never enters a sum.
class Synthesizer {
 public:
  explicit Synthesizer(Budget& budget) : obdd_(budget) {}

  /// `order` lists the circuit's variables from the top. If there is no result, the overflow of
  /// `obdd()` says why.
  std::optional<NodeId> Build(const Circuit& circuit, std::span<const std::uint32_t> order,
                              const ObddLimits& limits = {});

  /// How far the last Build had come when it last looked.
  struct Progress {
    /// The roots that start from this position of the order on were conjoined, in a diagram so
    /// wide.
    std::uint32_t position = 0;
    std::uint32_t width = 0;
  };
  Progress progress() const { return progress_; }
  /// Those roots.
  std::vector<Formula> RootsDone() const;
  /// About how much of the circuit the last Build has finished, from 0 to 1.
  double ShareDone() const;

  Obdd& obdd() { return obdd_; }

  /// What each level tests: a variable of the circuit, or from the number of variables on, the NV
  /// of a root. It lasts, as the diagram does, until the next Build.
  std::span<const std::uint32_t> levels() const { return levels_; }

 private:
  struct Extent {
    std::uint32_t first;
    std::uint32_t last;
  };

  void AssignLevels(std::span<const std::uint32_t> order);
  NodeId ConjoinRoots(std::size_t positions);
  NodeId Conjoin(std::span<const NodeId> conjuncts, NodeId result);
  NodeId BuildChoice(std::span<const Formula> members, bool needs_one);
  NodeId BuildRoot(std::uint32_t root);
  NodeId BuildFormula(Formula formula);
  NodeId Built(Formula formula);
  void ForgetGates();
  bool has_failed() const { return obdd_.overflow() != Overflow::kNone; }

  Obdd obdd_;
  Progress progress_;
  const Circuit* circuit_ = nullptr;
  std::vector<Extent> extents_;  ///< By node, in positions of the order.
  std::vector<std::uint32_t> levels_;
  std::vector<std::uint32_t> level_of_;
  std::vector<NodeId> built_;  ///< By gate and sign.
  std::vector<Formula> remembered_;
  std::vector<Formula> pending_;
  std::vector<NodeId> operands_;
};

}  // namespace mvdb
