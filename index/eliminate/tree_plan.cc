#include "index/eliminate/tree_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/unordered/unordered_flat_set.hpp>
#include <cmath>

#include "base/running/machine.h"
#include "base/text/text.h"
#include "config/tuning.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

/// A graph with an order, before the last search.
struct Candidate {
  Encoding encoding;
  std::optional<Buckets> buckets;
  bool is_impossible = false;

  double entries() const { return is_impossible ? 0 : (buckets ? buckets->entries : kInfinity); }
  bool IsCheap() const {
    return entries() <= tuning.steps_per_vertex * static_cast<double>(encoding.graph.sizes.size()) +
                            tuning.negligible_steps;
  }

  bool PruneValues() {
    const Pruning pruning = Prune(encoding.graph);
    for (ValueTest& test : encoding.tests) pruning.Update(test);
    for (Counter& counter : encoding.counters) {
      for (ValueTest& test : counter.tests) pruning.Update(test);
      if (counter.output.vertex != kNoVertex) pruning.Update(counter.output);
    }
    is_impossible = pruning.is_impossible;
    return !is_impossible;
  }
};

/// Counters are first ordered as single vertices, and then cut up along that order.
Candidate Arrange(Encoding encoding, OrderEffort effort, std::span<const Vertex> prefix) {
  Candidate plain{std::move(encoding)};
  if (!plain.PruneValues()) return plain;
  const std::vector<Counter> counters = std::exchange(plain.encoding.counters, {});
  if (counters.empty()) {
    plain.buckets = FindOrder(plain.encoding.graph, effort, prefix);
    return plain;
  }
  const Hypergraph outline = WithCounters(plain.encoding.graph, counters);
  std::optional<Buckets> rough = FindOrder(outline, effort, prefix);
  if (!rough) return plain;
  ImproveOrder(outline, {effort.limit, effort.search_steps / 4, effort.steps}, *rough);
  Candidate best;
  for (const CounterShape shape : {CounterShape::kTree, CounterShape::kLine}) {
    Candidate cut = plain;
    VertexOrder order = ExpandCounters(cut.encoding.graph, counters, *rough, shape);
    if (cut.PruneValues())
      cut.buckets = FindOrder(cut.encoding.graph, effort, {}, std::move(order));
    if (shape == CounterShape::kTree || cut.entries() < best.entries()) best = std::move(cut);
    if (best.IsCheap()) break;
  }
  return best;
}

/// `start` holds the potentials so far, and tests for some of the circuit's variables. The tests
/// past those are carried along.
TreePlan PlanCircuit(const Circuit& circuit, std::size_t watched, std::span<const Scaled> odds,
                     VariableSource& variables, const Encoding& start,
                     std::span<const ValueTest> further_tests, OrderEffort effort,
                     std::span<const Vertex> prefix) {
  const auto arranged = [&](bool allow_loose_vertices) {
    Encoding encoding = start;
    Encode(circuit, watched, odds, variables, allow_loose_vertices, encoding);
    encoding.tests.insert(encoding.tests.end(), further_tests.begin(), further_tests.end());
    return Arrange(std::move(encoding), effort, prefix);
  };
  Candidate best = arranged(true);
  if (best.encoding.has_loose_vertex && !best.IsCheap()) {
    if (Candidate other = arranged(false); other.entries() < best.entries())
      best = std::move(other);
  }
  TreePlan plan{std::move(best.encoding.graph), circuit.variables, std::move(best.encoding.tests),
                std::nullopt, best.is_impossible};
  if (best.buckets) {
    ImproveOrder(plan.graph, effort, *best.buckets);
    plan.tree = JunctionTree::Of(plan.graph, *best.buckets);
  }
  const auto first = plan.tests.begin() + std::ssize(circuit.variables);
  plan.watched.assign(first, first + static_cast<std::ptrdiff_t>(watched));
  plan.tests.erase(first, first + static_cast<std::ptrdiff_t>(watched));
  return plan;
}

Scaled OddsOf(const Factor& factor) {
  return factor.hard() ? Scaled() : factor.weight.Odds();
}

double BytesFor(const JunctionTree& tree, bool keeps_messages) {
  return sizeof(double) *
         std::min(tree.message_entries + tree.width, keeps_messages ? kInfinity : 3 * tree.width);
}

}  // namespace

double EntryLimit(const Budget& budget) {
  return kEntriesPerNode * static_cast<double>(budget.nodes().amount);
}

/// Planning holds up to eight copies of the graph.
double AffordableEntries(double entries) {
  const Budget* budget = ThreadBudget();
  const double memory = budget != nullptr ? static_cast<double>(budget->memory().amount) : 0;
  return memory == 0 ? entries : std::min(entries, memory / (8 * sizeof(Scaled)));
}

bool TreePlan::Fits(const Budget& budget, bool keeps_messages, double margin) const {
  const auto widest = static_cast<double>(budget.message_width().amount);
  return is_impossible ||
         (tree && tree->entries <= EntryLimit(budget) && (widest == 0 || tree->width <= widest) &&
          FitsMemory(budget, keeps_messages, margin));
}

bool TreePlan::FitsMemory(const Budget& budget, bool keeps_messages, double margin) const {
  const auto memory = static_cast<double>(budget.memory().amount);
  return memory == 0 || margin * BytesFor(*tree, keeps_messages) <= memory;
}

