#include "index/sampling/moves/solved_groups.h"

#include <algorithm>
#include <bit>
#include <boost/unordered/unordered_flat_set.hpp>
#include <numeric>

#include "index/eliminate/messages.h"
#include "index/eliminate/reweighted_graph.h"
#include "index/eliminate/tree_plan.h"
#include "index/obdd/shape.h"
#include "index/order/order_search.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

/// What weighing costs for a node of an OBDD and for a vertex of a tree, in table entries.
constexpr double kEntriesPerWeighedNode = 8;
constexpr double kEntriesPerWeighedVertex = 100;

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
    std::uint32_t place = 0;
    for (std::size_t level = 0; level < numbers_.size(); ++level) {
      const Fork& fork = diagram_.levels[level][place];
      const bool holds = random.Uniform() < fork.high.ToDouble() || fork.low.is_zero();
      values[Index(diagram_.variables[level])] = holds;
      place = holds ? fork.branches.high : fork.branches.low;
    }
  }

 private:
  std::shared_ptr<const ObddForm> form_;
  std::vector<VariableId> numbers_;
  Diagram diagram_;
};

struct TreeForm {
  TreePlan plan;
  /// The log odds that its tables hold already.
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

/// Whether a formula has more tuples that can both help and harm it than a block of Gibbs sampling
/// holds. With `is_hard`, each of its conjuncts is a constraint of its own.
bool IsWideAndNotMonotone(const Network& network, Network::Literal literal, bool is_hard,
                          unsigned depth = 0) {
  constexpr std::size_t kMostWires = 20'000;
  constexpr unsigned kDeepest = 8;
  if (is_hard && literal % 2 == 0 && depth < kDeepest) {
    return std::ranges::any_of(network.inputs[literal / 2], [&](Network::Literal input) {
      return IsWideAndNotMonotone(network, input, true, depth + 1);
    });
  }
  boost::unordered_flat_set<Network::Literal> seen;
  std::size_t both_ways = 0;
  for (std::vector pending{literal}; !pending.empty() && seen.size() < kMostWires;) {
    const Network::Literal own = pending.back();
    pending.pop_back();
    Tick(4);
    if (!seen.insert(own).second) continue;
    both_ways += own / 2 < network.variables.size() && seen.contains(own ^ 1) ? 1 : 0;
    for (const Network::Literal input : network.inputs[own / 2])
      pending.push_back(input ^ (own % 2));
  }
  return both_ways >= static_cast<std::size_t>(std::bit_width(tuning::kLargestBlock));
}

class GroupFinder {
 public:
  GroupFinder(const Network& network, const GateSource& gates, std::span<const Factor> factors,
              VariableSource& source, double work, Budget& budget, SolvedGroups& found)
      : network_(&network),
        gates_(&gates),
        factors_(factors),
        source_(&source),
        budget_(&budget),
        found_(&found),
        work_(work),
        allowance_(std::clamp(work / 64, tuning::kLeastGroupEntries, tuning::kMostGroupEntries)),
        synthesizer_(budget),
        failed_sizes_(network.variables.size()) {
    if (budget.memory().amount != 0)
      allowance_ = std::min(
          allowance_, static_cast<double>(budget.memory().amount) / 4 / kChains / sizeof(double));
  }

  /// Tries the groups that hard factors tie, and soft ones whose log weight has `least` in size.
  void FindTiedBy(double least) {
    const Network& network = *network_;
    const auto is_tie = [&](std::uint32_t wire) {
      const bool is_strong =
          wire >= network.variables.size() && std::abs(network.energies[wire]) >= least;
      return !found_->is_solved[wire] && (is_strong || network.bans[wire] != 0);
    };
    std::vector<std::uint32_t> ties;
    std::vector<bool> is_tied(network.wire_count());
    for (std::uint32_t i = 0; i < factors_.size(); ++i) {
      const std::uint32_t wire = network.factor_wires[i];
      if (!is_tie(wire) || (wire < network.variables.size() && !factors_[i].hard())) continue;
      ties.push_back(i);
      is_tied[wire] = true;
    }
    network.MarkInputs(is_tied);
    DisjointSets sets = network.Connect(is_tied);
    const auto set_of = [&](std::uint32_t i) { return sets.Find(network.factor_wires[ties[i]]); };
    const auto groups = GroupBySet<std::uint32_t>(ties, network.variables.size(), set_of);
    const Lists<std::uint32_t> inner = FindInnerFactors(is_tied, sets, ties);
    std::vector<const SolvedGroup*> solved(network.variables.size());
    found_->groups.reserve(found_->groups.size() + groups.size());
    for (std::size_t i = 0; i < groups.size() && found_->has_world; ++i) {
      // A set is named by its least wire, which is a variable.
      const std::uint32_t first = sets.Find(network.factor_wires[groups[i][0]]);
      if (std::exchange(failed_sizes_[first], groups[i].size()) == groups[i].size()) continue;
      std::vector<std::uint32_t> places(groups[i].begin(), groups[i].end());
      std::optional<SolvedGroup> group = Solve(places, allowance_);
      if (!group) continue;
      places.insert(places.end(), inner[first].begin(), inner[first].end());
      if (group->is_cheap && !inner[first].empty()) {
        if (std::optional<SolvedGroup> whole = Solve(places, 0)) group = std::move(whole);
      }
      solved[first] = &found_->groups.emplace_back(std::move(*group));
    }
    for (std::uint32_t wire = 0; wire < network.wire_count(); ++wire) {
      const SolvedGroup* group = is_tied[wire] ? solved[sets.Find(wire)] : nullptr;
      if (group == nullptr) continue;
      found_->is_solved[wire] = true;
      found_->is_cheap[wire] = group->is_cheap;
    }
  }

