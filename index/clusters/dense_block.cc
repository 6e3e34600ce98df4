#include "index/clusters/dense_block.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "base/running/work.h"
#include "index/clusters/subset_totals.h"

namespace mvdb {
namespace {

/// The union of a mask for each record of a set, from a table for each half of the set.
class MaskUnion {
 public:
  explicit MaskUnion(std::span<const std::uint64_t> masks) : split_(masks.size() / 2) {
    for (std::size_t record = 0; record < masks.size(); ++record) {
      std::vector<std::uint64_t>& table = record < split_ ? low_ : high_;
      for (std::size_t set = 0, end = table.size(); set < end; ++set)
        table.push_back(table[set] | masks[record]);
    }
  }

  std::uint64_t operator()(RecordSet set) const {
    return low_[set & (low_.size() - 1)] | high_[set >> split_];
  }

 private:
  std::size_t split_;
  std::vector<std::uint64_t> low_{0};
  std::vector<std::uint64_t> high_{0};
};

/// Tells which clusters keep some pairs together, and others apart.
class PairFilter {
 public:
  PairFilter(std::size_t size, std::span<const DenseBlock::Requirement> requirements)
      : partners_(Masks(size, requirements)) {}

  bool Allows(RecordSet cluster) const {
    const std::uint64_t partners = partners_(cluster);
    return (((partners >> 32) & ~cluster) | (partners & cluster)) == 0;
  }

 private:
  static std::vector<std::uint64_t> Masks(std::size_t size,
                                          std::span<const DenseBlock::Requirement> requirements) {
    std::vector<std::uint64_t> masks(size);
    for (const auto& [test, holds] : requirements) {
      masks[test.first] |= 1ULL << (test.second + (holds ? 32 : 0));
      masks[test.second] |= 1ULL << (test.first + (holds ? 32 : 0));
    }
    return masks;
  }

  /// Those that must be with a record in the upper half, and those that must not in the lower.
  MaskUnion partners_;
};

/// Tells what one cluster says of some tests.
class TestReader {
 public:
  TestReader(std::size_t size, std::span<const RecordTest> tests)
      : firsts_(Masks(size, tests, false)), seconds_(Masks(size, tests, true)) {
    for (std::size_t i = 0; i < tests.size(); ++i)
      leads_ |= tests[i].first == tests[i].second ? 1ULL << i : 0;
  }

  Pattern Decided(RecordSet cluster) const {
    return firsts_(cluster) | (seconds_(cluster) & ~leads_);
  }
  Pattern Holding(RecordSet cluster) const {
    return firsts_(cluster) & (seconds_(cluster) ^ leads_);
  }

 private:
  /// The second record of a test for a leader is any before it.
  static std::vector<Pattern> Masks(std::size_t size, std::span<const RecordTest> tests,
                                    bool of_seconds) {
    std::vector<Pattern> masks(size);
    for (std::size_t i = 0; i < tests.size(); ++i) {
      const auto [first, second] = tests[i];
      const std::uint32_t begin = !of_seconds ? first : (first == second ? 0 : second);
      const std::uint32_t end = of_seconds && first == second ? first : begin + 1;
      for (std::uint32_t record = begin; record < end; ++record) masks[record] |= 1ULL << i;
    }
    return masks;
  }

  MaskUnion firsts_;
  MaskUnion seconds_;
  Pattern leads_ = 0;
};

/// Few records whose clusters decide all the tests. Those with the most tests come last, so that
/// the patterns multiply late.
std::vector<std::uint32_t> DecidingRecords(std::size_t size, std::vector<RecordTest> tests) {
  std::vector<std::uint32_t> leaders;
  for (const RecordTest test : tests) {
    if (test.first == test.second) leaders.push_back(test.first);
  }
  if (leaders.size() > 1) leaders.push_back(0);
  std::ranges::sort(leaders, std::greater());
  std::vector<std::uint32_t> records(leaders.begin(), std::unique(leaders.begin(), leaders.end()));
  const auto is_decided = [&](RecordTest test) {
    return std::ranges::count(records, test.first) + std::ranges::count(records, test.second) > 0;
  };
  for (std::erase_if(tests, is_decided); !tests.empty(); std::erase_if(tests, is_decided)) {
    std::vector<std::size_t> counts(size);
    for (const RecordTest test : tests) {
      ++counts[test.first];
      ++counts[test.second];
    }
    records.push_back(
        static_cast<std::uint32_t>(std::ranges::max_element(counts) - counts.begin()));
  }
  std::ranges::reverse(records);
  return records;
}

Scaled Combined(Scaled a, Scaled b, DenseBlock::Combine combine) {
  return combine == DenseBlock::kSum ? a + b : std::max(a, b);
}

}  // namespace

/// Takes away the cluster of one deciding record after another. A *state* is the records that are
/// left and the tests that hold so far. At the end, the totals account for what is left.
class DenseBlock::Walk {
 public:
  using State = std::pair<RecordSet, Pattern>;
  using Layer = boost::unordered_flat_map<State, Scaled>;

