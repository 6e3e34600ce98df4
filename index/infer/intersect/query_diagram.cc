#include "index/infer/intersect/query_diagram.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <map>
#include <tuple>

#include "config/tuning.h"
#include "index/kinds/open_partition.h"

namespace mvdb {

/// The only tuple here of a partition without levels is as good as a free one.
bool QueryDiagram::Locate(bool is_for_conditioning) {
  locations_.clear();
  std::vector<PartitionId> others;
  Tick(8 * circuit_->variables.size());
  for (const VariableId variable : circuit_->variables) {
    std::optional<Location>& location = locations_.emplace_back(index_->Locate(variable));
    if (!location || index_->HasLevels(location->partition)) continue;
    others.push_back(location->partition);
    location.reset();
  }
  std::ranges::sort(others);
  return is_for_conditioning ? others.empty() : std::ranges::adjacent_find(others) == others.end();
}

bool QueryDiagram::Prepare(const Circuit& circuit, bool is_for_conditioning) {
  circuit_ = &circuit;
  search_.reset();
  if (!Locate(is_for_conditioning)) return false;
  Group();
  return true;
}

void QueryDiagram::PrepareForChain(const Circuit& circuit) {
  circuit_ = &circuit;
  search_.reset();
  locations_.clear();
  std::map<PartitionId, std::unique_ptr<Partition>> opened;
  for (const VariableId variable : circuit.variables) {
    std::optional<Location>& location = locations_.emplace_back(index_->Locate(variable));
    if (!location || index_->HasLevels(location->partition)) continue;
    std::unique_ptr<Partition>& partition = opened[location->partition];
    if (!partition) partition = OpenPartition(*index_, location->partition, *budget_);
    location->address = partition->RankOf(variable);
  }
  Group();
}

void QueryDiagram::Group() {
  const Circuit& circuit = *circuit_;
  groups_.items = GivenOrder(circuit);
  groups_.ends.clear();
  std::ranges::sort(groups_.items, {}, [&](std::uint32_t variable) {
    const std::optional<Location>& location = locations_[variable];
    return location ? std::tuple(0, location->partition, location->address)
                    : std::tuple(1, PartitionId(), Address{variable});
  });
  group_of_.resize(locations_.size());
  for (std::uint32_t i = 0; i < groups_.items.size(); ++i) {
    group_of_[groups_.items[i]] = static_cast<std::uint32_t>(groups_.size());
    const std::optional<Location>& here = locations_[groups_.items[i]];
    const std::optional<Location> next =
        i + 1 < groups_.items.size() ? locations_[groups_.items[i + 1]] : std::nullopt;
    if (!here || !next || next->partition != here->partition) groups_.ends.push_back(i + 1);
  }

  if (circuit.variables.size() > tuning.few_lineage_variables) OfferOrders();
}

bool QueryDiagram::Build(StepBudget steps, bool by_trials) {
  if (!search_) return Take(synthesizer_.Build(*circuit_, groups_.items, {steps}));
  return Take(by_trials ? search_->BuildByTrials(tuning.trial_steps, steps)
                        : search_->Build(steps));
}

bool QueryDiagram::BuildIfBelow(double nodes, StepBudget steps) {
  return search_ ? Take(search_->BuildIfBelow(nodes, steps)) : Build(steps);
}

bool QueryDiagram::Take(std::optional<NodeId> root) {
  if (!root) return false;
  root_ = *root;
  levels_.clear();
  for (const std::uint32_t variable : search_ ? search_->order() : groups_.items)
    levels_.push_back({circuit_->variables[variable], locations_[variable],
                       groups_[group_of_[variable]].back() == variable});
  return true;
}

void QueryDiagram::OfferOrders() {
  const Circuit& circuit = *circuit_;
  OrderSearch& search = search_.emplace(circuit, synthesizer_, *budget_);
  if (groups_.size() == 1) {
    search.Offer(groups_.items);
  } else if (groups_.size() == circuit.variables.size()) {
    search.OfferStructural();
  } else {
    const auto adapt = [&](const Order& order) {
      std::vector<Order> orders{Repaired(order, true)};
      if (Order interleaved = Repaired(order, false); IsAffordable(interleaved))
        orders.push_back(std::move(interleaved));
      return orders;
    };
    for (Order& order : adapt(NestedOrder(circuit, ByPartition(FrequencyOrder(circuit)))))
      search.Offer(std::move(order));
    search.OfferStructural(adapt);
  }
  if (search.is_deep()) search.Offer(Repaired(GivenOrder(circuit), true));
}

/// The partitions with the most variables first, so that the rest of the formula follows them.
Order QueryDiagram::ByPartition(Order order) const {
  order = Repaired(order, true);
  std::ranges::stable_sort(order, std::greater(), [&](std::uint32_t variable) {
    return groups_[group_of_[variable]].size();
  });
  return order;
}

/// Moves each variable's predecessors in its partition ahead of it. `in_blocks` brings its
/// successors along too, so that no two partitions interleave.
Order QueryDiagram::Repaired(const Order& order, bool in_blocks) const {
  Order repaired;
  std::vector<bool> placed(order.size());
  std::vector<std::uint32_t> taken(groups_.size());
  for (const std::uint32_t variable : order) {
    const std::span<const std::uint32_t> group = groups_[group_of_[variable]];
    for (std::uint32_t& next = taken[group_of_[variable]];
         next < group.size() && (in_blocks || !placed[variable]); ++next) {
      placed[group[next]] = true;
      repaired.push_back(group[next]);
    }
  }
  return repaired;
}

bool QueryDiagram::IsAffordable(const Order& order) const {
  // An intersection holds a mass for each combination of nodes of the partitions that it is inside.
  constexpr int kMostInterleavedBits = 14;
  std::vector<int> group_bits(groups_.size());
  int bits = 0;
  int open = 0;
  for (const std::uint32_t variable : order) {
    const std::optional<Location>& location = locations_[variable];
    if (!location) continue;
    if (!index_->HasLevels(location->partition)) return true;
    int& own = group_bits[group_of_[variable]];
    open += own == 0 ? 1 : 0;
    bits -= own;
    own = static_cast<int>(std::bit_width(LevelCursor(*index_, location->address).width()));
    if (open > 1 && bits + own > kMostInterleavedBits) return false;
    const bool leaves = groups_[group_of_[variable]].back() == variable;
    bits += leaves ? 0 : own;
    open -= leaves ? 1 : 0;
  }
  return true;
}

}  // namespace mvdb
