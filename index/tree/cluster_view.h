#pragma once

#include <span>

#include "base/numbers/scaled.h"
#include "storage/records/record.h"
#include "storage/records/record_bytes.h"

namespace mvdb {

/// One cluster of a tree, read in place.
class ClusterView {
 public:
  ClusterView(const record::TreeChunk& chunk, std::uint32_t place) : chunk_(&chunk) {
    if (place >= chunk.clusters()->size()) ThrowCorrupt("a cluster lies past the end of its chunk");
    own_ = chunk.clusters()->Get(place);
    if (place > 0) before_ = *chunk.clusters()->Get(place - 1);
  }

  std::uint32_t partition() const { return own_->partition(); }
  std::int64_t parent() const { return own_->parent(); }
  std::span<const record::TreeTuple> tuples() const {
    return StructsOf(*chunk_->tuples())
        .subspan(before_.tuple_end(), own_->tuple_end() - before_.tuple_end());
  }

  /// Calls `visit(link, axes, entry)` for each table, where `entry(i)` reads one.
  template <typename Visit>
  void ForEachTable(Visit visit) const {
    const std::span<const record::TreeTable> tables = StructsOf(*chunk_->tables());
    for (std::uint32_t i = before_.table_end(); i < own_->table_end(); ++i) {
      const record::TreeTable previous = i == 0 ? record::TreeTable() : tables[i - 1];
      const auto entry = [&](std::size_t place) {
        const auto at = static_cast<std::uint32_t>(previous.value_end() + place);
        const double value = chunk_->values()->Get(at);
        return value == 0 ? Scaled()
                          : Scaled::FromParts(
                                value, tables[i].scale() + (chunk_->scales()->size() == 0
                                                                ? 0
                                                                : chunk_->scales()->Get(at)));
      };
      visit(tables[i].neighbour(),
            StructsOf(*chunk_->axes())
                .subspan(previous.axis_end(), tables[i].axis_end() - previous.axis_end()),
            entry);
    }
  }

 private:
  const record::TreeChunk* chunk_;
  const record::Cluster* own_ = nullptr;
  record::Cluster before_;
};

inline Mass MarginalOf(const record::TreeTuple& tuple) {
  return {Scaled::FromParts(tuple.present_value(), tuple.present_scale()),
          Scaled::FromParts(tuple.absent_value(), tuple.absent_scale())};
}

}  // namespace mvdb
