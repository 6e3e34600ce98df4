#pragma once

#include <span>

#include "base/numbers/scaled.h"
#include "storage/records/record.h"
#include "storage/records/record_bytes.h"

namespace mvdb {

/// One clique of a tree, read in place.
class CliqueView {
 public:
  CliqueView(const record::TreeChunk& chunk, std::uint32_t index) : chunk_(&chunk) {
    if (index >= chunk.cliques()->size()) ThrowCorrupt("a clique lies past the end of its chunk");
    own_ = chunk.cliques()->Get(index);
    if (index > 0) before_ = *chunk.cliques()->Get(index - 1);
  }

  std::uint32_t partition() const { return own_->partition(); }
  std::int64_t parent() const { return own_->parent(); }
  std::span<const record::TreeTuple> tuples() const {
    return StructsOf(*chunk_->tuples())
        .subspan(before_.tuple_end(), own_->tuple_end() - before_.tuple_end());
  }

  /// Calls `visit(link, axes, entry)` for each potential, where `entry(i)` reads one.
  template <typename Visit>
  void ForEachPotential(Visit visit) const {
    const std::span<const record::Potential> potentials = StructsOf(*chunk_->potentials());
    for (std::uint32_t i = before_.potential_end(); i < own_->potential_end(); ++i) {
      const record::Potential previous = i == 0 ? record::Potential() : potentials[i - 1];
      const auto entry = [&](std::size_t index) {
        const auto at = static_cast<std::uint32_t>(previous.value_end() + index);
        const double value = chunk_->values()->Get(at);
        return value == 0 ? Scaled()
                          : Scaled::FromParts(
                                value, potentials[i].scale() + (chunk_->scales()->size() == 0
                                                                    ? 0
                                                                    : chunk_->scales()->Get(at)));
      };
      visit(potentials[i].neighbour(),
            StructsOf(*chunk_->axes())
                .subspan(previous.axis_end(), potentials[i].axis_end() - previous.axis_end()),
            entry);
    }
  }

 private:
  const record::TreeChunk* chunk_;
  const record::Clique* own_ = nullptr;
  record::Clique before_;
};

inline Mass MarginalOf(const record::TreeTuple& tuple) {
  return {Scaled::FromParts(tuple.present_value(), tuple.present_scale()),
          Scaled::FromParts(tuple.absent_value(), tuple.absent_scale())};
}

}  // namespace mvdb
