// New chains run on a *region*: the clusters of the changed records, and those that they might
// join. Outside it, each chain keeps one of its stored worlds, its *base*, and the region is closed
// under the clusters of all bases. That is a Gibbs step, and it gives *donors*: worlds that follow
// the new distribution near the change, but that are all alike further off. The changed records'
// own clusters are the *core*. In the rest of the region, records that every stored world has
// together are contracted into one, whose pairs have the products of their weights.
//
// Each stored world then takes from a donor the records that the pairs of the two worlds connect
// with the changed ones. No pair of either world leaves that set, so the result is a clustering.
// The exchange is Houdayer's cluster move (2001), which keeps the product of the two worlds'
// weights. So a world of the old distribution and one of the new give a world of the new, and the
// stored worlds stay as varied as they were.

#include "index/sampling/local_resampling.h"

#include <algorithm>
#include <bit>
#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <map>

#include "base/containers.h"
#include "base/graphs/record_graph.h"

namespace mvdb {
namespace {

using WorldBits = std::vector<std::uint64_t>;

Hits HitsAmong(const WorldBits& trace) {
  Hits counts;
  for (std::size_t i = 0; i < trace.size(); ++i) {
    counts.totals.at(i * kChains / trace.size()) += 64;
    counts.hits.at(i * kChains / trace.size()) += std::popcount(trace[i]);
  }
  return counts;
}

Estimate FixedBy(const Factor& unit) {
  const double probability = unit.formula.negated() ? 0 : 1;
  return {probability, {{probability, probability}}, Method::kSampling};
}

/// Some variables stand for several pairs each.
class MergedPairs final : public VariableSource {
 public:
  explicit MergedPairs(VariableSource& pairs) : pairs_(&pairs) {}

  void Merge(VariableId pair, VariableId into) {
    const Mass own = pairs_->Prior(pair);
    Mass& product = priors_.try_emplace(into, Mass{Scaled(1), Scaled(1)}).first->second;
    product = Mass{product.yes * own.yes, product.no * own.no}.Normalized();
  }

  std::size_t size() const { return priors_.size(); }
  Mass Prior(VariableId variable) override { return priors_.at(variable); }
  std::uint32_t variable_count() const override { return pairs_->variable_count(); }
  std::string Describe(VariableId variable) override { return pairs_->Describe(variable); }
  std::string DescribeConstraint(const Factor& factor) override {
    return pairs_->DescribeConstraint(factor);
  }

 private:
  VariableSource* pairs_;
  boost::unordered_flat_map<VariableId, Mass> priors_;
};

class LocalResampler {
 public:
  LocalResampler(const BlockChange& change, Worlds& stored, VariableSource& source)
      : change_(&change),
        stored_(&stored),
        source_(&source),
        merged_(source),
        words_(stored.words()) {
    for (const Factor& unit : change.units) units_.emplace(unit.formula.variable(), unit);
  }

  void FindRegion() {
    core_ = change_->records;
    CloseUnderBases(core_);
    std::set<Datum> region = core_;
    for (const Datum record : core_) {
      for (const Edge& edge : EdgesOf(record)) {
        if (MayComeToHold(edge, change_->records.contains(record))) region.insert(edge.other);
      }
    }
    CloseUnderBases(region);
    region_.assign(region.begin(), region.end());
  }

  /// False if the time limit has left too few worlds.
  bool DrawDonors(SamplingOptions options, Budget& budget) {
    const std::vector<Factor> factors = RegionFactors();
    if (factors.empty()) return true;
    // The chains keep every world, or every second one and so on.
    const std::uint64_t wanted = std::exchange(options.steps, 64 * kChains * words_);
    while (2 * options.steps <= wanted) options.steps *= 2;
    options.bytes = static_cast<double>(sizeof(std::uint64_t) * kChains * (words_ + (words_ % 2)) *
                                        merged_.size());
    ChainSet& chains = chains_.emplace(gates_, factors, merged_, options, budget);
    if (!chains.HasWorld()) change_->refuse(gates_, factors);
    return chains.words() >= words_;
  }

  std::vector<ResampledPair> Exchange() {
    FindExchanged();
    std::map<VariableId, ResampledPair> pairs;
    for (const auto& [record, worlds] : exchanged_) {
      for (const Edge& edge : EdgesOf(record)) {
        if (pairs.contains(edge.variable)) continue;
        if (std::optional<ResampledPair> pair = Exchanged(edge, worlds))
          pairs.emplace(edge.variable, *std::move(pair));
      }
    }
    std::vector<ResampledPair> all;
    all.reserve(pairs.size());
    for (auto& [variable, pair] : pairs) all.push_back(std::move(pair));
    return all;
  }

