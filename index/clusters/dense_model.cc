#include "index/clusters/dense_model.h"

#include <algorithm>

#include "base/graphs/path_gates.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

/// Gives the planner a vertex whose values are the patterns, and then the worlds that are unmet.
Vertex AddPatternVertex(TreePlanner& planner, std::span<const VariableId> variables,
                        const DenseBlock::Joint& joint) {
  FactorGraph& graph = planner.graph();
  const Vertex vertex = graph.AddVertex(static_cast<std::uint32_t>(joint.patterns.size() + 1));
  *std::ranges::copy(joint.weights, graph.AddPotential({&vertex, 1}).begin()).out = joint.unmet;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    const Vertex own = graph.AddVertex(2);
    const std::span<Scaled> entries = graph.AddPotential(std::array{vertex, own});
    Tick(entries.size());
    for (std::size_t value = 0; value <= joint.patterns.size(); ++value)
      entries[(2 * value) + (value < joint.patterns.size() ? (joint.patterns[value] >> i) & 1
                                                           : 0)] = Scaled::One();
    planner.Bind(variables[i], {own});
  }
  return vertex;
}

/// The same as one potential over all the variables, which is smaller where most patterns occur.
void AddPatternPotential(TreePlanner& planner, std::span<const VariableId> variables,
                         const DenseBlock::Joint& joint) {
  std::vector<Vertex> scope;
  for (const VariableId variable : variables)
    planner.Bind(variable, {scope.emplace_back(planner.graph().AddVertex(2))});
  std::ranges::reverse(scope);
  const std::span<Scaled> entries = planner.graph().AddPotential(scope);
  for (std::size_t i = 0; i < joint.patterns.size(); ++i)
    entries[joint.patterns[i]] = joint.weights[i];
}

RecordTest TestOfLink(const Link& link) {
  return {link.first, link.kind == Link::Kind::kTogether ? link.second : link.first};
}

}  // namespace

bool IsDense(const RecordGraph& graph) {
  return graph.size() <= DenseBlock::kMostRecords &&
         !PathGates::Of(graph,
                        tuning.sparse_block_width + (graph.size() > tuning.dense_records ? 2 : 0));
}

DenseModel::DenseModel(const GateSource& gates, std::span<const Factor> factors,
                       VariableSource& source, const Links& links, Budget& budget)
    : gates_(&gates),
      source_(&source),
      links_(&links),
      budget_(&budget),
      factors_(factors.begin(), factors.end()) {
  std::vector<std::pair<Formula, RecordGraph>> graphs;
  boost::unordered_flat_map<VariableId, Mass> weights;
  for (const Factor& factor : factors) {
    if (!factor.is_clustering()) continue;
    RecordGraph graph = ReadRecordGraph(gates, factor.formula);
    if (!IsDense(graph)) {
      others_.push_back(factor);
      continue;
    }
    ForEachPair(graph, [&](std::uint32_t record, RecordEdge edge) {
      places_[VariableId{edge.variable}] = {graphs.size(), {record, edge.other}};
      weights[VariableId{edge.variable}] = source.Prior(VariableId{edge.variable});
    });
    graphs.emplace_back(factor.formula, std::move(graph));
  }
  for (const Factor& factor : factors) {
    if (factor.is_clustering()) continue;
    const auto pair =
        factor.formula.is_gate() ? weights.end() : weights.find(factor.formula.variable());
    if (pair == weights.end()) {
      others_.push_back(factor);
      continue;
    }
    Mass& own = pair->second;
    Scaled& side = factor.formula.negated() != factor.hard() ? own.no : own.yes;
    side = side * (factor.hard() ? Scaled() : factor.weight.Odds());
  }
  for (auto& [listing, graph] : graphs)
    blocks_.emplace_back(
        listing, std::move(graph), [&](VariableId variable) { return weights.at(variable); },
        budget);
  for (const VariableId variable : VariablesOf(others_, gates)) {
    if (const std::optional<Place> place = PlaceOf(variable)) {
      blocks_[place->block].read.push_back(variable);
      blocks_[place->block].tests.push_back(place->test);
    }
  }
}

std::optional<DenseModel::Place> DenseModel::PlaceOf(VariableId variable) const {
  if (const auto found = places_.find(variable); found != places_.end()) return found->second;
  const auto link = links_->find(variable);
  if (link == links_->end()) return std::nullopt;
  const auto block = std::ranges::find(blocks_, link->second.block, &Block::listing);
  if (block == blocks_.end()) return std::nullopt;
  return Place{static_cast<std::size_t>(block - blocks_.begin()), TestOfLink(link->second)};
}

