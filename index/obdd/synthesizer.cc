#include "index/obdd/synthesizer.h"

#include <algorithm>

#include "base/containers.h"
#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

constexpr NodeId kUnbuilt{~std::uint32_t{0}};

std::size_t SignedGate(Formula gate) {
  return (2 * std::size_t{gate.index()}) + (gate.negated() ? 1 : 0);
}

}  // namespace

std::optional<NodeId> Synthesizer::Build(const Circuit& circuit,
                                         std::span<const std::uint32_t> order,
                                         const ObddLimits& limits) {
  circuit_ = &circuit;
  progress_ = {};
  AssignLevels(order);
  obdd_.Reset(static_cast<std::uint32_t>(levels_.size()), limits);
  built_.assign(2 * std::size_t{circuit.gates.gate_count()}, kUnbuilt);
  built_[SignedGate(Formula::True())] = NodeId::kTrue;
  built_[SignedGate(Formula::False())] = NodeId::kFalse;
  remembered_.clear();
  pending_.clear();
  const NodeId root = circuit.roots.size() == 1 ? BuildRoot(0) : ConjoinRoots(order.size());
  return has_failed() ? std::nullopt : std::optional(root);
}

/// From the bottom up, each conjunction touches only the levels that its roots span.
NodeId Synthesizer::ConjoinRoots(std::size_t positions) {
  const Circuit& circuit = *circuit_;
  const auto starting_at = Lists<std::uint32_t>::Gather(positions + 1, [&](auto add) {
    for (const bool soft : {false, true}) {
      for (std::uint32_t root = 0; root < circuit.roots.size(); ++root) {
        if (circuit.soft[root] == soft)
          add(extents_[circuit.NodeOf(circuit.roots[root])].first, root);
      }
    }
  });
  NodeId result = NodeId::kTrue;
  std::vector<NodeId> conjuncts;
  for (std::size_t position = starting_at.size(); position-- > 0 && result != NodeId::kFalse;) {
    conjuncts.clear();
    for (const std::uint32_t root : starting_at[position]) conjuncts.push_back(BuildRoot(root));
    result = Conjoin(conjuncts, result);
    if (has_failed()) break;
    if (obdd_.WantsCollection()) {
      result = obdd_.Collect(result);
      ForgetGates();
      progress_ = {static_cast<std::uint32_t>(position), obdd_.WidestLevel()};
    }
  }
  return result;
}

/// Conjuncts are best combined first, so that the result is rebuilt once. But without the
/// constraints in the result their combination may explode, and then they go in a half at a time.
NodeId Synthesizer::Conjoin(std::span<const NodeId> conjuncts, NodeId result) {
  if (conjuncts.empty() || has_failed()) return result;
  operands_.assign(conjuncts.begin(), conjuncts.end());
  const double steps = tuning.steps_per_conjunct * static_cast<double>(conjuncts.size());
  const std::optional<NodeId> all = conjuncts.size() == 1
                                        ? conjuncts[0]
                                        : obdd_.FoldWithin(Obdd::Operation::kAnd, operands_, steps);
  if (all) return obdd_.Apply(Obdd::Operation::kAnd, *all, result);
  const std::size_t half = conjuncts.size() / 2;
  return Conjoin(conjuncts.subspan(half), Conjoin(conjuncts.first(half), result));
}

double Synthesizer::ShareDone() const {
  if (progress_.width == 0)
    return static_cast<double>(remembered_.size()) / circuit_->gates.gate_count();

  return 1 - (progress_.position / static_cast<double>(circuit_->variables.size()));
}

std::vector<Formula> Synthesizer::RootsDone() const {
  std::vector<Formula> roots = circuit_->roots;
  std::erase_if(roots, [&](Formula root) {
    return extents_[circuit_->NodeOf(root)].first < progress_.position;
  });
  return roots;
}

