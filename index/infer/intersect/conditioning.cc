#include "index/infer/intersect/conditioning.h"

#include "index/infer/intersect/product_walk.h"

namespace mvdb {
namespace {

class Conditioner {
 public:
  Conditioner(IndexReader& index, VariableSource& variables, Budget& budget)
      : index_(&index), budget_(&budget), walk_(index, variables, budget), memory_(budget) {}

  Diagram Condition(QueryDiagram& evidence) {
    walk_.Start();
    Frontier frontier;
    frontier.Start(evidence.obdd(), evidence.root(), true);
    for (std::uint32_t level = 0; level < evidence.levels().size(); ++level) {
      const std::span<const Branches> branches = frontier.Advance(level);
      Test(evidence.levels()[level], branches, frontier.nodes().size());
    }
    diagram_.Annotate();
    return std::move(diagram_);
  }

 private:
  void Test(const QueryLevel& level, std::span<const Branches> branches, std::size_t query_width) {
    if (!level.location) return Step(nullptr, level.variable, true, branches, query_width);
    const PartitionId partition = level.location->partition;
    LevelCursor* cursor = walk_.Find(partition);
    if (cursor == nullptr) {
      cursor = &walk_.Open({partition, index_->FirstAddress(partition)});
      levels_left_[Index(partition)] = index_->VariableCount(partition);
    }
    std::uint32_t& left = levels_left_[Index(partition)];
    while (cursor->address() < level.location->address)
      Step(cursor, cursor->variable(), --left == 0, {}, 0);
    Step(cursor, level.variable, --left == 0, branches, query_width);
    while (level.leaves_partition && left > 0) Step(cursor, cursor->variable(), --left == 0, {}, 0);
  }

  void Step(LevelCursor* cursor, VariableId variable, bool closes, std::span<const Branches> query,
            std::size_t query_width) {
    std::vector<Fork>& forks = diagram_.levels.items;
    walk_.Step(
        cursor, variable, closes, query, query_width,
        [&](std::size_t states) {
          if (std::cmp_greater(forks.size() + states, budget_->nodes().amount))
            throw ObddTooLarge(false);
          memory_.Cover(3 * sizeof(Fork) * (forks.size() + states));
        },
        [&](std::size_t, const Fork& fork) { forks.push_back(fork); });
    diagram_.levels.Close();
    diagram_.variables.push_back(variable);
  }

  IndexReader* index_;
  Budget* budget_;
  ProductWalk walk_;
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> levels_left_;
  Diagram diagram_;
  Reservation memory_;
};

}  // namespace

Diagram ConditionOn(QueryDiagram& evidence, IndexReader& index, VariableSource& variables,
                    Budget& budget) {
  return Conditioner(index, variables, budget).Condition(evidence);
}

}  // namespace mvdb