bool DenseModel::AddTo(TreePlanner& planner, std::span<const VariableId> variables) {
  struct Wanted {
    std::vector<VariableId> free;
    std::vector<RecordTest> tests;
    std::vector<VariableId> required;
    std::vector<DenseBlock::Requirement> requirements;
  };
  std::vector<Wanted> all;
  for (const Block& block : blocks_) all.push_back({block.read, block.tests});
  for (const VariableId variable : variables) {
    const std::optional<Place> place = PlaceOf(variable);
    if (!place || std::ranges::binary_search(blocks_[place->block].read, variable)) continue;
    Wanted& wanted = all[place->block];
    const std::optional<bool> value = planner.RequiredOf(variable);
    const bool is_required = value && others_.empty() && place->test.first != place->test.second;
    (is_required ? wanted.required : wanted.free).push_back(variable);
    is_required ? void(wanted.requirements.emplace_back(place->test, *value))
                : wanted.tests.push_back(place->test);
  }
  if (!std::ranges::all_of(all, DenseBlock::CanList, &Wanted::tests)) return false;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const auto& [free, tests, required, requirements] = all[i];
    if (free.empty() && required.empty()) continue;
    DenseBlock::Joint joint = blocks_[i].worlds.JointOf(tests, requirements, DenseBlock::kSum);
    const Scaled total = std::accumulate(joint.weights.begin(), joint.weights.end(), joint.unmet);
    for (Scaled& weight : joint.weights) weight = weight / total;
    joint.unmet = joint.unmet / total;
    if (required.empty() && (1ULL << free.size()) <= 4 * free.size() * joint.patterns.size()) {
      AddPatternPotential(planner, free, joint);
      continue;
    }
    const ValueTest unmet{AddPatternVertex(planner, free, joint),
                          static_cast<std::uint32_t>(joint.patterns.size())};
    for (std::size_t j = 0; j < required.size(); ++j)
      planner.Bind(required[j], unmet.NegatedIf(requirements[j].second));
  }
  planner.AddViewTuples(others_);
  return true;
}

std::optional<Mass> DenseModel::ProbabilityOf(Formula formula) {
  TreePlanner planner(*gates_, *source_);
  if (!AddTo(planner, Support(*gates_, formula))) return std::nullopt;
  const TreePlan plan =
      planner.Plan({}, {EntryLimit(*budget_), tuning.lineage_search_steps}, {&formula, 1});
  if (!plan.tree || !plan.Fits(*budget_, true)) return std::nullopt;
  return Calibrate(plan.graph, *plan.tree, std::vector<bool>(plan.tree->size()))
      .MassOf(plan.watched[0]);
}

DenseModel::Tree DenseModel::MakeTree(DenseBlock::Combine combine) {
  Tree tree;
  TreePlanner planner(*gates_, *source_);
  // Each pattern is bound as a variable past all real ones, since a plan renumbers values.
  std::uint32_t next = kMaxFormulaIndex;
  for (Block& block : blocks_) {
    const DenseBlock::Joint& joint =
        tree.joints.emplace_back(block.worlds.JointOf(block.tests, {}, combine));
    if (block.tests.empty() || joint.patterns.empty()) {
      tree.unread = tree.unread * (joint.patterns.empty() ? Scaled() : joint.weights[0]);
      continue;
    }
    const Vertex vertex = AddPatternVertex(planner, block.read, joint);
    for (std::uint32_t value = 0; value < joint.patterns.size(); ++value)
      planner.Bind(VariableId{next++}, {vertex, value});
  }
  tree.pattern_tests.resize(blocks_.size());
  if (others_.empty() || tree.unread.is_zero()) return tree;
  std::vector<Formula> soft;
  for (const Factor& factor : others_) {
    if (!factor.hard()) soft.push_back(factor.formula);
  }
  planner.AddViewTuples(others_);
  tree.plan = planner.Plan({}, {EntryLimit(*budget_), tuning.lineage_search_steps}, soft);
  std::vector<ValueTest> tests(next - kMaxFormulaIndex);
  for (std::size_t i = 0; tree.plan.tree && i < tree.plan.variables.size(); ++i) {
    if (const std::uint32_t number = Index(tree.plan.variables[i]); number >= kMaxFormulaIndex)
      tests[number - kMaxFormulaIndex] = tree.plan.tests[i];
  }
  for (std::size_t block = 0, first = 0; block < blocks_.size(); ++block) {
    const std::size_t count = blocks_[block].tests.empty() ? 0 : tree.joints[block].patterns.size();
    std::ranges::copy(std::span(tests).subspan(std::exchange(first, first + count), count),
                      std::back_inserter(tree.pattern_tests[block]));
  }
  return tree;
}

bool DenseModel::Fits() {
  if (!std::ranges::all_of(blocks_, DenseBlock::CanList, &Block::tests)) return false;
  if (!tree_) tree_ = MakeTree(DenseBlock::kSum);
  return others_.empty() || tree_->unread.is_zero() || tree_->plan.Fits(*budget_, true, 2);
}

double DenseModel::steps() const {
  double steps = tree_ && tree_->plan.tree ? tree_->plan.entries() : 0;
  for (const Block& block : blocks_) steps += DenseBlock::StepsFor(block.graph.size());
  return steps;
}

