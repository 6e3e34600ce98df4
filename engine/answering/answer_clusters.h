#pragma once

#include "index/infer/cluster_links.h"
#include "query/clusters/cluster_solver.h"

namespace mvdb {

/// Lets a query's `cluster` atoms use the links of the index.
class AnswerClusters final : public ClusterSolver {
 public:
  explicit AnswerClusters(ClusterLinks& links) : links_(&links) {}

  /// Until then the worlds may still change, so all records are listed.
  void SettleEvidence() { is_settled_ = true; }

  bool Knows(Formula block) override { return links_->Knows(block); }
  Formula Together(Formula block, std::uint32_t first, std::uint32_t second) override {
    return links_->VariableFor(block, Link::Kind::kTogether, first, second);
  }
  Formula Leads(Formula block, std::uint32_t record) override {
    return links_->VariableFor(block, Link::Kind::kLeads, record);
  }
  std::optional<Mates> LikelyMates(Formula block, std::uint32_t record) override {
    std::optional<std::vector<std::uint32_t>> seen =
        is_settled_ ? links_->SeenWith(block, record) : std::nullopt;
    if (!seen) return std::nullopt;
    return Mates{std::move(*seen), links_->VariableFor(block, Link::Kind::kWithUnseen, record)};
  }

 private:
  ClusterLinks* links_;
  bool is_settled_ = false;
};

}  // namespace mvdb