  Walk(DenseBlock& block, std::span<const RecordTest> tests,
       std::span<const Requirement> requirements, Combine combine)
      : block_(&block),
        combine_(combine),
        reader_(block.size_, tests),
        filter_(block.size_, requirements),
        memory_(*block.budget_) {
    std::vector<RecordTest> all(tests.begin(), tests.end());
    for (const Requirement& requirement : requirements) all.push_back(requirement.first);
    records_ = DecidingRecords(block.size_, std::move(all));
    if (records_.empty()) records_.push_back(static_cast<std::uint32_t>(block.size_ - 1));
    const bool takes_last = std::ranges::count(records_, block.size_ - 1) > 0;
    totals_ = &block.Totals(combine, block.weights_.size() / (takes_last ? 2 : 1));
    layers_.push_back({{{block.all(), 0}, block.base_}});
    while (layers_.size() < records_.size()) AddLayer();
  }

  Joint Finish() {
    boost::unordered_flat_map<Pattern, Scaled> weights;
    Advance([&](State state, Scaled weight) {
      Scaled& own = weights[state.second];
      own = Combined(own, weight * (*totals_)[state.first], combine_);
    });
    Joint joint{.unmet = unmet_};
    for (const auto& [pattern, weight] : weights) {
      if (!weight.is_zero()) joint.patterns.push_back(pattern);
    }
    std::ranges::sort(joint.patterns);
    for (const Pattern pattern : joint.patterns) joint.weights.push_back(weights[pattern]);
    return joint;
  }

  /// By cluster, the weight of the worlds that have it. A pass backwards finds what follows each
  /// state.
  std::vector<Scaled> ClusterWeights(const std::function<Scaled(Pattern)>& factor) {
    std::vector<Scaled> clusters(block_->weights_.size());
    std::vector<Scaled> before_rest(clusters.size());
    Layer after;
    for (std::size_t layer = layers_.size(); layer-- > 0;) {
      Layer own;
      for (const auto& [state, before] : layers_[layer]) {
        Scaled sum;
        ForEachStep(
            layer, state, [&, before = before](RecordSet cluster, Scaled weight, State next) {
              if (layer + 1 == layers_.size()) {
                weight = weight * factor(next.second);
                before_rest[next.first] += before * weight;
              }
              weight =
                  weight * (layer + 1 == layers_.size() ? (*totals_)[next.first] : after[next]);
              clusters[cluster] += before * weight;
              sum += weight;
            });
        own[state] = sum;
      }
      after = std::move(own);
    }
    AddRests(before_rest, clusters);
    return clusters;
  }

 private:
  /// Calls `visit(cluster, weight, next)`. The cluster is empty if the record has gone already.
  template <typename Visit>
  void ForEachStep(std::size_t layer, State state, Visit visit) const {
    const RecordSet record = 1U << records_[layer];
    if ((state.first & record) == 0) return visit(0, Scaled::One(), state);
    Tick(std::size_t{2} << std::popcount(state.first));
    ForEachSubset(state.first ^ record, [&](RecordSet others) {
      const RecordSet cluster = others | record;
      if (const Scaled weight = block_->weights_[cluster]; !weight.is_zero())
        visit(cluster, weight,
              State{state.first ^ cluster, state.second | reader_.Holding(cluster)});
    });
  }

  /// Calls `reach(state, weight)` for each step from the last layer that meets the requirements.
  template <typename Reach>
  void Advance(Reach reach) {
    for (const auto& [state, before] : layers_.back()) {
      ForEachStep(layers_.size() - 1, state,
                  [&, before = before](RecordSet cluster, Scaled weight, State next) {
                    filter_.Allows(cluster) ? reach(next, before * weight)
                                            : void(unmet_ += before * weight * TotalOf(next.first));
                  });
    }
  }