  /// Only the first few candidates are compiled, since a view's tuples are much alike.
  void FindIntractable() {
    constexpr int kMostTrials = 32;
    const Network& network = *network_;
    int trials = 0;
    for (std::uint32_t i = 0; i < factors_.size() && trials < kMostTrials; ++i) {
      const std::uint32_t wire = network.factor_wires[i];
      const Factor& factor = factors_[i];
      if (found_->is_solved[wire] || !network.IsStrong(wire) || network.IsFlat(wire) ||
          factor.exclusion != Exclusion::kNone ||
          (!factor.hard() && std::abs(network.energies[wire]) < tuning::kNearlyHardEnergy) ||
          !IsWideAndNotMonotone(network, (2 * wire) + (factor.formula.negated() ? 1 : 0),
                                factor.hard()))
        continue;
      ++trials;
      found_->is_intractable[wire] = !Solve({&i, 1}, allowance_);
    }
    network.MarkInputs(found_->is_intractable);
  }

 private:
  /// By the first variable of each set: the soft factors, other than `ties`, that read it alone.
  Lists<std::uint32_t> FindInnerFactors(const std::vector<bool>& is_tied, DisjointSets& sets,
                                        std::span<const std::uint32_t> ties) const {
    constexpr std::uint32_t kNone = ~std::uint32_t{0};
    const Network& network = *network_;
    std::vector<std::uint32_t> owners(network.wire_count(), kNone);
    Tick(network.inputs.items.size());
    for (std::uint32_t wire = 0; wire < owners.size(); ++wire) {
      const std::span<const Network::Literal> inputs = network.inputs[wire];
      const auto is_alike = [&](Network::Literal input) {
        return owners[input / 2] == owners[inputs[0] / 2];
      };
      if (is_tied[wire])
        owners[wire] = sets.Find(wire);
      else if (!inputs.empty() && std::ranges::all_of(inputs, is_alike))
        owners[wire] = owners[inputs[0] / 2];
    }
    return Lists<std::uint32_t>::Gather(network.variables.size(), [&](auto add) {
      for (std::uint32_t i = 0; i < factors_.size(); ++i) {
        const std::uint32_t wire = network.factor_wires[i];
        if (wire >= network.variables.size() && owners[wire] != kNone &&
            !std::ranges::binary_search(ties, i))
          add(owners[wire], i);
      }
    });
  }

  /// The group of these factors, if it takes at most `allowance` entries more than a sweep.
  std::optional<SolvedGroup> Solve(std::span<const std::uint32_t> places, double allowance) {
    if (static_cast<double>(places.size()) > allowance_ / tuning::kEntriesPerNode)
      return std::nullopt;
    SolvedGroup group;
    std::vector<Factor> factors;
    std::vector<Formula> roots;
    for (const std::uint32_t place : places) {
      roots.push_back(factors.emplace_back(factors_[place]).formula);
      if (!factors.back().hard()) group.soft_gates.push_back(network_->factor_wires[place]);
    }
    std::ranges::sort(group.soft_gates);
    group.soft_gates.erase(std::ranges::unique(group.soft_gates).begin(), group.soft_gates.end());
    Circuit& circuit = cutter_.Cut(*gates_, roots);
    circuit.TakeKinds(factors);
    if (circuit.variables.size() < 2) return std::nullopt;
    for (const VariableId variable : circuit.variables)
      group.variables.push_back(network_->WireOf(variable));

    // What is linear in the circuit costs about as much as a sweep, and needs no allowance.
    const double linear = tuning::kLinearGroupEntries * static_cast<double>(circuit.size());
    const std::uint64_t start = WorkDone();
    const double entries = Compile(circuit, factors, linear, linear + allowance, group);
    const double beyond =
        group.make_sampler ? entries : static_cast<double>(WorkDone() - start) / 4;
    allowance_ -= std::clamp(beyond - linear, 0.0, allowance_ / 2);
    if (!group.make_sampler) return std::nullopt;
    found_->memory.Cover(bytes_ += static_cast<std::size_t>(kChains * sizeof(double) * entries));
    const double share = static_cast<double>(group.variables.size()) /
                         static_cast<double>(network_->variables.size());
    group.is_cheap = entries <= linear + (share * std::min(work_, tuning::kMostGroupEntries * 64) /
                                          tuning::kStepsWithCheapGroups);
    return group;
  }

