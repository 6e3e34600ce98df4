#include "index/sampling/moves/reclusterer.h"

#include <boost/unordered/unordered_flat_map.hpp>

namespace mvdb {

std::vector<std::uint32_t> Reclusterer::Propose(std::vector<std::uint32_t> records,
                                                std::span<const std::uint32_t> labels,
                                                std::span<const double> energies) {
  energies_ = energies;
  placed_.resize(graph_->size(), kNone);
  for (std::size_t i = 1; i < records.size(); ++i)
    std::swap(records[i], records[random_->Below(i + 1)]);
  const bool from_one = random_->Below(2) == 0;
  // Records thrown into about n / log(n) urns give each clustering nearly the same chance.
  const double urns = random_->Uniform() * static_cast<double>(records.size()) / 2;
  double log_ratio = Place(records, !from_one, urns, labels);
  std::vector<std::uint32_t> flips;
  if (log_ratio > -kInfinity) {
    log_ratio -= Place(records, from_one, urns, {});
    for (const std::uint32_t record : records) {
      for (std::uint32_t edge = graph_->BeginOf(record); edge < graph_->ends[record]; ++edge) {
        const auto [other, variable] = graph_->items[edge];
        const bool holds = labels[other] == labels[record];
        if (other < record || holds == (placed_[other] == placed_[record])) continue;
        flips.push_back(variable);
        log_ratio += holds ? -energies_[edge] : energies_[edge];
      }
    }
    if (random_->Uniform() >= std::exp(log_ratio) || !IsFirstConnected(records)) flips.clear();
  }
  for (const std::uint32_t record : records) placed_[record] = kNone;
  return flips;
}

/// A new cluster grows along pairs, so only the first may be left in pieces. This unplaces it.
bool Reclusterer::IsFirstConnected(std::span<const std::uint32_t> records) {
  std::vector<std::uint32_t> reached{records[0]};
  placed_[records[0]] = kNone;
  for (std::size_t next = 0; next < reached.size(); ++next) {
    for (const RecordEdge edge : (*graph_)[reached[next]]) {
      if (placed_[edge.other] == 0) placed_[reached.emplace_back(edge.other)] = kNone;
    }
  }
  return std::ranges::none_of(records, [&](std::uint32_t record) { return placed_[record] == 0; });
}

/// Draws a cluster for each record, or follows the `labels` if there are any. Returns the log
/// probability of those choices.
double Reclusterer::Place(std::span<const std::uint32_t> records, bool from_one, double urns,
                          std::span<const std::uint32_t> labels) {
  for (const std::uint32_t record : records) placed_[record] = from_one ? 0 : kNone;
  placed_[records[0]] = 0;
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> cluster_of_label;
  if (!labels.empty()) cluster_of_label[labels[records[0]]] = 0;
  std::uint32_t count = 1;
  double log_probability = 0;
  for (const std::uint32_t record : records.subspan(1)) {
    weights_.assign(count + 1, -kInfinity);
    const double total = WeighOptions(record, from_one ? 1 : std::max(1.0, urns - count));
    std::uint32_t chosen = 0;
    if (labels.empty()) {
      double mark = random_->Uniform() * total;
      for (std::uint32_t cluster = 0; cluster <= count && mark >= 0; mark -= weights_[cluster++]) {
        if (weights_[cluster] > 0) chosen = cluster;
      }
    } else {
      chosen = cluster_of_label.try_emplace(labels[record], count).first->second;
    }
    if (weights_[chosen] == 0) return -kInfinity;
    log_probability += std::log(weights_[chosen] / total);
    placed_[record] = chosen;
    count += chosen == count ? 1 : 0;
  }
  return log_probability;
}

/// A record may join a cluster with which it has a pair. Returns the total weight.
double Reclusterer::WeighOptions(std::uint32_t record, double weight_of_new) {
  Tick(32 + (8 * weights_.size()) + (4 * (*graph_)[record].size()));
  for (std::uint32_t edge = graph_->BeginOf(record); edge < graph_->ends[record]; ++edge) {
    const std::uint32_t cluster = placed_[graph_->items[edge].other];
    if (cluster == kNone) continue;
    double& energy = weights_[cluster];
    energy = (energy == -kInfinity ? 0 : energy) + energies_[edge];
  }
  weights_.back() = std::log(weight_of_new);
  const double most = std::ranges::max(weights_);
  double total = 0;
  for (double& weight : weights_) total += weight = std::exp(weight - most);
  return total;
}

}  // namespace mvdb
