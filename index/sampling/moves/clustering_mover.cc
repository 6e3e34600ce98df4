#include "index/sampling/moves/clustering_mover.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cmath>

namespace mvdb {

namespace {

constexpr double kNegligibleEnergy = 40;

double LeakOf(double energy) {
  return energy >= 0 ? 1 : (energy < -kNegligibleEnergy ? 0 : std::exp(energy));
}

}  // namespace

void ClusteringMover::Step(NetworkState& state, double beta) {
  if (dendrograms_.empty()) return;
  const bool has_new_energies = proposer_.Begin(state, beta);
  if (has_new_energies) {
    energies_.resize(graph_->items.size());
    Tick(energies_.size());
    for (std::size_t i = 0; i < energies_.size(); ++i)
      energies_[i] = proposer_.EnergyOf(graph_->items[i].variable);
  }
  const bool is_stale = labels_.empty() || turn_ > 1U << 31;
  if (is_stale) ReadClusters();
  if (is_stale || has_new_energies) ReadHolds();
  const Dendrogram& dendrogram = dendrograms_[random_->Below(dendrograms_.size())];
  dendrogram.ForEachGroup(dendrogram.forced_count,
                          [&](std::span<const std::uint32_t> group) { Move(group); });
  // The last merges are the doubtful ones.
  const double undone =
      std::pow(random_->Uniform(), 3) * (dendrogram.merge_count - dendrogram.forced_count);
  dendrogram.ForEachGroup(dendrogram.merge_count - static_cast<std::uint32_t>(undone),
                          [&](std::span<const std::uint32_t> group) {
                            if (group.size() > 1) Move(group);
                          });
  bool has_changed = false;
  dendrogram.ForEachGroup(dendrogram.merge_count, [&](std::span<const std::uint32_t> group) {
    has_changed = TryAfresh(group) || has_changed;
  });
  if (has_changed) Forget();
}

/// It takes the clusters that lie wholly in the group. There are under n^n ways to cluster n
/// records, so their number can only rival the weight of pairs that are weak.
bool ClusteringMover::TryAfresh(std::span<const std::uint32_t> group) {
  if (group.size() <= kLargestStructuredBlock) return false;
  const auto count = static_cast<double>(group.size());
  double pull = 0;
  for (const std::uint32_t record : group) pull += holds_[record].pull;
  if (pull > 4 * count * std::log(count)) return false;
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> inside;
  for (const std::uint32_t record : group) ++inside[labels_[record]];
  std::vector<std::uint32_t> records;
  std::ranges::copy_if(group, std::back_inserter(records), [&](std::uint32_t record) {
    return inside[labels_[record]] == clusters_[labels_[record]].size;
  });
  if (records.empty()) return false;
  const std::vector<std::uint32_t> flips =
      reclusterer_.Propose(std::move(records), labels_, energies_);
  return !flips.empty() && proposer_.Try(flips);
}

void ClusteringMover::ReadClusters() {
  DisjointSets sets(graph_->size());
  Tick(graph_->items.size());
  ForEachPair(*graph_, [&](std::uint32_t record, RecordEdge edge) {
    if (proposer_.Holds(edge.variable)) sets.Unite(record, edge.other);
  });
  labels_.resize(graph_->size());
  reached_.resize(graph_->size());
  clusters_.assign(graph_->size() + 2, {});
  for (std::uint32_t record = 0; record < labels_.size(); ++record)
    ++clusters_[labels_[record] = 1 + sets.Find(record)].size;
  free_labels_.clear();
  for (std::uint32_t label = 1; label < clusters_.size(); ++label) {
    if (clusters_[label].size == 0) free_labels_.push_back(label);
  }
  options_.resize(clusters_.size() + 1);
  turn_ = 0;
}

void ClusteringMover::ReadHolds() {
  holds_.assign(graph_->size(), {});
  Tick(2 * energies_.size());
  for (std::uint32_t record = 0, edge = 0; record < holds_.size(); ++record) {
    for (Hold& hold = holds_[record]; edge < graph_->ends[record]; ++edge) {
      const bool is_inside = labels_[graph_->items[edge].other] == labels_[record];
      hold.margin += is_inside ? energies_[edge] : -std::max(0.0, energies_[edge]);
      hold.pull += std::max(0.0, energies_[edge]);
      hold.leak += is_inside ? 0 : LeakOf(energies_[edge]);
    }
  }
}

/// A whole cluster whose pairs with others are all unlikely joins one with a probability below
/// their leak, and those options come first.
void ClusteringMover::Move(std::span<const std::uint32_t> group) {
  Tick(2 + group.size());
  if (group.size() == 1 && holds_[group[0]].margin > kNegligibleEnergy) return;
  const std::uint32_t from = labels_[group[group.size() == 1 ? 0 : random_->Below(group.size())]];
  moving_.clear();
  double leak = 1e-9;
  for (const std::uint32_t record : group) {
    if (labels_[record] == from) leak += holds_[moving_.emplace_back(record)].leak;
  }
  const auto count = static_cast<std::uint32_t>(moving_.size());
  const bool was_alone = clusters_[from].size == count;
  const double mark = random_->Uniform();
  if (was_alone && mark >= leak) return;
  for (const std::uint32_t record : moving_) labels_[record] = kMoving;
  WeighOptions(group);
  std::uint32_t to = ChooseOption(mark);
  if (to == kMoving) to = was_alone ? from : free_labels_.back();
  if (to == from || !TryMove(from, to)) to = from;
  for (const std::uint32_t record : moving_) labels_[record] = to;
  if (to == from) return;
  if (clusters_[to].size == 0) free_labels_.pop_back();
  if (was_alone) free_labels_.push_back(from);
  clusters_[from].size -= count;
  clusters_[to].size += count;
  for (const auto& [record, edge] : flipped_) {
    const std::uint32_t other = graph_->items[edge].other;
    const double sign = labels_[other] == to ? 1 : -1;
    const Hold change{sign * (energies_[edge] + std::max(0.0, energies_[edge])),
                      -sign * LeakOf(energies_[edge])};
    for (Hold* hold : {&holds_[record], &holds_[other]})
      *hold = {hold->margin + change.margin, hold->leak + change.leak, hold->pull};
  }
}

/// A cluster with other records of the group is no option, since the move could not be undone.
void ClusteringMover::WeighOptions(std::span<const std::uint32_t> group) {
  const std::uint32_t turn = ++turn_;
  const std::uint32_t* const labels = labels_.data();
  Cluster* const clusters = clusters_.data();
  std::uint32_t* option = options_.data();
  clusters[kMoving].turn = turn;
  for (const std::uint32_t record : moving_) {
    const std::uint32_t begin = graph_->BeginOf(record);
    const std::uint32_t end = graph_->ends[record];
    Tick(8 + end - begin);
    for (std::uint32_t edge = begin; edge < end; ++edge) {
      Cluster& cluster = clusters[*option = labels[graph_->items[edge].other]];
      option += std::exchange(cluster.turn, turn) != turn ? 1 : 0;
      cluster.energy += energies_[edge];
    }
  }
  for (const std::uint32_t record : group) {
    if (Cluster& cluster = clusters[labels[record]]; cluster.turn == turn)
      cluster.energy = -kInfinity;
  }
  clusters[kMoving].energy = 0;
  *option = kMoving;
}

/// The option at which the running probability passes `mark`. It leaves all energies at 0.
std::uint32_t ClusteringMover::ChooseOption(double mark) {
  double most = 0;
  std::size_t count = 0;
  for (; options_[count] != kMoving; ++count)
    most = std::max(most, clusters_[options_[count]].energy);
  Tick(16 + (2 * count));
  const std::span options = std::span(options_).first(count + 1);
  double total = 0;
  for (const std::uint32_t option : options) {
    double& own = clusters_[option].energy;
    total += own = LeakOf(own - most);
  }
  std::uint32_t chosen = kMoving;
  mark *= total;
  for (const std::uint32_t option : options) {
    const double weight = std::exchange(clusters_[option].energy, 0);
    if (mark >= 0 && weight > 0) chosen = option;
    mark -= weight;
  }
  return chosen;
}

/// A search from each source at once, among the records with the label. It ends when they have all
/// met, or when some have run out of records, so a large cluster costs little.
bool ClusteringMover::AreConnected(std::span<const std::uint32_t> sources, std::uint32_t label) {
  std::vector<std::uint32_t> queue;
  for (const std::uint32_t source : sources) {
    if (reached_[source] != 0) continue;
    queue.push_back(source);
    reached_[source] = static_cast<std::uint32_t>(queue.size());
  }
  std::size_t parts = queue.size();
  DisjointSets sets(parts);
  std::vector<std::uint32_t> waiting(parts, 1);
  for (std::size_t next = 0; parts > 1; ++next) {
    std::uint32_t own = sets.Find(reached_[queue[next]] - 1);
    Tick((*graph_)[queue[next]].size());
    for (const RecordEdge edge : (*graph_)[queue[next]]) {
      if (labels_[edge.other] != label) continue;
      if (reached_[edge.other] == 0) {
        reached_[queue.emplace_back(edge.other)] = own + 1;
        ++waiting[own];
      } else if (const std::uint32_t other = sets.Find(reached_[edge.other] - 1); other != own) {
        sets.Unite(own, other);
        waiting[std::min(own, other)] += waiting[std::max(own, other)];
        own = std::min(own, other);
        --parts;
      }
    }
    if (--waiting[own] == 0) break;
  }
  for (const std::uint32_t record : queue) reached_[record] = 0;
  return parts <= 1;
}

/// Both what moves and what stays must be connected, as they are after any move.
bool ClusteringMover::TryMove(std::uint32_t from, std::uint32_t to) {
  std::vector<std::uint32_t> left_behind;
  flips_.clear();
  flipped_.clear();
  for (const std::uint32_t record : moving_) {
    Tick(32 + (*graph_)[record].size());
    for (std::uint32_t edge = graph_->BeginOf(record); edge < graph_->ends[record]; ++edge) {
      const auto [other, variable] = graph_->items[edge];
      if (labels_[other] == from) left_behind.push_back(other);
      if (labels_[other] != from && labels_[other] != to) continue;
      flips_.push_back(variable);
      flipped_.emplace_back(record, edge);
    }
  }
  Tick(8 * flips_.size());
  return (moving_.size() == 1 || AreConnected(moving_, kMoving)) &&
         (left_behind.size() <= 1 || AreConnected(left_behind, from)) && proposer_.Try(flips_);
}

}  // namespace mvdb
