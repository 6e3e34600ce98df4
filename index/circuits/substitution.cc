#include "index/circuits/substitution.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <vector>

#include "base/running/work.h"

namespace mvdb {

Formula Substitute(Lineage& lineage, Formula formula, const Replacement& replace) {
  boost::unordered_flat_map<std::uint32_t, Formula> done;
  const auto known = [&](Formula part) -> std::optional<Formula> {
    if (part.is_gate()) {
      if (const auto found = done.find(part.index()); found != done.end())
        return found->second.NegatedIf(part.negated());
    }
    if (const std::optional<Formula> other = replace(part.Positive()))
      return other->NegatedIf(part.negated());
    return part.is_gate() ? std::nullopt : std::optional(part);
  };
  std::vector<Formula> inputs;
  for (std::vector<Formula> pending{formula}; !pending.empty();) {
    const Formula gate = pending.back().Positive();
    const std::size_t height = pending.size();
    if (!known(gate)) {
      inputs.clear();
      for (const Formula input : lineage.Inputs(gate.index())) {
        Tick();
        const std::optional<Formula> ready = known(input);
        ready ? inputs.push_back(*ready) : pending.push_back(input);
      }
      if (pending.size() > height) continue;
      done[gate.index()] =
          std::ranges::equal(inputs, lineage.Inputs(gate.index())) ? gate : lineage.And(inputs);
    }
    pending.pop_back();
  }
  return *known(formula);
}

}  // namespace mvdb
