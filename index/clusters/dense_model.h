#pragma once

#include <deque>
#include <map>
#include <memory>

#include "index/circuits/estimate.h"
#include "index/circuits/link.h"
#include "index/clusters/dense_block.h"
#include "index/eliminate/messages.h"
#include "index/eliminate/tree_plan.h"

namespace mvdb {

/// Whether a block is small enough to be a DenseBlock, and too wide to be cheaper as gates.
bool IsDense(const RecordGraph& graph);

/// The worlds of some factors, among which are dense blocks of a clustering. For one thread.
///
/// A factor over one pair goes into that pair's weight. For the *other* factors, each block is
/// reduced to the patterns of the pairs that they read, and a junction tree solves them with those.
/// What the tree finds for the patterns then leads back to the pairs that it has not seen.
class DenseModel {
 public:
  /// All but the factors must last until it has been solved, or drawn from once.
  DenseModel(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
             const Links& links, Budget& budget);

  /// As Partition::AddTo.
  bool AddTo(TreePlanner& planner, std::span<const VariableId> variables);
  /// Nothing if it is too wide. The formula is no constant.
  std::optional<Mass> ProbabilityOf(Formula formula);

  /// Whether it can be solved within the budget. All that follows needs this to be true.
  bool Fits();
  /// What solving it takes.
  double steps() const;

  struct Solution {
    /// The weight of all worlds. If it is 0, there is nothing else.
    Scaled total;
    std::map<VariableId, Mass> marginals;
    /// By factor, the probability of each that is not hard.
    std::vector<double> factors;
  };
  const Solution& Solve();

  /// Is told the value of each variable.
  using Setter = std::function<void(VariableId, bool)>;
  /// Returns the probability of the most likely world.
  Scaled TakeBest(const Setter& set);
  /// It also sets those of `links` that are about its blocks.
  void Draw(Random& random, std::span<const std::pair<VariableId, Link>> links, const Setter& set);

 private:
  struct Block {
    Block(Formula own, RecordGraph pairs, const std::function<Mass(VariableId)>& weights,
          Budget& budget)
        : listing(own), graph(std::move(pairs)), worlds(graph, weights, budget) {}

    Formula listing;
    RecordGraph graph;
    DenseBlock worlds;
    /// Those of its variables that the other factors read.
    std::vector<VariableId> read;
    std::vector<RecordTest> tests;
    /// The patterns that have been drawn lately.
    std::map<Pattern, DenseBlock> given;
  };
  struct Place {
    std::size_t block = 0;
    RecordTest test;
  };
  /// The other factors, with a vertex for each block whose values are its patterns.
  struct Tree {
    TreePlan plan;
    std::vector<DenseBlock::Joint> joints;
    /// By block, when each of its patterns holds.
    std::vector<std::vector<ValueTest>> pattern_tests;
    /// The weight of the blocks that no other factor reads.
    Scaled unread = Scaled::One();
  };

  std::optional<Place> PlaceOf(VariableId variable) const;
  Tree MakeTree(DenseBlock::Combine combine);
  void ReadWorld(const Tree& tree, const Assignment& assignment,
                 const std::function<std::vector<RecordSet>(DenseBlock&)>& choose,
                 std::span<const std::pair<VariableId, Link>> links, const Setter& set);
  void AddMarginals(std::size_t block, const Calibration& calibration);

  const GateSource* gates_;
  VariableSource* source_;
  const Links* links_;
  Budget* budget_;
  std::vector<Factor> factors_;
  std::vector<Factor> others_;
  std::deque<Block> blocks_;
  boost::unordered_flat_map<VariableId, Place> places_;
  std::optional<Tree> tree_;
  std::optional<Solution> solution_;
  std::unique_ptr<AssignmentSampler> sampler_;
};

}  // namespace mvdb