void Synthesizer::AssignLevels(std::span<const std::uint32_t> order) {
  const Circuit& circuit = *circuit_;
  const auto count = static_cast<std::uint32_t>(order.size());
  extents_.assign(circuit.node_count(), {count, 0});
  for (std::uint32_t position = 0; position < count; ++position)
    extents_[order[position]] = {position, position};
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    Extent& extent = extents_[count + gate];
    for (const Formula input : circuit.gates.Inputs(gate)) {
      const Extent inner = extents_[circuit.NodeOf(input)];
      extent = {std::min(extent.first, inner.first), std::max(extent.last, inner.last)};
    }
  }
  levels_ = Lists<std::uint32_t>::Gather(count, [&](auto add) {
              for (std::uint32_t position = 0; position < count; ++position)
                add(position, order[position]);
              for (std::uint32_t root = 0; root < circuit.roots.size(); ++root) {
                if (circuit.soft[root])
                  add(extents_[circuit.NodeOf(circuit.roots[root])].last, count + root);
              }
            }).items;
  level_of_.resize(count + circuit.roots.size());
  for (std::uint32_t level = 0; level < levels_.size(); ++level) level_of_[levels_[level]] = level;
}

NodeId Synthesizer::BuildChoice(std::span<const Formula> members, bool needs_one) {
  std::vector<std::uint32_t> levels;
  for (const Formula member : members) levels.push_back(level_of_[member.index()]);
  std::ranges::sort(levels, std::greater());
  NodeId open = needs_one ? NodeId::kFalse : NodeId::kTrue;
  NodeId taken = NodeId::kTrue;
  for (const std::uint32_t level : levels) {
    open = obdd_.MakeNode(level, open, taken);
    taken = obdd_.MakeNode(level, taken, NodeId::kFalse);
  }
  return open;
}

NodeId Synthesizer::BuildRoot(std::uint32_t root) {
  const Formula formula = circuit_->roots[root];
  if (const FactorKind kind = circuit_->KindOf(root); kind != FactorKind::kFormula)
    return BuildChoice(circuit_->gates.Inputs(formula.index()), kind == FactorKind::kExactlyOne);
  if (!circuit_->soft[root]) return BuildFormula(formula);
  const NodeId not_nv =
      obdd_.MakeNode(level_of_[circuit_->variables.size() + root], NodeId::kTrue, NodeId::kFalse);
  return obdd_.Apply(Obdd::Operation::kOr, BuildFormula(!formula), not_nv);
}

NodeId Synthesizer::Built(Formula formula) {
  if (formula.is_gate()) return built_[SignedGate(formula)];
  return obdd_.MakeNode(level_of_[formula.index()],
                        formula.negated() ? NodeId::kTrue : NodeId::kFalse,
                        formula.negated() ? NodeId::kFalse : NodeId::kTrue);
}

/// Negations are pushed down to the variables, so no diagram is ever negated.
NodeId Synthesizer::BuildFormula(Formula formula) {
  const auto schedule = [&](Formula needed) {
    if (needed.is_gate() && built_[SignedGate(needed)] == kUnbuilt) pending_.push_back(needed);
  };
  schedule(formula);
  while (!pending_.empty()) {
    if (has_failed()) return NodeId::kFalse;
    const Formula gate = pending_.back();
    Tick();
    const std::size_t height = pending_.size();
    if (built_[SignedGate(gate)] == kUnbuilt) {
      const std::span<const Formula> inputs = circuit_->gates.Inputs(gate.index());
      for (const Formula input : inputs) schedule(input.NegatedIf(gate.negated()));
      if (pending_.size() > height) continue;
      operands_.clear();
      for (const Formula input : inputs)
        operands_.push_back(Built(input.NegatedIf(gate.negated())));
      built_[SignedGate(gate)] =
          obdd_.Fold(gate.negated() ? Obdd::Operation::kOr : Obdd::Operation::kAnd, operands_);
      remembered_.push_back(gate);
    }
    pending_.pop_back();
  }
  return Built(formula);
}

void Synthesizer::ForgetGates() {
  for (const Formula gate : remembered_) built_[SignedGate(gate)] = kUnbuilt;
  remembered_.clear();
}

}  // namespace mvdb
