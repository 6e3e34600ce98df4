#include "index/sampling/moves/dendrogram.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <queue>

#include "base/numbers/random.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

/// A merged group's mean with another is never above the best of its parts'. So the queue needs
/// only the first pairs, each of which goes back with a lower key when it is found stale.
class Agglomeration {
 public:
  Agglomeration(const Network& network, double noise, Random& random)
      : groups_(network.clustering.size()) {
    for (std::uint32_t record = 0; record < groups_.size(); ++record) {
      groups_[record] = {.name = record, .last = record};
      groups_[record].sums.reserve(network.clustering[record].size());
    }
    std::vector<Candidate> candidates;
    ForEachPair(network.clustering, [&](std::uint32_t record, RecordEdge edge) {
      Tick(32);
      const Network::Bans bans = network.bans[edge.variable];
      const double energy = bans != 0 ? (bans == 1 ? kFixedPairEnergy : -kFixedPairEnergy)
                                      : std::clamp(network.energies[edge.variable], -1e3, 1e3) +
                                            (noise * (random.Uniform() - 0.5));
      groups_[record].sums[edge.other] = groups_[edge.other].sums[record] =
          static_cast<float>(energy);
      if (bans == 1) forced_.emplace_back(record, edge.other);
      if (energy > 0) candidates.push_back({static_cast<float>(energy), record, edge.other});
    });
    queue_ = Queue({}, std::move(candidates));
  }

  Dendrogram Run() {
    for (const auto& [a, b] : forced_) Merge(Find(a), Find(b));
    const std::uint32_t forced_count = count_;
    for (; !queue_.empty(); Tick(32)) {
      const auto [key, first, second] = queue_.top();
      queue_.pop();
      const std::uint32_t a = Find(first);
      const std::uint32_t b = Find(second);
      if (a == b) continue;
      const float mean = groups_[a].sums[b] / groups_[a].size / groups_[b].size;
      if (mean >= key) {
        Merge(a, b);
      } else if (mean > 0) {
        queue_.push({mean, a, b});
      }
    }
    Dendrogram dendrogram{.merge_count = count_, .forced_count = forced_count};
    for (std::uint32_t first = 0; first < groups_.size(); ++first) {
      for (std::uint32_t record = Find(first) == first ? first : Dendrogram::kNever;
           record != Dendrogram::kNever; record = groups_[record].next) {
        dendrogram.records.push_back(record);
        dendrogram.merges.push_back(groups_[record].merge);
      }
    }
    return dendrogram;
  }

 private:
  /// By record. A group is named by its first record, and is a list of them.
  struct Group {
    std::uint32_t name = 0;
    std::uint32_t next = Dendrogram::kNever;
    std::uint32_t last = 0;
    std::uint32_t merge = Dendrogram::kNever;
    float size = 1;
    /// The log odds of its pairs with each other group.
    boost::unordered_flat_map<std::uint32_t, float> sums;
  };
  using Candidate = std::tuple<float, std::uint32_t, std::uint32_t>;
  using Queue = std::priority_queue<Candidate>;

  std::uint32_t Find(std::uint32_t record) {
    while (groups_[record].name != record)
      record = groups_[record].name = groups_[groups_[record].name].name;
    return record;
  }

  void Merge(std::uint32_t a, std::uint32_t b) {
    if (a == b) return;
    if (groups_[a].sums.size() < groups_[b].sums.size()) std::swap(a, b);
    Group& kept = groups_[a];
    Group& gone = groups_[b];
    Tick(32 * gone.sums.size());
    for (const auto& [other, sum] : std::exchange(gone.sums, {})) {
      groups_[other].sums.erase(b);
      if (other != a) groups_[other].sums[a] = kept.sums[other] += sum;
    }
    gone.name = a;
    gone.merge = count_++;
    groups_[std::exchange(kept.last, gone.last)].next = b;
    kept.size += gone.size;
  }

  std::vector<Group> groups_;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> forced_;
  Queue queue_;
  std::uint32_t count_ = 0;
};

}  // namespace

std::vector<Dendrogram> MakeDendrograms(const Network& network) {
  std::vector<Dendrogram> dendrograms;
  if (network.clustering.size() == 0) return dendrograms;
  Random random(0);
  for (const double noise : {0, 4, 8})
    dendrograms.push_back(Agglomeration(network, noise, random).Run());
  return dendrograms;
}

}  // namespace mvdb
