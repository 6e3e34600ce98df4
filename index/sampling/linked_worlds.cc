#include "index/sampling/linked_worlds.h"

#include <algorithm>
#include <bit>
#include <deque>

namespace mvdb {

const LinkedWorlds::LivePairs& LinkedWorlds::PairsOf(Formula block, std::uint32_t record) {
  const auto [entry, is_new] = live_.try_emplace({block.bits(), record});
  LivePairs& live = entry->second;
  Trace trace(kChains * words());
  for (const RecordEdge edge :
       is_new ? index_->GraphOf(block)[record] : std::span<const RecordEdge>()) {
    const VariableId variable{edge.variable};
    Tick(32);
    const MixingDoubt doubt = pairs_->DoubtAbout(variable);
    live.doubt = {doubt.chains_differ, std::max(live.doubt.log_odds, doubt.log_odds)};
    if (pairs_->EstimateOf(variable).probability == 0) continue;
    pairs_->Read(variable, trace);
    if (std::ranges::any_of(trace, std::identity())) live.traces.emplace_back(edge.other, trace);
  }
  return live;
}

const LinkedWorlds::Mates& LinkedWorlds::MatesOf(Formula block, std::uint32_t record) {
  constexpr std::size_t kMostWords = 1 << 23;
  if (const auto known = mates_.find({block.bits(), record}); known != mates_.end())
    return known->second;
  if (mate_words_ > kMostWords) {
    mates_.clear();
    mate_words_ = 0;
  }
  Mates mates;
  const std::size_t length = kChains * words();
  mates.traces[record].assign(length, ~std::uint64_t{0});
  for (std::deque<std::uint32_t> waiting{record}; !waiting.empty(); waiting.pop_front()) {
    const Trace from = mates.traces[waiting.front()];
    const LivePairs& live = PairsOf(block, waiting.front());
    mates.doubt = {live.doubt.chains_differ, std::max(mates.doubt.log_odds, live.doubt.log_odds)};
    Tick(live.traces.size() * (4 + (length / 4)));
    for (const auto& [other, pair] : live.traces) {
      const auto known = mates.traces.find(other);
      std::uint64_t gained = 0;
      for (std::size_t i = 0; i < length; ++i)
        gained |= from[i] & pair[i] & (known != mates.traces.end() ? ~known->second[i] : ~0ULL);
      if (gained == 0) continue;
      Trace& to = mates.traces.try_emplace(other, length).first->second;
      for (std::size_t i = 0; i < length; ++i) to[i] |= from[i] & pair[i];
      if (std::ranges::count(waiting, other) == 0) waiting.push_back(other);
    }
  }
  mate_words_ += length * mates.traces.size();
  return mates_[{block.bits(), record}] = std::move(mates);
}

const LinkedWorlds::Mates& LinkedWorlds::MatesFor(Link& link) {
  if (link.kind == Link::Kind::kTogether && mates_.contains({link.block.bits(), link.second}))
    std::swap(link.first, link.second);
  return MatesOf(link.block, link.first);
}

LinkedWorlds::Trace LinkedWorlds::TraceOf(Link link) {
  Trace trace(kChains * words(), link.kind == Link::Kind::kLeads ? ~std::uint64_t{0} : 0);
  for (const auto& [mate, worlds] : MatesFor(link).traces) {
    if (link.kind == Link::Kind::kTogether && mate == link.second) return worlds;
    for (std::size_t i = 0;
         link.kind == Link::Kind::kLeads && mate < link.first && i < trace.size(); ++i)
      trace[i] &= ~worlds[i];
  }
  return trace;
}

MixingDoubt LinkedWorlds::DoubtAbout(VariableId variable) {
  if (!index_->links().contains(variable)) return pairs_->DoubtAbout(variable);
  Link link = index_->links().at(variable);
  return MatesFor(link).doubt;
}

Estimate LinkedWorlds::EstimateOf(VariableId variable) {
  if (!index_->links().contains(variable)) return pairs_->EstimateOf(variable);
  const Trace trace = TraceOf(index_->links().at(variable));
  Hits counts;
  for (std::size_t i = 0; i < trace.size(); ++i) {
    counts.totals.at(i / words()) += 64;
    counts.hits.at(i / words()) += std::popcount(trace[i]);
  }
  return counts.Summarise(DoubtAbout(variable));
}

void LinkedWorlds::Read(VariableId variable, std::span<std::uint64_t> trace) {
  if (!index_->links().contains(variable)) return pairs_->Read(variable, trace);
  const Trace all = TraceOf(index_->links().at(variable));
  const std::size_t wanted = trace.size() / kChains;
  for (std::size_t i = 0; i < trace.size(); ++i)
    trace[i] = all[(i / wanted * words()) + (i % wanted)];
}

std::vector<std::uint32_t> LinkedWorlds::SeenWith(Formula block, std::uint32_t record) {
  std::vector<std::uint32_t> seen;
  for (const auto& [mate, worlds] : MatesOf(block, record).traces) {
    if (mate != record) seen.push_back(mate);
  }
  std::ranges::sort(seen);
  return seen;
}

}  // namespace mvdb
