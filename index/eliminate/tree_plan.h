#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <optional>
#include <string>

#include "base/running/budget.h"
#include "index/eliminate/encoding.h"
#include "index/eliminate/junction_tree.h"
#include "index/eliminate/vertex_order.h"

namespace mvdb {

/// A distribution as a factor graph, and the cheapest way found to sum it out.
struct TreePlan {
  FactorGraph graph;
  /// The tuples, and when each holds.
  std::vector<VariableId> variables;
  std::vector<ValueTest> tests;
  /// Nothing if the cost is far past the limit, or if pruning has shown that there is no world.
  std::optional<JunctionTree> tree;
  bool is_impossible = false;
  /// When each formula holds that was to be watched.
  std::vector<ValueTest> watched;

  double entries() const { return is_impossible ? 0 : (tree ? tree->entries : kInfinity); }
  /// Whether it is within the budget's limits. With `keeps_messages`, they must all fit in memory.
  /// The passes hold up to twice their messages, so only a `margin` of 2 makes sure of that.
  bool Fits(const Budget& budget, bool keeps_messages, double margin = 1) const;
  bool FitsMemory(const Budget& budget, bool keeps_messages, double margin) const;

  /// Why it is not, naming a setting only if raising it could work.
  std::string WhyNot(const Budget& budget, bool keeps_messages) const;
};

/// Gathers what is to be summed out: potentials that partitions give, and factors over tuples.
class TreePlanner {
 public:
  TreePlanner(const GateSource& gates, VariableSource& variables)
      : gates_(&gates), variables_(&variables) {}

  FactorGraph& graph() { return graph_; }
  /// Says when a tuple holds, in place of its prior.
  void Bind(VariableId variable, ValueTest test) { bindings_[variable] = test; }
  /// Adds a tuple that nothing else in the graph bears on.
  void AddIndependent(VariableId variable, Mass mass);
  /// Suggests summing the vertex out next, as a stored order has it.
  void Suggest(Vertex vertex) { suggested_.push_back(vertex); }
  /// Takes in view tuples, which make the total weight differ from a probability.
  void AddViewTuples(std::span<const Factor> factors);
  bool has_view_tuples() const { return !factors_.empty(); }

  /// Nothing for a tuple that has not been bound.
  std::optional<ValueTest> TestOf(VariableId variable) const {
    const auto found = bindings_.find(variable);
    return found == bindings_.end() ? std::nullopt : std::optional(found->second);
  }
  /// Says that only the probability of this conjunction is wanted. A partition may then treat as
  /// one all the worlds in which some of its literals fail.
  void Require(std::span<const Formula> conjuncts);
  std::optional<bool> RequiredOf(VariableId variable) const;
  /// Suggests each pair's second vertex just before its first.
  void SuggestBefore(std::vector<std::pair<Vertex, Vertex>> pairs);

  /// The worlds in which all `conjuncts` hold. It may be called again with others. No watched
  /// formula is a constant.
  TreePlan Plan(std::span<const Formula> conjuncts, OrderEffort effort,
                std::span<const Formula> watched = {}) const;

 private:
  const GateSource* gates_;
  VariableSource* variables_;
  FactorGraph graph_;
  boost::unordered_flat_map<VariableId, ValueTest> bindings_;
  boost::unordered_flat_map<VariableId, bool> required_;
  VertexOrder suggested_;
  std::vector<Factor> factors_;
};

/// The plan for a partition's own circuit, whose roots are those of `factors`.
TreePlan PlanPartition(const Circuit& circuit, std::span<const Factor> factors,
                       VariableSource& variables, OrderEffort effort);

/// Against a limit on nodes, this many entries count as one.
inline constexpr double kEntriesPerNode = 32;

/// How many entries count as much as the budget's nodes.
double EntryLimit(const Budget& budget);

/// `entries`, or as many as a planner's graph may hold within the memory of the thread's budget.
double AffordableEntries(double entries);

}  // namespace mvdb