 private:
  struct Edge : BlockChange::Pair {
    /// Empty if it held at no step.
    WorldBits trace;
    bool always_holds = false;
  };

  const std::vector<Edge>& EdgesOf(Datum record) {
    const auto [entry, is_new] = edges_.try_emplace(record);
    for (const BlockChange::Pair pair :
         is_new ? change_->pairs_of(record) : std::vector<BlockChange::Pair>()) {
      Tick(64);
      Edge& edge = entry->second.emplace_back(Edge{pair});
      if (change_->added.contains(pair.variable) ||
          stored_->EstimateOf(pair.variable).probability == 0)
        continue;
      edge.trace.resize(kChains * words_);
      stored_->Read(pair.variable, edge.trace);
      edge.always_holds = std::ranges::count(edge.trace, ~0ULL) == std::ssize(edge.trace);
    }
    return entry->second;
  }

  /// A chain's base is its first world.
  bool HoldsInBase(const Edge& edge, std::size_t chain) const {
    return !edge.trace.empty() && (edge.trace[chain * words_] & 1) != 0;
  }

  void CloseUnderBases(std::set<Datum>& records) {
    for (std::vector waiting(records.begin(), records.end()); !waiting.empty();) {
      const std::vector<Edge>& edges = EdgesOf(waiting.back());
      waiting.pop_back();

      for (const Edge& edge : edges) {
        for (std::size_t chain = 0; chain < kChains; ++chain) {
          if (HoldsInBase(edge, chain) && records.insert(edge.other).second)
            waiting.push_back(edge.other);
        }
      }
    }
  }

  /// Two clusters join with odds below those of their best pair, unless some pair favours it. The
  /// changed records are the likeliest to be left alone, and so to follow a weak one.
  bool MayComeToHold(const Edge& edge, bool is_changed) {
    constexpr double kWeakest = 1e-4;
    return !edge.trace.empty() || units_.contains(edge.variable) ||
           source_->Prior(edge.variable).yes.ToDouble() >= (is_changed ? kWeakest : 0.01);
  }

  /// Calls `visit(a, b, edge)` once for each pair in the region, with the places of its records.
  void ForEachRegionPair(auto visit) {
    for (std::uint32_t a = 0; a < region_.size(); ++a) {
      for (const Edge& edge : EdgesOf(region_[a])) {
        const auto b = std::lower_bound(region_.begin() + a, region_.end(), edge.other);
        if (b != region_.end() && *b == edge.other)
          visit(a, static_cast<std::uint32_t>(b - region_.begin()), edge);
      }
    }
  }

  /// Chains need no biconnected graph, so one factor lists the whole region.
  std::vector<Factor> RegionFactors() {
    DisjointSets contracted(region_.size());
    ForEachRegionPair([&](std::uint32_t a, std::uint32_t b, const Edge& edge) {
      if (edge.always_holds && !core_.contains(region_[a])) contracted.Unite(a, b);
    });
    std::map<std::pair<std::uint32_t, std::uint32_t>, VariableId> pairs;
    std::map<std::uint32_t, std::uint32_t> places;
    ForEachRegionPair([&](std::uint32_t a, std::uint32_t b, const Edge& edge) {
      const std::pair ends = std::minmax({contracted.Find(a), contracted.Find(b)});
      if (ends.first == ends.second) return;
      const VariableId shared = pairs.try_emplace(ends, edge.variable).first->second;
      merged_.Merge(edge.variable, shared);
      inside_[edge.variable] = shared;
      places.insert({{ends.first, 0}, {ends.second, 0}});
    });
    if (pairs.empty()) return {};
    for (std::uint32_t next = 0; auto& [record, place] : places) place = next++;
    const RecordGraph graph = RecordGraph::Gather(places.size(), [&](auto add) {
      for (const auto& [ends, variable] : pairs) {
        add(places[ends.first], RecordEdge{places[ends.second], Index(variable)});
        add(places[ends.second], RecordEdge{places[ends.first], Index(variable)});
      }
    });
    std::vector<Factor> factors{change_->block};
    factors[0].formula = ListRecordGraph(graph, gates_);
    for (const auto& [variable, unit] : units_) {
      if (const auto shared = inside_.find(variable); shared != inside_.end())
        factors.emplace_back(unit).formula = unit.formula.WithIndex(Index(shared->second));
    }
    return factors;
  }

  const WorldBits& DonorsOf(const Edge& edge) {
    const auto [entry, is_new] = donors_.try_emplace(edge.variable, kChains * words_);
    WorldBits& trace = entry->second;
    if (is_new && inside_.contains(edge.variable)) {
      chains_->Read(inside_.at(edge.variable), trace);
    } else if (is_new) {
      for (std::size_t i = 0; i < trace.size(); ++i)
        trace[i] = HoldsInBase(edge, i / words_) ? ~0ULL : 0;
    }
    return trace;
  }

