#include "index/infer/cluster_links.h"

#include "config/tuning.h"
#include "index/clusters/dense_model.h"

namespace mvdb {

bool ClusterLinks::IsSampled(Formula block) {
  const std::optional<PartitionId> partition = index_->PartitionOf(ExampleOf(block));
  return partition && !index_->IsExact(*partition);
}

bool ClusterLinks::Knows(Formula block) {
  const std::optional<PartitionId> partition = index_->PartitionOf(ExampleOf(block));
  return IsSampled(block) || (partition && index_->KindOf(*partition) == PartitionKind::kDense &&
                              IsDense(index_->GraphOf(block)));
}

Formula ClusterLinks::VariableFor(Formula block, Link::Kind kind, std::uint32_t first,
                                  std::uint32_t second) {
  if (kind == Link::Kind::kTogether) {
    if (const RecordEdge* edge = FindEdge(index_->GraphOf(block), first, second))
      return edge->formula();
    if (first > second) std::swap(first, second);
  }
  Tick(64);
  const auto [entry, is_new] = made_.try_emplace({block, kind, first, second, ExampleOf(block)});
  if (is_new) {
    entry->second = variables_->Add({Scaled(0.5), Scaled(0.5)}, entry->first.example);
    index_->AddLink(entry->second.variable(), entry->first);
  }
  return entry->second;
}

std::optional<std::vector<std::uint32_t>> ClusterLinks::SeenWith(Formula block,
                                                                 std::uint32_t record) {
  if (!IsSampled(block) || index_->GraphOf(block).size() <= tuning.listed_records)
    return std::nullopt;
  has_left_out_ = true;
  return estimator_->SeenWith({.block = block, .first = record, .example = ExampleOf(block)});
}

}  // namespace mvdb
