#include "index/infer/approximate/bounds.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "config/tuning.h"
#include "index/infer/approximate/block_bound.h"
#include "index/order/order_search.h"

namespace mvdb {
namespace {

/// Well above the relative error of an exact part, which is about 1e-13, and of a long sum of them.
constexpr double kRounding = 1e-10;
/// Bounds that are relatively this close are an exact answer.
constexpr double kBoundsMeet = 1e-9;

/// The mass whose `no` is at most `failures`. Their rounding is added before the subtraction, which
/// would magnify it.
Mass FailingAtMost(Scaled failures) {
  const Scaled most = failures * Scaled(1 + kRounding);
  return most < Scaled::One() ? Mass{Scaled(1 - most.ToDouble()), most} : Mass{{}, Scaled::One()};
}

/// Near 1 only the other side has the digits to tell.
bool IsBelow(Mass a, Mass b) {
  return a.yes < a.no ? a.yes < b.yes : b.no < a.no;
}

class Bounder {
 public:
  Bounder(Evidence& evidence, bool is_thorough, StepBudget steps)
      : evidence_(&evidence),
        solver_(&evidence.solver()),
        is_thorough_(is_thorough),
        effort_(Effort::Low(steps)) {}

  /// For a formula that is known not to be cheap.
  Bounds OfHard(Formula formula, unsigned depth) {
    if (!formula.is_gate() || depth > tuning.bound_depth || effort_.steps.is_spent()) return {};
    if (formula.negated()) return !OfHard(!formula, depth);
    const Lists<Formula> parts =
        solver_->splitter().Split(solver_->splitter().Conjuncts(formula),
                                  [&](VariableId variable) { return evidence_->KeyOf(variable); });
    Bounds all{Bounds().high, Bounds().high};
    for (std::size_t i = 0; i < parts.size(); ++i) {
      Bounds own;
      if (parts[i].size() == 1) {
        own = Of(parts[i][0], depth + 1);
      } else if (const std::optional<Mass> mass =
                     parts.size() > 1 ? SolveAll(parts[i]) : std::nullopt) {
        own = {*mass, *mass};
      } else {
        own = OfConnected(parts[i], depth + 1);
      }
      all = {Both(all.low, own.low), Both(all.high, own.high)};
    }
    return all;
  }

 private:
  struct Conjunct {
    Formula formula;
    Bounds bounds;
  };

  Bounds Of(Formula formula, unsigned depth) {
    if (effort_.steps.is_spent()) return {};
    if (formula.negated()) return !Of(!formula, depth);
    if (const auto known = known_.find(formula.bits()); known != known_.end()) return known->second;
    const std::optional<Mass> mass = evidence_->Solve(formula, effort_);
    const Bounds bounds = mass ? Bounds{*mass, *mass} : OfHard(formula, depth);
    return known_[formula.bits()] = bounds;
  }

  std::optional<Mass> SolveAll(std::span<const Formula> conjuncts) {
    std::vector<Formula> all(conjuncts.begin(), conjuncts.end());
    return evidence_->Solve(solver_->lineage().And(all), effort_);
  }

  Bounds OfConnected(std::span<const Formula> formulas, unsigned depth) {
    std::vector<Conjunct> conjuncts;
    Scaled failures;
    for (const Formula formula : formulas)
      failures += conjuncts.emplace_back(Conjunct{formula, Of(formula, depth)}).bounds.low.no;
    std::ranges::stable_sort(conjuncts, [](const Conjunct& a, const Conjunct& b) {
      return b.bounds.high.no < a.bounds.high.no;
    });
    Bounds bounds{FailingAtMost(failures)};
    boost::unordered_flat_set<ComponentId> taken;
    std::vector<ComponentId> keys;
    for (const Conjunct& conjunct : conjuncts) {
      if (effort_.steps.is_spent()) return bounds;
      keys.clear();
      for (const VariableId variable : Support(solver_->lineage(), conjunct.formula))
        keys.push_back(evidence_->KeyOf(variable));
      if (std::ranges::any_of(keys, [&](ComponentId key) { return taken.contains(key); })) continue;
      taken.insert(keys.begin(), keys.end());
      bounds.high = Both(bounds.high, conjunct.bounds.high);
    }
    if (!is_thorough_) return bounds;
    Tighten(conjuncts, bounds);
    bounds.high = std::min(bounds.high, BoundByBlocks(formulas, *evidence_, effort_), IsBelow);
    return bounds;
  }

  void Tighten(std::span<const Conjunct> conjuncts, Bounds& bounds) {
    std::vector<Formula> first;
    for (std::size_t count = 2; count < conjuncts.size(); count += (count + 1) / 2) {
      while (first.size() < count) first.push_back(conjuncts[first.size()].formula);
      const std::optional<Mass> mass = SolveAll(first);
      if (!mass) return;
      Scaled failures = mass->no;
      for (const Conjunct& conjunct : conjuncts.subspan(count)) failures += conjunct.bounds.low.no;
      bounds = {std::max(bounds.low, FailingAtMost(failures), IsBelow),
                std::min(bounds.high, *mass, IsBelow)};
    }
  }

  Evidence* evidence_;
  Solver* solver_;
  bool is_thorough_;
  Effort effort_;
  boost::unordered_flat_map<std::uint32_t, Bounds> known_;
};

}  // namespace

bool Bounds::meet() const {
  if (high.yes * Scaled(1 + kBoundsMeet) < low.yes || low.no * Scaled(1 + kBoundsMeet) < high.no)
    throw InternalError("a lower bound lies above an upper one");
  return !(low.yes * Scaled(1 + kBoundsMeet) < high.yes);
}

Estimate Bounds::ToEstimate() const {
  const auto [least, most] = std::minmax({low.yes.ToDouble(), high.yes.ToDouble()});
  if (meet()) return {(least + most) / 2};
  return {(least + most) / 2,
          {{least * (1 - kRounding), std::min(1.0, most * (1 + kRounding))}},
          Method::kBounds};
}

Bounds BoundsOn(Formula formula, Evidence& evidence, bool is_thorough, StepBudget steps) {
  const TemporaryGates temporary(evidence.solver().lineage());
  CircuitCutter cutter;
  const Circuit& circuit = cutter.Cut(evidence.solver().lineage(), {&formula, 1});
  // Bounds look only a few gates deep, so they can say little of a deep circuit.
  const double own = IsDeep(circuit)
                         ? (is_thorough ? 10 : 2) * tuning.cheap_steps
                         : ((is_thorough ? 100 : 2) * tuning.cheap_steps) +
                               (tuning.linear_steps / 2 * static_cast<double>(circuit.size()));
  return Bounder(evidence, is_thorough, steps.AtMost(own)).OfHard(formula, 0);
}

}  // namespace mvdb
