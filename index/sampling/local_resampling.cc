// New chains run on a *region*: the clusters of the changed records, and those that they might
// join. Outside it, each chain keeps one of its stored worlds, its *base*, and the region is closed
// under the clusters of all bases. That is a Gibbs step, and it gives *donors*: worlds that follow
// the new distribution near the change, but that are all alike further off.
//
// Each stored world then takes from a donor the records that the pairs of the two worlds connect
// with the changed ones. No pair of either world leaves that set, so the result is a clustering.
// The exchange is Houdayer's cluster move (2001), which keeps the product of the two worlds'
// weights. So a world of the old distribution and one of the new give a world of the new, and the
// stored worlds stay as varied as they were.

#include "index/sampling/local_resampling.h"

#include <algorithm>
#include <bit>
#include <boost/unordered/unordered_flat_set.hpp>
#include <deque>
#include <map>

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

class LocalResampler {
 public:
  LocalResampler(const BlockChange& change, Worlds& stored, VariableSource& source)
      : change_(&change), stored_(&stored), source_(&source), words_(stored.words()) {
    for (const Factor& unit : change.units) units_.emplace(unit.formula.variable(), unit);
  }

  /// False if it has too many pairs.
  bool FindRegion(std::size_t most_pairs) {
    std::set<Datum> core = change_->records;
    if (!CloseUnderBases(core, most_pairs)) return false;
    std::set<Datum> region = core;
    for (const Datum record : core) {
      for (const Edge& edge : EdgesOf(record)) {
        if (MayComeToHold(edge, change_->records.contains(record))) region.insert(edge.other);
      }
    }
    if (!CloseUnderBases(region, most_pairs)) return false;
    region_.assign(region.begin(), region.end());
    return true;
  }

  /// False if the time limit has left too few worlds.
  bool DrawDonors(SamplingOptions options, Budget& budget) {
    const std::vector<Factor> factors = RegionFactors();
    if (factors.empty()) return true;
    // The chains keep every world, or every second one and so on.
    const std::uint64_t wanted = std::exchange(options.steps, 64 * kChains * words_);
    while (options.steps < wanted) options.steps *= 2;
    options.bytes = static_cast<double>(sizeof(std::uint64_t) * kChains * (words_ + (words_ % 2)) *
                                        inside_.size());
    ChainSet& chains = chains_.emplace(gates_, factors, *source_, options, budget);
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
    }
    return entry->second;
  }

  /// A chain's base is its first world.
  bool HoldsInBase(const Edge& edge, std::size_t chain) const {
    return !edge.trace.empty() && (edge.trace[chain * words_] & 1) != 0;
  }

  bool CloseUnderBases(std::set<Datum>& records, std::size_t most_pairs) {
    std::size_t ends = 0;
    for (std::vector waiting(records.begin(), records.end()); !waiting.empty();) {
      const std::vector<Edge>& edges = EdgesOf(waiting.back());
      waiting.pop_back();
      if ((ends += edges.size()) > 2 * most_pairs) return false;
      for (const Edge& edge : edges) {
        for (std::size_t chain = 0; chain < kChains; ++chain) {
          if (HoldsInBase(edge, chain) && records.insert(edge.other).second)
            waiting.push_back(edge.other);
        }
      }
    }
    return true;
  }

  /// Two clusters join with odds below those of their best pair, unless some pair favours it. The
  /// changed records are the likeliest to be left alone, and so to follow a weak one.
  bool MayComeToHold(const Edge& edge, bool is_changed) {
    constexpr double kWeakest = 1e-4;
    return !edge.trace.empty() || units_.contains(edge.variable) ||
           source_->Prior(edge.variable).yes.ToDouble() >= (is_changed ? kWeakest : 0.01);
  }

  /// Chains need no biconnected graph, so one factor lists the whole region.
  std::vector<Factor> RegionFactors() {
    const auto place_of = [&](Datum record) {
      return static_cast<std::uint32_t>(std::ranges::lower_bound(region_, record) -
                                        region_.begin());
    };
    const RecordGraph graph = RecordGraph::Gather(region_.size(), [&](auto add) {
      for (std::uint32_t record = 0; record < region_.size(); ++record) {
        for (const Edge& edge : EdgesOf(region_[record])) {
          if (std::ranges::binary_search(region_, edge.other))
            add(record, RecordEdge{place_of(edge.other), Index(edge.variable)});
        }
      }
    });
    for (const RecordEdge edge : graph.items) inside_.insert(VariableId{edge.variable});
    if (inside_.empty()) return {};
    std::vector<Factor> factors{change_->block};
    factors[0].formula = ListRecordGraph(graph, gates_);
    for (const auto& [variable, unit] : units_) {
      if (inside_.contains(variable)) factors.push_back(unit);
    }
    return factors;
  }

  const WorldBits& DonorsOf(const Edge& edge) {
    const auto [entry, is_new] = donors_.try_emplace(edge.variable, kChains * words_);
    WorldBits& trace = entry->second;
    if (is_new && inside_.contains(edge.variable)) {
      chains_->Read(edge.variable, trace);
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
    WorldBits gained(kChains * words_);
    for (; !waiting.empty(); waiting.pop_front()) {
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
        if (std::ranges::count(waiting, edge.other) == 0) waiting.push_back(edge.other);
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
      const MixingDoubt own = chains_->DoubtAbout(edge.variable);
      pair.doubt = {own.chains_differ, std::max(pair.doubt.log_odds, own.log_odds)};
    }
    const WorldBits before = edge.trace.empty() ? WorldBits(worlds.size()) : edge.trace;
    pair.trace = DonorsOf(edge);
    for (std::size_t i = 0; i < worlds.size(); ++i)
      pair.trace[i] = (pair.trace[i] & worlds[i]) | (before[i] & ~worlds[i]);
    pair.estimate = is_replaced ? chains_->EstimateOf(edge.variable)
                                : HitsAmong(pair.trace).Summarise(pair.doubt);
    const bool may_stay =
        !is_added && pair.trace == before && pair.doubt.log_odds == old_doubt &&
        (!is_replaced || pair.estimate.interval == stored_->EstimateOf(edge.variable).interval);
    return may_stay ? std::nullopt : std::optional(std::move(pair));
  }

  const BlockChange* change_;
  Worlds* stored_;
  VariableSource* source_;
  std::size_t words_;
  std::multimap<VariableId, Factor> units_;
  std::map<Datum, std::vector<Edge>> edges_;
  /// Its records, ascending, and the pairs between them.
  std::vector<Datum> region_;
  boost::unordered_flat_set<VariableId> inside_;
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
                                                         SamplingOptions options,
                                                         std::size_t most_pairs, Budget& budget) {
  LocalResampler resampler(change, stored, source);
  if (!resampler.FindRegion(most_pairs) || !resampler.DrawDonors(options, budget))
    return std::nullopt;
  return resampler.Exchange();
}

}  // namespace mvdb