  /// Gives `group` the cheaper form, if one is within `limit`. Returns what weighing it
  /// costs.
  double Compile(const Circuit& circuit, std::span<const Factor> factors, double linear,
                 double limit, SolvedGroup& group) {
    // A step on a large diagram misses the cache, and takes as long as many entries.
    const double most_steps =
        std::min(limit, limit / tuning::kEntriesPerNode + tuning::kLineageTrialSteps);
    OrderSearch search(circuit, synthesizer_, *budget_);
    search.Offer(GivenOrder(circuit));
    std::optional<Shape> shape = ShapeWithin(std::min(linear, most_steps), circuit,
                                             [&] { return search.BuildIfBelow(linear); });
    TreePlan plan;
    double entries = kInfinity;
    if (!shape && found_->has_world) {
      plan = PlanPartition(circuit, factors, *source_, {limit, static_cast<std::uint64_t>(limit)});
      if (plan.tree && plan.Fits(*budget_, true))
        entries = plan.entries() +
                  (kEntriesPerWeighedVertex * static_cast<double>(plan.graph.sizes.size()));
      found_->has_world = !plan.is_impossible;
    }
    if (!shape && found_->has_world && entries > linear &&
        (plan.tree || search.MayBeatEstimate())) {
      const double steps =
          std::min(most_steps, tuning::kStepsPerNode * entries / kEntriesPerWeighedNode);
      shape = ShapeWithin(steps, circuit, [&] {
        search.OfferStructural();
        return search.Build(tuning::kLineageTrialSteps);
      });
    }
    if (!found_->has_world) return 0;
    const double nodes = shape ? static_cast<double>(shape->node_count()) : kInfinity;
    if (std::min(entries, kEntriesPerWeighedNode * nodes) > limit) return 0;
    if (kEntriesPerWeighedNode * nodes <= entries) {
      auto form = std::make_shared<const ObddForm>(
          ObddForm{std::move(*shape), {factors.begin(), factors.end()}});
      group.make_sampler = [form, count = group.variables.size()] {
        return std::make_unique<ObddSampler>(form, count);
      };
      return kEntriesPerWeighedNode * nodes;
    }
    found_->has_world = !TotalWeight(plan.graph, *plan.tree).is_zero();
    auto form = std::make_shared<TreeForm>(TreeForm{std::move(plan)});
    for (const VariableId variable : circuit.variables) {
      const Mass prior = source_->Prior(variable);
      form->priors.push_back(prior.yes.Log() - prior.no.Log());
    }
    group.make_sampler = [form] { return std::make_unique<TreeSampler>(form); };
    return entries;
  }

  /// The diagram that `build` leaves in the synthesizer, if it does within `steps`.
  template <typename Build>
  std::optional<Shape> ShapeWithin(double steps, const Circuit& circuit, Build build) {
    std::optional<Shape> shape;
    try {
      WorkLimit::Within(static_cast<std::uint64_t>(steps), [&] {
        const std::optional<NodeId> root = build();
        if (root == NodeId::kFalse) found_->has_world = false;
        if (root && found_->has_world)
          shape.emplace(synthesizer_, *root, circuit.variables.size(), *budget_);
      });
    } catch (const ObddTooLarge&) {
      return std::nullopt;
    }
    return shape;
  }

  const Network* network_;
  const GateSource* gates_;
  std::span<const Factor> factors_;
  VariableSource* source_;
  Budget* budget_;
  SolvedGroups* found_;
  double work_;
  /// The entries that the groups still to come may take together.
  double allowance_;
  std::size_t bytes_ = 0;
  CircuitCutter cutter_;
  Synthesizer synthesizer_;
  /// By a group's first variable: its factors when it was last tried, so that none is tried twice.
  std::vector<std::size_t> failed_sizes_;
};

}  // namespace

SolvedGroups::SolvedGroups(const Network& network, const GateSource& gates,
                           std::span<const Factor> factors, VariableSource& source, double work,
                           Budget& budget)
    : is_solved(network.wire_count()),
      is_cheap(network.wire_count()),
      is_intractable(network.wire_count()),
      memory(budget) {
  GroupFinder finder(network, gates, factors, source, work, budget, *this);
  for (const double least : {Network::kStrongEnergy, tuning::kNearlyHardEnergy, kInfinity}) {
    if (has_world) finder.FindTiedBy(least);
  }
  if (has_world) finder.FindIntractable();
}

}  // namespace mvdb
