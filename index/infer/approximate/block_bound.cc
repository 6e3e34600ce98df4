#include "index/infer/approximate/block_bound.h"

#include <algorithm>

#include "config/tuning.h"

namespace mvdb {
namespace {

class BlockBound {
 public:
  BlockBound(std::span<const Formula> conjuncts, Evidence& evidence, const Effort& effort)
      : conjuncts_(conjuncts),
        effort_(effort),
        evidence_(&evidence),
        lineage_(&evidence.solver().lineage()) {
    boost::unordered_flat_map<ComponentId, std::size_t> first_readers;
    for (std::size_t i = 0; i < conjuncts.size() && !effort.steps.is_spent(); ++i) {
      for (const VariableId variable : Support(*lineage_, conjuncts[i])) {
        const ComponentId key = keys_.items.emplace_back(evidence.KeyOf(variable));
        if (first_readers.emplace(key, i).first->second != i) shared_.emplace(key, shared_.size());
      }
      keys_.Close();
    }
  }

  Mass Find() {
    Mass all{Scaled::One(), {}};
    for (count_ = 2; 2 * count_ <= conjuncts_.size() && !effort_.steps.is_spent();
         count_ += (count_ + 1) / 2) {
      const auto blocks = Lists<Formula>::Gather(count_, [&](auto add) {
        for (std::size_t i = 0; i < conjuncts_.size(); ++i) add(HomeOf(i), conjuncts_[i]);
      });
      for (block_ = 0; block_ < count_ && !effort_.steps.is_spent(); ++block_) {
        const std::optional<Mass> mass = Solve(blocks[block_]);
        if (!mass && block_ == 0) break;
        if (mass) all = Both(all, *mass);
      }
      if (block_ > 0) break;
    }
    return all;
  }

 private:
  /// The block of all that a conjunct shares, if that is one.
  std::size_t HomeOf(std::size_t conjunct) const {
    std::optional<std::size_t> home;
    for (const ComponentId key : keys_[conjunct]) {
      Tick();
      const auto found = shared_.find(key);
      if (found == shared_.end()) continue;
      if (home && *home != found->second % count_) return conjunct % count_;
      home = found->second % count_;
    }
    return home.value_or(conjunct % count_);
  }

  std::optional<Mass> Solve(std::span<const Formula> conjuncts) {
    loosened_.clear();
    std::vector<Formula> loose;
    for (const Formula conjunct : conjuncts) loose.push_back(Loosen(conjunct, 0));
    return evidence_->Solve(lineage_->And(loose), effort_);
  }

  /// A formula that `formula` implies, and that reads nothing of other blocks.
  Formula Loosen(Formula formula, unsigned depth) {
    Tick(4);
    if (!formula.is_gate()) {
      const auto found = shared_.find(evidence_->KeyOf(formula.variable()));
      return found == shared_.end() || found->second % count_ == block_ ? formula : Formula::True();
    }
    if (depth > tuning.bound_depth) return Formula::True();
    if (const auto known = loosened_.find(formula.bits()); known != loosened_.end())
      return known->second;
    const std::span<const Formula> own = lineage_->Inputs(formula.index());
    std::vector<Formula> inputs(own.begin(), own.end());
    for (Formula& input : inputs) input = Loosen(input.NegatedIf(formula.negated()), depth + 1);
    return loosened_[formula.bits()] =
               formula.negated() ? lineage_->Or(inputs) : lineage_->And(inputs);
  }

  std::span<const Formula> conjuncts_;
  Effort effort_;
  Evidence* evidence_;
  Lineage* lineage_;
  /// By conjunct.
  Lists<ComponentId> keys_;
  /// A number for each key that several conjuncts read.
  boost::unordered_flat_map<ComponentId, std::size_t> shared_;
  std::size_t count_ = 0;
  std::size_t block_ = 0;
  boost::unordered_flat_map<std::uint32_t, Formula> loosened_;
};

}  // namespace

Mass BoundByBlocks(std::span<const Formula> conjuncts, Evidence& evidence, const Effort& effort) {
  return BlockBound(conjuncts, evidence, effort).Find();
}

}  // namespace mvdb