  Scaled TotalOf(RecordSet set) {
    return set < totals_->size() ? (*totals_)[set]
                                 : block_->Totals(combine_, block_->weights_.size())[set];
  }

  void AddLayer() {
    Layer next;
    Advance([&](State state, Scaled weight) {
      Scaled& own = next[state];
      own = Combined(own, weight, combine_);
    });
    memory_.Cover(bytes_ += 2 * next.bucket_count() * sizeof(Layer::value_type));
    layers_.push_back(std::move(next));
  }

  /// Any cluster of a set that is left comes with the total of the set's other records.
  void AddRests(std::span<const Scaled> before_rest, std::vector<Scaled>& clusters) const {
    std::vector<Scaled> around(clusters.size());
    for (RecordSet rest = 1; rest < before_rest.size(); ++rest) {
      if (before_rest[rest].is_zero()) continue;
      Tick(std::size_t{1} << std::popcount(rest));
      ForEachSubset(rest, [&](RecordSet cluster) {
        around[cluster] += before_rest[rest] * (*totals_)[rest ^ cluster];
      });
    }
    for (RecordSet cluster = 1; cluster < clusters.size(); ++cluster)
      clusters[cluster] += around[cluster] * block_->weights_[cluster];
  }

  DenseBlock* block_;
  Combine combine_;
  TestReader reader_;
  PairFilter filter_;
  std::vector<std::uint32_t> records_;
  const std::vector<Scaled>* totals_ = nullptr;
  /// The states before each of the records.
  std::vector<Layer> layers_;
  Scaled unmet_;
  Reservation memory_;
  std::size_t bytes_ = 0;
};

DenseBlock::DenseBlock(const RecordGraph& graph, const std::function<Mass(VariableId)>& weights,
                       Budget& budget)
    : size_(graph.size()), budget_(&budget), memory_(budget) {
  memory_.Cover(2 * sizeof(Scaled) << size_);
  std::vector<std::vector<Scaled>> odds(size_, std::vector(size_, Scaled::One()));
  std::vector<std::uint64_t> neighbours(size_);
  std::vector<Requirement> fixed;
  ForEachPair(graph, [&](std::uint32_t record, RecordEdge edge) {
    const auto [yes, no] = weights(VariableId{edge.variable});
    neighbours[record] |= 1U << edge.other;
    neighbours[edge.other] |= 1U << record;
    base_ = base_ * (no.is_zero() ? yes : no);
    no.is_zero() ? fixed.push_back({{record, edge.other}, true})
                 : void(odds[edge.other][record] = yes / no);
  });
  weights_.reserve(std::size_t{1} << size_);
  weights_.push_back(Scaled::One());
  std::vector<Scaled> joining(std::size_t{1} << (size_ - 1), Scaled::One());
  for (std::size_t record = 0; record < size_; ++record) {
    for (RecordSet set = 0; set < 1U << record; ++set) {
      if (set != 0) joining[set] = joining[set & (set - 1)] * odds[record][std::countr_zero(set)];
      weights_.push_back(weights_[set] * joining[set]);
    }
  }
  Tick(4 * weights_.size());
  const MaskUnion around(neighbours);
  const PairFilter filter(size_, fixed);
  for (RecordSet set = 1; set <= all(); ++set) {
    RecordSet reached = set & -set;
    while (const auto more = static_cast<RecordSet>(around(reached)) & set & ~reached)
      reached |= more;
    if (reached != set || !filter.Allows(set)) weights_[set] = {};
  }
}

DenseBlock::DenseBlock(const DenseBlock& whole, std::span<const RecordTest> tests, Pattern pattern)
    : size_(whole.size_),
      budget_(whole.budget_),
      memory_(*budget_),
      base_(whole.base_),
      weights_(whole.weights_) {
  memory_.Cover(2 * BytesOf(weights_));
  const TestReader reader(size_, tests);
  for (RecordSet set = 1; set <= all(); ++set) {
    if (reader.Holding(set) != (pattern & reader.Decided(set))) weights_[set] = {};
  }
}

double DenseBlock::StepsFor(std::size_t records) {
  return std::pow(3, records) / 2;
}

/// Ten records have 115,975 clusterings.
bool DenseBlock::CanList(std::span<const RecordTest> tests) {
  RecordSet records = 0;
  for (const RecordTest test : tests) records |= 1U << test.first | 1U << test.second;
  return tests.size() <= 18 || std::popcount(records) <= 10;
}

const std::vector<Scaled>& DenseBlock::Totals(Combine combine, std::size_t end) {
  std::vector<Scaled>& totals = totals_.at(combine);
  if (totals.size() < end) ExtendTotals(weights_, combine == kMax, end, totals);
  return totals;
}

DenseBlock::Joint DenseBlock::JointOf(std::span<const RecordTest> tests,
                                      std::span<const Requirement> requirements, Combine combine) {
  return Walk(*this, tests, requirements, combine).Finish();
}

/// For each record, its clusters are summed over one other record after another.
std::vector<std::vector<Mass>> DenseBlock::PairWeights(
    std::span<const RecordTest> tests, const std::function<Scaled(Pattern)>& factor) {
  std::vector<Scaled> clusters;
  if (tests.empty()) {
    const std::vector<Scaled>& totals = Totals(kSum, weights_.size());
    const Scaled common = base_ * factor(0);
    for (RecordSet set = 0; set <= all(); ++set)
      clusters.push_back(common * weights_[set] * totals[all() ^ set]);
  } else {
    clusters = Walk(*this, tests, {}, kSum).ClusterWeights(factor);
  }
  std::vector<std::vector<Mass>> pairs(size_, std::vector<Mass>(size_));
  std::vector<Scaled> own(clusters.size() / 2);
  for (std::size_t record = 0; record < size_; ++record) {
    Tick(2 * clusters.size());
    const RecordSet below = (1U << record) - 1;
    for (RecordSet set = 0; set < own.size(); ++set)
      own[set] = clusters[(set & ~below) << 1 | (below + 1) | (set & below)];
    for (std::size_t other = size_ - 1; other > record; --other) {
      Mass pair;
      const RecordSet half = 1U << (other - 1);
      for (RecordSet set = 0; set < half; ++set) {
        pair = {pair.yes + own[half | set], pair.no + own[set]};
        own[set] += own[half | set];
      }
      pairs[record][other] = pairs[other][record] = pair;
    }
  }
  return pairs;
}

template <typename Visit>
void DenseBlock::ForEachLast(RecordSet set, Combine combine, Visit visit) {
  const std::vector<Scaled>& totals = Totals(combine, weights_.size() / 2);
  const RecordSet last = std::bit_floor(set);
  Tick(std::size_t{1} << std::popcount(set));
  ForEachSubset(set ^ last,
                [&](RecordSet rest) { visit(set ^ rest, weights_[set ^ rest] * totals[rest]); });
}

std::vector<RecordSet> DenseBlock::Peel(const std::function<RecordSet(RecordSet)>& choose) const {
  std::vector<RecordSet> clusters(size_);
  for (RecordSet left = all(); left != 0;) {
    const RecordSet cluster = choose(left);
    left ^= cluster;
    for (RecordSet rest = cluster; rest != 0; rest &= rest - 1)
      clusters[std::countr_zero(rest)] = cluster;
  }
  return clusters;
}

std::vector<RecordSet> DenseBlock::Best() {
  return Peel([&](RecordSet left) {
    std::pair<Scaled, RecordSet> best{{}, left};
    ForEachLast(left, kMax, [&](RecordSet cluster, Scaled weight) {
      if (!(weight < best.first)) best = {weight, cluster};
    });
    return best.second;
  });
}

std::vector<RecordSet> DenseBlock::Draw(Random& random) {
  if (choice_count_ > 4 * weights_.size()) {
    choices_.clear();
    choice_count_ = 0;
  }
  return Peel([&](RecordSet left) {
    std::vector<std::pair<double, RecordSet>>& running = choices_[left];
    if (running.empty()) {
      Scaled total;
      ForEachLast(left, kSum, [&](RecordSet, Scaled weight) { total += weight; });
      double sum = 0;
      ForEachLast(left, kSum, [&](RecordSet cluster, Scaled weight) {
        if (const double share = (weight / total).ToDouble(); share > 0x1p-70)
          running.emplace_back(sum += share, cluster);
      });
      choice_count_ += running.size();
    }
    Tick(16);
    return std::upper_bound(running.begin(), running.end() - 1,
                            std::pair(random.Uniform(), RecordSet{0}))
        ->second;
  });
}

}  // namespace mvdb
