#include "index/sampling/moves/solved_groups.h"

#include <cmath>

#include "config/tuning.h"
#include "index/eliminate/messages.h"
#include "index/eliminate/reweighted_graph.h"
#include "index/eliminate/tree_plan.h"
#include "index/obdd/shape.h"
#include "index/order/order_search.h"

namespace mvdb {
namespace {

/// What weighing costs for a node of an OBDD and for a vertex of a tree.
constexpr double kStepsPerWeighedNode = 8;
constexpr double kStepsPerWeighedVertex = 100;

struct ObddForm {
  Shape shape;
  std::vector<Factor> factors;
};

class ObddSampler final : public GroupSampler {
 public:
  ObddSampler(std::shared_ptr<const ObddForm> form, std::size_t count) : form_(std::move(form)) {
    for (std::uint32_t i = 0; i < count; ++i) numbers_.push_back(VariableId{i});
  }

  void Weigh(std::span<const double> log_odds) override {
    const auto weights_of = [&](VariableId number) {
      const double own = log_odds[Index(number)];
      const Mass mass{Scaled::One(), std::isinf(own) ? Scaled() : ScaledExp(-std::abs(own))};
      return own > 0 ? mass : !mass;
    };
    form_->shape.Instantiate(numbers_, form_->factors, std::cref(weights_of), diagram_);
  }

  void Draw(Random& random, std::vector<bool>& values) override {
    Tick(4 * numbers_.size());
    std::uint32_t index = 0;
    for (std::size_t level = 0; level < numbers_.size(); ++level) {
      const BddNode& bdd_node = diagram_.levels[level][index];
      const bool holds = random.Uniform() < bdd_node.high.ToDouble() || bdd_node.low.is_zero();
      values[Index(diagram_.variables[level])] = holds;
      index = holds ? bdd_node.branches.high : bdd_node.branches.low;
    }
  }

 private:
  std::shared_ptr<const ObddForm> form_;
  std::vector<VariableId> numbers_;
  Diagram diagram_;
};

struct TreeForm {
  TreePlan plan;
  /// The log odds that its potentials hold already.
  std::vector<double> priors;
};

class TreeSampler final : public GroupSampler {
 public:
  explicit TreeSampler(std::shared_ptr<const TreeForm> form)
      : form_(std::move(form)), graph_(form_->plan.graph) {}

  void Weigh(std::span<const double> log_odds) override {
    graph_.Reset();
    for (std::size_t i = 0; i < log_odds.size(); ++i) {
      const double shift = log_odds[i] - form_->priors[i];
      graph_.Multiply(form_->plan.tests[i].NegatedIf(shift > 0),
                      std::isinf(shift) ? Scaled() : ScaledExp(-std::abs(shift)));
    }
    sampler_.reset();
    sampler_ = AssignmentSampler::Make(graph_.graph(), *form_->plan.tree);
  }

  void Draw(Random& random, std::vector<bool>& values) override {
    sampler_->Draw(random, assignment_);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const ValueTest test = form_->plan.tests[i];
      values[i] = test.Holds(assignment_[test.vertex]);
    }
  }

 private:
  std::shared_ptr<const TreeForm> form_;
  ReweightedGraph graph_;
  std::unique_ptr<AssignmentSampler> sampler_;
  Assignment assignment_;
};

}  // namespace

CompiledGroup CompileGroup(const Circuit& circuit, std::span<const Factor> factors, double linear,
                           double limit, VariableSource& source, Synthesizer& synthesizer,
                           Budget& budget) {
  bool has_world = true;
  std::optional<Shape> shape;
  const auto lay_out = [&](std::optional<NodeId> root) {
    has_world = root != NodeId::kFalse;
    if (root && has_world &&
        shape.emplace(synthesizer, *root, circuit.variables.size(), budget).overflow() !=
            Overflow::kNone)
      shape.reset();
  };
  const double most_steps = std::min(8 * limit, (limit / 4) + tuning.trial_steps);
  OrderSearch search(circuit, synthesizer, budget);
  search.Offer(GivenOrder(circuit));
  lay_out(search.BuildIfBelow(linear, StepBudget(std::min(8 * linear, most_steps))));

  TreePlan plan;
  double tree_steps = kInfinity;
  if (!shape && has_world) {
    plan = PlanPartition(circuit, factors, source, {limit, limit});
    if (plan.tree && plan.Fits(budget, true))
      tree_steps =
          plan.entries() + (kStepsPerWeighedVertex * static_cast<double>(plan.graph.sizes.size()));
    has_world = !plan.is_impossible;
  }
  if (!shape && has_world && tree_steps > linear && (plan.tree || search.MayBeatEstimate())) {
    const StepBudget steps(std::min(most_steps, kStepsPerNode * tree_steps / kStepsPerWeighedNode));
    search.OfferStructural();
    lay_out(search.BuildByTrials(tuning.trial_steps, steps));
  }

  const double obdd_steps =
      shape ? kStepsPerWeighedNode * static_cast<double>(shape->node_count()) : kInfinity;
  if (!has_world || std::min(tree_steps, obdd_steps) > limit) return {.has_world = has_world};
  if (obdd_steps <= tree_steps) {
    auto form = std::make_shared<const ObddForm>(
        ObddForm{std::move(*shape), {factors.begin(), factors.end()}});
    return {[form, count = circuit.variables.size()] {
              return std::make_unique<ObddSampler>(form, count);
            },
            obdd_steps};
  }
  if (TotalWeight(plan.graph, *plan.tree).is_zero()) return {.has_world = false};
  auto form = std::make_shared<TreeForm>(TreeForm{std::move(plan)});
  for (const VariableId variable : circuit.variables) {
    const Mass prior = source.Prior(variable);
    form->priors.push_back(prior.yes.Log() - prior.no.Log());
  }
  return {[form] { return std::make_unique<TreeSampler>(form); }, tree_steps};
}

}  // namespace mvdb
