#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <vector>

#include "base/lineage.h"
#include "storage/columns/array.h"

namespace mvdb {

/// The gates of a model's views and derived relations, laid out as in a Lineage.
struct GateArrays {
  Array ends;
  Array inputs;

  static GateArrays Of(const Lineage& lineage);
};

/// Reads stored gates as one query needs them. For one thread.
class StoredGates final : public GateSource {
 public:
  StoredGates(const GateArrays& arrays, Pager* pager)
      : ends_(arrays.ends, pager), inputs_(arrays.inputs, pager) {}

  std::uint32_t gate_count() const override { return static_cast<std::uint32_t>(ends_.size()) + 1; }
  std::span<const Formula> Inputs(std::uint32_t gate) const override;

  /// Ends the life of every view of inputs, if they have come to take much memory.
  void Trim();

 private:
  mutable ArrayReader ends_;
  mutable ArrayReader inputs_;
  mutable boost::unordered_flat_map<std::uint32_t, std::vector<Formula>> read_;
};

}  // namespace mvdb