std::string TreePlan::WhyNot(const Budget& budget, bool keeps_messages) const {
  if (!tree) return "its junction tree would be far too large for any setting to help";
  const double bytes = BytesFor(*tree, keeps_messages);
  const std::string cause =
      fmt::format("its junction tree would have 2^{:.0f} entries", std::log2(tree->entries));
  if (bytes > static_cast<double>(AvailableMemory()))
    return cause + ", and need more memory than there is";
  std::vector<std::string> needs;
  const auto need = [&](const Budget::Limit& limit, double amount) {
    if (limit.amount != 0 && amount > static_cast<double>(limit.amount))
      needs.push_back(fmt::format("{} = {:.0f}", limit.setting, std::ceil(amount)));
  };
  need(budget.nodes(), tree->entries / kEntriesPerNode);
  need(budget.message_width(), tree->width);
  constexpr double kSpareBytes = 256 << 20;
  if (budget.memory().amount != 0 && 2 * bytes > static_cast<double>(budget.memory().amount))
    need(budget.memory(), (2 * bytes) + kSpareBytes);
  if (needs.empty()) return cause;
  return fmt::format("{} and take {}, which needs the setting{} {}", cause,
                     FormatBytes(static_cast<std::uint64_t>(bytes)), needs.size() > 1 ? "s" : "",
                     fmt::join(needs, " and "));
}

void TreePlanner::AddIndependent(VariableId variable, Mass mass) {
  const Vertex vertex = graph_.AddVertex(2);
  std::ranges::copy(std::array{mass.no, mass.yes}, graph_.AddPotential({&vertex, 1}).begin());
  Bind(variable, {vertex});
}

std::optional<bool> TreePlanner::RequiredOf(VariableId variable) const {
  const auto found = required_.find(variable);
  return found == required_.end() ? std::nullopt : std::optional(found->second);
}

void TreePlanner::Require(std::span<const Formula> conjuncts) {
  for (const Formula conjunct : conjuncts) {
    if (!conjunct.is_gate()) required_.emplace(conjunct.variable(), !conjunct.negated());
  }
}

void TreePlanner::SuggestBefore(std::vector<std::pair<Vertex, Vertex>> pairs) {
  std::ranges::sort(pairs);
  for (const Vertex vertex : std::exchange(suggested_, {})) {
    for (auto pair = std::ranges::lower_bound(pairs, std::pair(vertex, Vertex{0}));
         pair != pairs.end() && pair->first == vertex; ++pair)
      Suggest(pair->second);
    Suggest(vertex);
  }
}

void TreePlanner::AddViewTuples(std::span<const Factor> factors) {
  factors_.insert(factors_.end(), factors.begin(), factors.end());
}

TreePlan TreePlanner::Plan(std::span<const Formula> conjuncts, OrderEffort effort,
                           std::span<const Formula> watched) const {
  Lineage gates(*gates_);
  std::vector<Factor> factors = factors_;
  if (!SpellOutClusterings(factors, gates, kWidestSpelledOut)) return {};
  std::vector<Formula> roots;
  std::vector<Scaled> odds;
  for (const Factor& factor : factors) {
    roots.push_back(factor.formula);
    odds.push_back(OddsOf(factor));
  }
  boost::unordered_flat_set<std::uint32_t> split;
  for (std::vector<Formula> pending(conjuncts.begin(), conjuncts.end()); !pending.empty();) {
    const Formula next = pending.back();
    pending.pop_back();
    if (next == Formula::False()) return {.is_impossible = true};
    if (!next.is_gate() || next.negated()) {
      roots.push_back(next);
    } else if (split.insert(next.index()).second) {
      std::ranges::copy(gates_->Inputs(next.index()), std::back_inserter(pending));
    }
  }
  roots.insert(roots.end(), watched.begin(), watched.end());
  CircuitCutter cutter;
  Circuit& circuit = cutter.Cut(gates, roots);
  std::fill_n(circuit.soft.rbegin(), watched.size(), true);
  circuit.TakeKinds(factors);

  Encoding start{graph_};
  std::vector<bool> is_read(graph_.sizes.size());
  for (const VariableId variable : circuit.variables) {
    const auto bound = bindings_.find(variable);
    start.tests.push_back(bound == bindings_.end() ? ValueTest() : bound->second);
    if (bound != bindings_.end()) is_read[bound->second.vertex] = true;
  }
  std::vector<VariableId> unread;
  for (const auto& [variable, test] : bindings_) {
    if (!std::ranges::binary_search(circuit.variables, variable)) unread.push_back(variable);
  }
  std::vector<ValueTest> unread_tests;
  for (const VariableId variable : unread) unread_tests.push_back(bindings_.at(variable));
  VertexOrder prefix = suggested_;
  std::erase_if(prefix, [&](Vertex vertex) { return is_read[vertex]; });

  TreePlan plan =
      PlanCircuit(circuit, watched.size(), odds, *variables_, start, unread_tests, effort, prefix);
  plan.variables.insert(plan.variables.end(), unread.begin(), unread.end());
  return plan;
}

TreePlan PlanPartition(const Circuit& circuit, std::span<const Factor> factors,
                       VariableSource& variables, OrderEffort effort) {
  std::vector<Scaled> odds(factors.size());
  std::ranges::transform(factors, odds.begin(), OddsOf);
  return PlanCircuit(circuit, 0, odds, variables, {}, {}, effort, {});
}

}  // namespace mvdb
