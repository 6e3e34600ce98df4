#include "index/sampling/moves/cluster_mover.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {

void ClusterMover::Step(NetworkState& state, double beta) {
  if (labels_.empty()) return;
  proposer_.Begin(state, beta);
  ReadClusters();
  for (std::uint32_t record = 0; record < labels_.size(); ++record) {
    MoveRecords(record, 1);
    const std::size_t kind = random_->Below(8);
    if (kind == 0) MoveGroup(record);
    if (kind >= 2 && kind <= kLargestStructuredBlock) MoveRecords(record, kind);
  }
}

void ClusterMover::ReadClusters() {
  clusters_.assign(1, {});
  for (std::uint32_t record = 0; record < labels_.size(); ++record) {
    const std::span<const RecordEdge> edges = (*records_)[record];
    const auto earlier = std::ranges::find_if(edges, [&](RecordEdge edge) {
      return edge.other < record && proposer_.Holds(edge.variable);
    });
    labels_[record] = earlier != edges.end() ? labels_[earlier->other] : NewLabel();
    ++clusters_[labels_[record]].size;
  }
}

std::uint32_t ClusterMover::NewLabel() {
  clusters_.emplace_back();
  return static_cast<std::uint32_t>(clusters_.size() - 1);
}

std::uint32_t ClusterMover::NeighbourOf(std::uint32_t record) {
  const std::span<const RecordEdge> edges = (*records_)[record];
  return edges[random_->Below(edges.size())].other;
}

void ClusterMover::Relabel(std::uint32_t record, std::uint32_t label) {
  --clusters_[std::exchange(labels_[record], label)].size;
  ++clusters_[label].size;
}

void ClusterMover::Lift(std::uint32_t record) {
  block_.push_back(record);
  old_.push_back(labels_[record]);
  Relabel(record, kAway);
}

/// The clusters with which all of `group` can match. No edge counts for more than `most_energy`.
void ClusterMover::ListOptions(std::span<const std::uint32_t> group, double most_energy,
                               std::vector<Option>& options) {
  options.clear();
  for (const std::uint32_t record : group) {
    Tick(4 + (*records_)[record].size());
    for (const RecordEdge edge : (*records_)[record]) {
      Cluster& cluster = clusters_[labels_[edge.other]];
      if (cluster.edges++ == 0) options.push_back({labels_[edge.other], 0});
      cluster.energy += std::min(most_energy, proposer_.EnergyOf(edge.variable));
    }
  }
  std::size_t kept = 0;
  for (const Option option : options) {
    Cluster& cluster = clusters_[option.label];
    if (option.label != kAway && cluster.edges == cluster.size * group.size())
      options[kept++] = {option.label, cluster.energy};
    cluster = {cluster.size};
  }
  options.resize(kept);
}

void ClusterMover::MoveRecords(std::uint32_t first, std::size_t count) {
  Lift(first);
  for (; count > 1; --count) {
    std::uint32_t next = NeighbourOf(block_[random_->Below(block_.size())]);
    if (random_->Below(2) == 0) next = NeighbourOf(next);
    if (labels_[next] != kAway) Lift(next);
  }
  first_new_label_ = NewLabel();
  clusters_.resize(first_new_label_ + block_.size());
  nodes_left_ = kStructuredBlockNodes + std::ssize((*records_)[first]);
  log_total_ = -kInfinity;
  Enumerate(0, 0);
  if (nodes_left_ < 0) chosen_ = old_;
  Settle();
}

void ClusterMover::Enumerate(std::size_t depth, double energy) {
  if (--nodes_left_ < 0) return;
  if (depth == block_.size()) {
    if (!proposer_.Prefers(energy, log_total_)) return;
    chosen_.clear();
    for (const std::uint32_t record : block_) chosen_.push_back(labels_[record]);
    return;
  }
  std::vector<Option>& options = options_.at(depth);
  ListOptions({&block_[depth], 1}, kInfinity, options);
  options.push_back({first_new_label_ + static_cast<std::uint32_t>(depth), 0});
  for (const Option option : options) {
    Relabel(block_[depth], option.label);
    Enumerate(depth + 1, energy + option.energy);
  }
  Relabel(block_[depth], kAway);
}

/// A favoured match binds with probability `1 - 1 / odds`. One that has not bound then weighs as
/// much present as absent, so only the others count in the choice.
void ClusterMover::MoveGroup(std::uint32_t first) {
  const std::uint32_t label = labels_[first];
  Lift(first);
  for (std::size_t next = 0; next < block_.size() && clusters_[label].size > 0; ++next) {
    for (const RecordEdge edge : (*records_)[block_[next]]) {
      if (labels_[edge.other] == label &&
          random_->Uniform() >= std::exp(-proposer_.EnergyOf(edge.variable)))
        Lift(edge.other);
    }
  }
  ListOptions(block_, 0, options_[0]);
  std::uint32_t target = NewLabel();
  log_total_ = 0;
  for (const Option option : options_[0]) {
    if (proposer_.Prefers(option.energy, log_total_)) target = option.label;
  }
  chosen_.assign(block_.size(), target);
  Settle();
}

/// Puts the block down as chosen, or as it was.
void ClusterMover::Settle() {
  const auto put = [&](std::span<const std::uint32_t> labels) {
    for (std::size_t i = 0; i < block_.size(); ++i) Relabel(block_[i], labels[i]);
  };
  put(chosen_);
  flips_.clear();
  for (const std::uint32_t record : chosen_ == old_ ? std::span<std::uint32_t>() : block_) {
    for (const RecordEdge edge : (*records_)[record]) {
      if (proposer_.Holds(edge.variable) != (labels_[edge.other] == labels_[record]))
        flips_.push_back(edge.variable);
    }
  }
  std::ranges::sort(flips_);
  flips_.erase(std::unique(flips_.begin(), flips_.end()), flips_.end());
  if (!flips_.empty() && !proposer_.Try(flips_)) put(old_);
  block_.clear();
  old_.clear();
}

}  // namespace mvdb
