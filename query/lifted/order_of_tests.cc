#include "query/lifted/order_of_tests.h"

#include <algorithm>
#include <map>

#include "base/graphs/components.h"

namespace mvdb::lifted {

std::optional<OrderOfTests> OrderOfTests::Of(std::span<const Conjunction> parts,
                                             std::span<const Inequality> inequalities) {
  // The pass has a state for each set of parts.
  constexpr std::size_t kMostParts = 10;
  if (parts.size() < 2 || parts.size() > kMostParts) return std::nullopt;
  std::map<Variable, std::uint32_t> part_of;
  for (const Inequality& own : inequalities) {
    for (const Variable variable : {own.low, own.high}) {
      const auto has = [&](const Conjunction& part) {
        return std::ranges::any_of(part.subgoals,
                                   [&](const Subgoal& subgoal) { return subgoal.Has(variable); });
      };
      part_of[variable] =
          static_cast<std::uint32_t>(std::ranges::find_if(parts, has) - parts.begin());
    }
  }
  // Each component comes after those that it leads to.
  const auto sorted = [&](bool is_for_one_value) {
    return StrongComponents(Lists<std::uint32_t>::Gather(parts.size(), [&](auto add) {
      for (const Inequality& own : inequalities)
        is_for_one_value&& own.is_strict ? add(part_of[own.low], part_of[own.high])
                                         : add(part_of[own.high], part_of[own.low]);
    }));
  };
  const Lists<std::uint32_t> turns = sorted(true);
  const auto is_loop = [](const Inequality& own) { return own.low == own.high; };
  if (part_of.size() != parts.size() || turns.size() < parts.size() ||
      sorted(false).size() < parts.size() || std::ranges::any_of(inequalities, is_loop))
    return std::nullopt;

  OrderOfTests order{std::vector<Test>(parts.size())};
  const auto turn_of = [&](Variable variable) {
    return static_cast<std::size_t>(std::ranges::find(turns.items, part_of[variable]) -
                                    turns.items.begin());
  };
  for (const auto& [variable, part] : part_of) order.tests[turn_of(variable)] = {part, variable};
  std::vector<std::uint32_t> above(parts.size());
  for (std::size_t round = 0; round < parts.size(); ++round) {
    for (const Inequality& own : inequalities) {
      const std::size_t low = turn_of(own.low);
      const std::size_t high = turn_of(own.high);
      order.tests[low].is_needed = true;
      order.tests[high].needs |= 1U << low;
      above[high] |= above[low] | (1U << low);
      order.tests[high].strictly_above |=
          own.is_strict ? above[low] | (1U << low) : order.tests[low].strictly_above;
    }
  }
  return order;
}

}  // namespace mvdb::lifted