  /// A search in all worlds at once, with a bit for each.
  void FindExchanged() {
    std::deque<Datum> waiting(change_->records.begin(), change_->records.end());
    for (const Datum record : waiting) exchanged_[record].assign(kChains * words_, ~0ULL);
    std::set<Datum> is_waiting = change_->records;
    WorldBits gained(kChains * words_);
    for (; !waiting.empty(); waiting.pop_front()) {
      is_waiting.erase(waiting.front());
      const WorldBits from = exchanged_[waiting.front()];
      for (const Edge& edge : EdgesOf(waiting.front())) {
        const WorldBits& donors = DonorsOf(edge);
        const auto known = exchanged_.find(edge.other);
        Tick(16 + gained.size());
        for (std::size_t i = 0; i < gained.size(); ++i)
          gained[i] = from[i] & (donors[i] | (edge.trace.empty() ? 0 : edge.trace[i])) &
                      (known != exchanged_.end() ? ~known->second[i] : ~0ULL);
        if (std::ranges::none_of(gained, std::identity())) continue;
        WorldBits& to = exchanged_.try_emplace(edge.other, gained.size()).first->second;
        std::ranges::transform(to, gained, to.begin(), std::bit_or());
        if (is_waiting.insert(edge.other).second) waiting.push_back(edge.other);
      }
    }
  }

  /// Nothing if what is stored can stay. A pair that comes from the donors in all worlds has their
  /// doubt alone.
  std::optional<ResampledPair> Exchanged(const Edge& edge, const WorldBits& worlds) {
    const bool is_added = change_->added.contains(edge.variable);
    const bool is_inside = inside_.contains(edge.variable);
    const bool is_replaced = is_inside && std::ranges::count(worlds, ~0ULL) == std::ssize(worlds);
    ResampledPair pair{edge.variable};
    if (!is_replaced) pair.doubt = stored_->DoubtAbout(edge.variable);
    const double old_doubt = is_added ? 0 : stored_->DoubtAbout(edge.variable).log_odds;
    if (is_inside) {
      const MixingDoubt own = chains_->DoubtAbout(inside_.at(edge.variable));
      pair.doubt = {own.chains_differ, std::max(pair.doubt.log_odds, own.log_odds)};
    }
    const WorldBits before = edge.trace.empty() ? WorldBits(worlds.size()) : edge.trace;
    pair.trace = DonorsOf(edge);
    for (std::size_t i = 0; i < worlds.size(); ++i)
      pair.trace[i] = (pair.trace[i] & worlds[i]) | (before[i] & ~worlds[i]);
    pair.estimate = is_replaced ? chains_->EstimateOf(inside_.at(edge.variable))
                                : HitsAmong(pair.trace).Summarise(pair.doubt);
    const bool may_stay =
        !is_added && pair.trace == before && pair.doubt.log_odds == old_doubt &&
        (!is_replaced || pair.estimate.interval == stored_->EstimateOf(edge.variable).interval);
    return may_stay ? std::nullopt : std::optional(std::move(pair));
  }

  const BlockChange* change_;
  Worlds* stored_;
  VariableSource* source_;
  MergedPairs merged_;
  std::size_t words_;
  std::multimap<VariableId, Factor> units_;
  std::map<Datum, std::vector<Edge>> edges_;
  std::set<Datum> core_;
  /// Ascending.
  std::vector<Datum> region_;
  /// For each pair that the chains decide, the variable that stands for it.
  boost::unordered_flat_map<VariableId, VariableId> inside_;
  Lineage gates_;
  std::optional<ChainSet> chains_;
  std::map<VariableId, WorldBits> donors_;
  /// By record, the worlds in which it is taken from the donor.
  std::map<Datum, WorldBits> exchanged_;
};

}  // namespace

std::optional<ResampledPair> ConfirmInStoredWorlds(const Factor& unit, Worlds& stored) {
  ResampledPair pair{
      unit.formula.variable(), FixedBy(unit), {}, WorldBits(kChains * stored.words())};
  if (!unit.hard() || stored.EstimateOf(pair.variable).probability != pair.estimate.probability)
    return std::nullopt;
  stored.Read(pair.variable, pair.trace);
  return pair;
}

std::optional<std::vector<ResampledPair>> ResampleAround(const BlockChange& change, Worlds& stored,
                                                         VariableSource& source,
                                                         SamplingOptions options, Budget& budget) {
  LocalResampler resampler(change, stored, source);
  resampler.FindRegion();
  if (!resampler.DrawDonors(options, budget)) return std::nullopt;
  return resampler.Exchange();
}

}  // namespace mvdb
