#include "index/infer/intersect/conditioning.h"

#include "index/infer/intersect/product_walk.h"
#include "index/obdd/frontier.h"

namespace mvdb {
namespace {

class Conditioner {
 public:
  Conditioner(IndexReader& index, VariableSource& variables, Budget& budget, StepBudget steps)
      : index_(&index), steps_(steps), walk_(index, variables, budget), memory_(budget) {}

  std::optional<Diagram> Condition(QueryDiagram& evidence) {
    walk_.Start();
    Frontier frontier;
    frontier.Start(evidence.obdd(), evidence.root(), true);
    for (std::uint32_t level = 0; level < evidence.levels().size(); ++level) {
      const std::span<const Branches> branches = frontier.Advance(level);
      if (!Test(evidence.levels()[level], branches, frontier.nodes().size())) return std::nullopt;
    }
    diagram_.Annotate();
    return std::move(diagram_);
  }

 private:
  bool Test(const QueryLevel& level, std::span<const Branches> branches, std::size_t query_width) {
    if (!level.location) return Step(nullptr, level.variable, true, branches, query_width);
    const PartitionId partition = level.location->partition;
    LevelCursor* cursor = walk_.Find(partition);
    if (cursor == nullptr) {
      cursor = &walk_.Open({partition, index_->FirstAddress(partition)});
      levels_left_[Index(partition)] = index_->VariableCount(partition);
    }
    std::uint32_t& left = levels_left_[Index(partition)];
    const auto pass = [&] { return Step(cursor, cursor->variable(), --left == 0, {}, 0); };
    bool fits = true;
    while (fits && cursor->address() < level.location->address) fits = pass();
    fits = fits && Step(cursor, level.variable, --left == 0, branches, query_width);
    while (fits && level.leaves_partition && left > 0) fits = pass();
    return fits;
  }

  bool Step(LevelCursor* cursor, VariableId variable, bool closes, std::span<const Branches> query,
            std::size_t query_width) {
    std::vector<BddNode>& bdd_nodes = diagram_.levels.items;
    const bool fits = walk_.Step(
        cursor, variable, closes, query, query_width,
        [&](std::size_t states) {
          if (steps_.is_spent() || !walk_.MayHold(static_cast<double>(bdd_nodes.size() + states)))
            return false;
          memory_.Cover(3 * sizeof(BddNode) * (bdd_nodes.size() + states));
          return true;
        },
        [&](std::size_t, const BddNode& bdd_node) { bdd_nodes.push_back(bdd_node); });
    diagram_.levels.Close();
    diagram_.variables.push_back(variable);
    return fits;
  }

  IndexReader* index_;
  StepBudget steps_;
  ProductWalk walk_;
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> levels_left_;
  Diagram diagram_;
  Reservation memory_;
};

}  // namespace

std::optional<Diagram> ConditionOn(QueryDiagram& evidence, IndexReader& index,
                                   VariableSource& variables, Budget& budget, StepBudget steps) {
  return Conditioner(index, variables, budget, steps).Condition(evidence);
}

}  // namespace mvdb
