#include "storage/columns/stored_gates.h"

#include <algorithm>

namespace mvdb {

GateArrays GateArrays::Of(const Lineage& lineage) {
  std::vector<std::uint32_t> bits(lineage.inputs().size());
  std::ranges::transform(lineage.inputs(), bits.begin(), &Formula::bits);
  return {Array::Of(lineage.ends()), Array::Of(bits)};
}

void StoredGates::Trim() {
  constexpr std::size_t kMostKept = 1 << 14;
  if (read_.size() > kMostKept) read_ = {};
}

std::span<const Formula> StoredGates::Inputs(std::uint32_t gate) const {
  if (gate == 0) return {};
  if (const auto found = read_.find(gate); found != read_.end()) return found->second;
  std::vector<Formula> inputs;
  const std::uint32_t begin = gate == 1 ? 0 : ends_.At(gate - 2);
  const std::uint32_t end = ends_.At(gate - 1);
  for (std::uint32_t i = begin; i < end; ++i) {
    inputs.push_back(Formula::FromBits(inputs_.At(i)));
    if (inputs.back().is_gate() && inputs.back().index() >= gate) {
      ThrowCorrupt("a stored lineage has a cycle");
    }
  }
  return read_.emplace(gate, std::move(inputs)).first->second;
}

}  // namespace mvdb