void DenseModel::AddMarginals(std::size_t block, const Calibration& calibration) {
  const DenseBlock::Joint& joint = tree_->joints[block];
  boost::unordered_flat_map<Pattern, Scaled> factors{{0, Scaled::One()}};
  for (std::size_t i = 0; i < tree_->pattern_tests[block].size(); ++i) {
    const ValueTest test = tree_->pattern_tests[block][i];
    factors[joint.patterns[i]] =
        test.value == ValueTest::kNever
            ? Scaled()
            : calibration.marginals[test.vertex][test.value] / joint.weights[i];
  }
  const std::vector<std::vector<Mass>> pairs = blocks_[block].worlds.PairWeights(
      blocks_[block].tests, [&](Pattern pattern) { return factors[pattern]; });
  ForEachPair(blocks_[block].graph, [&](std::uint32_t record, RecordEdge edge) {
    solution_->marginals[VariableId{edge.variable}] = pairs[record][edge.other].Normalized();
  });
}

const DenseModel::Solution& DenseModel::Solve() {
  if (solution_) return *solution_;
  const TreePlan& plan = tree_->plan;
  Calibration calibration{plan.is_impossible ? Scaled() : Scaled::One()};
  if (plan.tree)
    calibration = Calibrate(plan.graph, *plan.tree, std::vector<bool>(plan.tree->size()));
  Solution& solution = solution_.emplace(Solution{calibration.total * tree_->unread});
  if (solution.total.is_zero()) return solution;
  for (std::size_t i = 0; i < plan.variables.size(); ++i) {
    if (Index(plan.variables[i]) < kMaxFormulaIndex && !links_->contains(plan.variables[i]))
      solution.marginals[plan.variables[i]] = calibration.MassOf(plan.tests[i]);
  }
  for (std::size_t block = 0; block < blocks_.size(); ++block) AddMarginals(block, calibration);
  auto watched = plan.watched.begin();
  for (const Factor& factor : factors_) {
    double& probability = solution.factors.emplace_back(1);
    if (factor.hard()) continue;
    if (!factor.formula.is_gate() && places_.contains(factor.formula.variable())) {
      const Mass own = solution.marginals[factor.formula.variable()];
      probability = (factor.formula.negated() ? own.no : own.yes).ToDouble();
      continue;
    }
    probability = calibration.MassOf(*watched++).yes.ToDouble();
    // The encoding divides where a negated formula fails, in place of multiplying where it holds.
    if (factor.formula.negated()) solution.total = solution.total * factor.weight.Odds();
  }
  return solution;
}

void DenseModel::ReadWorld(const Tree& tree, const Assignment& assignment,
                           const std::function<std::vector<RecordSet>(DenseBlock&)>& choose,
                           std::span<const std::pair<VariableId, Link>> links, const Setter& set) {
  constexpr std::size_t kMostRememberedSets = 1 << 22;
  const TreePlan& plan = tree.plan;
  const auto holds = [&](ValueTest test) { return test.Holds(assignment[test.vertex]); };
  for (std::size_t i = 0; i < plan.variables.size(); ++i) {
    if (Index(plan.variables[i]) < kMaxFormulaIndex) set(plan.variables[i], holds(plan.tests[i]));
  }
  for (std::size_t i = 0; i < blocks_.size(); ++i) {
    Block& block = blocks_[i];
    DenseBlock* worlds = &block.worlds;
    if (const std::vector<ValueTest>& tests = tree.pattern_tests[i]; !tests.empty()) {
      const Pattern pattern = tree.joints[i].patterns.at(
          static_cast<std::size_t>(std::ranges::find_if(tests, holds) - tests.begin()));
      if (block.given.size() << block.graph.size() > kMostRememberedSets) block.given.clear();
      worlds = &block.given.try_emplace(pattern, block.worlds, block.tests, pattern).first->second;
    }
    const std::vector<RecordSet> clusters = choose(*worlds);
    Tick(block.graph.items.size());
    ForEachPair(block.graph, [&](std::uint32_t record, RecordEdge edge) {
      set(VariableId{edge.variable}, clusters[record] == clusters[edge.other]);
    });
    for (const auto& [variable, link] : links) {
      if (link.block == block.listing) set(variable, TestOfLink(link).Holds(clusters));
    }
  }
}

Scaled DenseModel::TakeBest(const Setter& set) {
  const Tree tree = MakeTree(DenseBlock::kMax);
  Assignment assignment;
  Scaled probability = tree.unread / tree_->unread;
  if (tree.plan.tree && tree_->plan.tree)
    probability = probability * FindBest(tree.plan.graph, *tree.plan.tree, assignment) /
                  TotalWeight(tree_->plan.graph, *tree_->plan.tree);
  ReadWorld(tree, assignment, &DenseBlock::Best, {}, set);
  return probability;
}

void DenseModel::Draw(Random& random, std::span<const std::pair<VariableId, Link>> links,
                      const Setter& set) {
  Assignment assignment;
  if (tree_->plan.tree) {
    if (!sampler_) sampler_ = AssignmentSampler::Make(tree_->plan.graph, *tree_->plan.tree);
    sampler_->Draw(random, assignment);
  }
  ReadWorld(*tree_, assignment, [&](DenseBlock& block) { return block.Draw(random); }, links, set);
}

}  // namespace mvdb
