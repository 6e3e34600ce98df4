#include "index/eliminate/aggregate_pass.h"

#include "base/running/work.h"

namespace mvdb {
namespace {

class AggregatePass {
 public:
  AggregatePass(const TreePlan& plan, const JunctionTree& tree, const Aggregation& aggregation,
                std::span<const std::size_t> terms)
      : plan_(&plan),
        tree_(&tree),
        aggregation_(&aggregation),
        terms_(terms),
        tests_(Lists<std::uint32_t>::Gather(plan.graph.sizes.size(),
                                            [&](auto add) {
                                              for (std::uint32_t i = 0; i < terms.size(); ++i)
                                                add(plan.watched[i].vertex, i);
                                            })),
        messages_(tree.size()),
        values_(plan.graph.sizes.size()) {}

  std::optional<Distribution> Run(StepBudget steps) {
    for (std::uint32_t step = 0; step < tree_->size(); ++step) {
      if (steps.is_spent()) return std::nullopt;
      Send(step);
      for (const std::uint32_t input : tree_->inputs[step]) {
        if (input >= tree_->potential_count) messages_[input - tree_->potential_count] = {};
      }
    }
    return std::move(messages_.back()[0]);
  }

 private:
  void Send(std::uint32_t step) {
    const std::span<const Vertex> separator = tree_->separators[step];
    const Vertex vertex = tree_->vertices[step];
    std::vector<std::uint32_t> digits(separator.size());
    messages_[step].assign(static_cast<std::size_t>(plan_->graph.EntriesOf(separator)),
                           Distribution(*aggregation_));
    for (Distribution& entry : messages_[step]) {
      for (std::size_t axis = 0; axis < separator.size(); ++axis)
        values_[separator[axis]] = digits[axis];
      for (std::uint32_t value = 0; value < (vertex == kNoVertex ? 1 : plan_->graph.sizes[vertex]);
           ++value) {
        if (vertex != kNoVertex) values_[vertex] = value;
        if (Distribution own = Product(step); own.size() > 0)
          entry = entry.size() == 0 ? std::move(own) : entry + own;
      }
      Advance(digits, separator, plan_->graph.sizes);
    }
  }

  std::size_t PlaceIn(std::span<const Vertex> scope) const {
    std::size_t index = 0;
    for (const Vertex vertex : scope)
      index = (index * plan_->graph.sizes[vertex]) + values_[vertex];
    return index;
  }

  /// Of a step's inputs at the current values, with the terms that its vertex decides.
  Distribution Product(std::uint32_t step) {
    Tick(8);
    Scaled factor = Scaled::One();
    parts_.clear();
    for (const std::uint32_t input : tree_->inputs[step]) {
      if (input < tree_->potential_count) {
        factor = factor * plan_->graph.potentials[input][PlaceIn(plan_->graph.scopes[input])];
      } else {
        const std::uint32_t child = input - tree_->potential_count;
        parts_.push_back(&messages_[child][PlaceIn(tree_->separators[child])]);
      }
      if (factor.is_zero() || (!parts_.empty() && parts_.back()->size() == 0))
        return Distribution(*aggregation_);
    }
    Distribution product = Distribution::Start(*aggregation_, factor);
    if (const Vertex vertex = tree_->vertices[step]; vertex != kNoVertex) {
      for (const std::uint32_t test : tests_[vertex]) {
        if (plan_->watched[test].Holds(values_[vertex]))
          product = product.Shifted(aggregation_->AmountsOf(terms_[test]), Scaled::One());
      }
    }
    for (const Distribution* part : parts_) product = product * *part;
    return product;
  }

  const TreePlan* plan_;
  const JunctionTree* tree_;
  const Aggregation* aggregation_;
  std::span<const std::size_t> terms_;
  /// By vertex, the watched formulas that it decides.
  Lists<std::uint32_t> tests_;
  std::vector<std::vector<Distribution>> messages_;
  std::vector<std::uint32_t> values_;
  std::vector<const Distribution*> parts_;
};

}  // namespace

std::optional<Distribution> DistributionOver(const TreePlan& plan, const JunctionTree& tree,
                                             const Aggregation& aggregation,
                                             std::span<const std::size_t> terms, StepBudget steps) {
  return AggregatePass(plan, tree, aggregation, terms).Run(steps);
}

}  // namespace mvdb
