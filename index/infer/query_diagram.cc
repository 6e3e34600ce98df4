#include "index/infer/query_diagram.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "index/tuning.h"

namespace mvdb {

void QueryDiagram::Build(const GateSource& gates, std::span<const Formula> conjuncts) {
  const Circuit& circuit = *(circuit_ = &cutter_.Cut(gates, conjuncts));
  width_note_.clear();
  locations_.clear();
  for (const VariableId variable : circuit.variables)
    locations_.push_back(index_->Locate(variable));

  groups_.items = GivenOrder(circuit);
  groups_.ends.clear();
  std::ranges::sort(groups_.items, {}, [&](std::uint32_t variable) {
    const std::optional<Location>& location = locations_[variable];
    return location ? std::pair(0, location->address) : std::pair(1, LevelAddress{variable});
  });
  group_of_.resize(locations_.size());
  for (std::uint32_t i = 0; i < groups_.items.size(); ++i) {
    group_of_[groups_.items[i]] = static_cast<std::uint32_t>(groups_.size());
    const std::optional<Location>& here = locations_[groups_.items[i]];
    const std::optional<Location> next =
        i + 1 < groups_.items.size() ? locations_[groups_.items[i + 1]] : std::nullopt;
    if (!here || !next || next->partition != here->partition) groups_.ends.push_back(i + 1);
  }

  levels_.clear();
  try {
    for (const std::uint32_t variable : ChooseOrder(circuit)) {
      levels_.push_back({circuit.variables[variable], locations_[variable],
                         groups_[group_of_[variable]].back() == variable});
    }
  } catch (const ObddTooLarge& failure) {
    throw Naming(ToError(failure, *budget_));
  } catch (const Error& error) {
    throw Naming(error);
  }
}

Order QueryDiagram::ChooseOrder(const Circuit& circuit) {
  if (circuit.variables.size() <= tuning::kFewLineageVariables) {
    root_ = synthesizer_.Build(circuit, groups_.items,
                               static_cast<std::uint64_t>(budget_->nodes().amount));
    return groups_.items;
  }
  OrderSearch search(circuit, synthesizer_, *budget_);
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
  width_note_ = search.DescribeWidth();
  root_ = search.Build();
  return search.order();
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
  std::vector<int> group_bits(groups_.size());
  int bits = 0;
  int open = 0;
  for (const std::uint32_t variable : order) {
    const std::optional<Location>& location = locations_[variable];
    if (!location) continue;
    int& own = group_bits[group_of_[variable]];
    open += own == 0 ? 1 : 0;
    bits -= own;
    own = static_cast<int>(std::bit_width(LevelCursor(*index_, location->address).width()));
    if (open > 1 && bits + own > tuning::kMostInterleavedBits) return false;
    const bool leaves = groups_[group_of_[variable]].back() == variable;
    bits += leaves ? 0 : own;
    open -= leaves ? 1 : 0;
  }
  return true;
}

Error QueryDiagram::Naming(const Error& error) const {
  if (error.code() != ErrorCode::kLimit && error.code() != ErrorCode::kTimeout) return error;
  return error.WithCause(fmt::format("cannot compute a lineage of {}{}: {}",
                                     variables_->DescribeSome(circuit_->variables), width_note_,
                                     error.cause()));
}

}  // namespace mvdb
