#include "engine/answering/aggregates/world_batch.h"

#include <map>

#include "base/types/cells.h"

namespace mvdb {

static_assert(WorldSet().size() == 64 * kChains, "each chain has one word");

/// A recursion's gates may lie far too deep for calls.
WorldSet WorldBatch::Where(Formula formula) {
  for (std::vector pending{formula.Positive()}; !pending.empty(); Tick(8)) {
    const Formula next = pending.back();
    const std::size_t waiting = pending.size();
    if (known_.contains(next.bits())) {
      pending.pop_back();
      continue;
    }
    WorldSet worlds = next.is_gate() ? ~WorldSet() : draw_(next.variable());
    for (const Formula input :
         next.is_gate() ? lineage_->Inputs(next.index()) : std::span<const Formula>()) {
      Tick(4);
      const auto found = known_.find(input.Positive().bits());
      found == known_.end() ? pending.push_back(input.Positive())
                            : void(worlds &= input.negated() ? ~found->second : found->second);
    }
    if (pending.size() == waiting) known_.emplace(next.bits(), worlds);
  }
  memory_.Cover(known_.bucket_count() * (sizeof(WorldSet) + sizeof(Datum)));
  const WorldSet& worlds = known_.at(formula.Positive().bits());
  return formula.negated() ? ~worlds : worlds;
}

Formula WorldBatch::FormulaFor(const WorldSet& worlds) {
  const Formula gate = lineage_->AddGate({});
  known_[gate.bits()] = worlds;
  return gate;
}

std::optional<Distribution> WorldBatch::DistributionOf(const Aggregation& aggregation,
                                                       bool /*lists_values*/) {
  using State = std::vector<Aggregation::Amount>;
  std::vector<State> states(end_, State(aggregation.parts.size()));
  for (std::size_t term = 0; term < aggregation.terms.size(); ++term) {
    const WorldSet worlds = Where(aggregation.terms[term]);
    const std::span<const Aggregation::Amount> amounts = aggregation.AmountsOf(term);
    Tick(states.size());
    for (std::size_t world = 0; world < states.size(); ++world) {
      for (std::size_t part = 0; worlds[world] && part < amounts.size(); ++part)
        states[world][part] = aggregation.parts[part].Combine(states[world][part], amounts[part]);
    }
  }
  std::map<State, WorldSet> found;
  Tick(16 * states.size());
  for (std::size_t world = 0; world < states.size(); ++world) {
    if (kept_[world]) found[std::move(states[world])].set(world);
  }
  Distribution distribution(aggregation);
  states_.clear();
  for (const auto& [state, worlds] : found) {
    distribution.Append(state, Scaled::One());
    states_.push_back(worlds);
  }
  return distribution;
}

Formula WorldBatch::AnyOf(const Distribution& /*states*/, std::span<const std::size_t> indexes) {
  WorldSet worlds;
  for (const std::size_t index : indexes) worlds |= states_[index];
  return FormulaFor(worlds);
}

AggregateSolver::Means WorldBatch::MeansOf(const Lists<AggregateTerm>& terms,
                                           std::span<const Type> types) {
  Means means{std::vector<double>(terms.size())};
  for (std::size_t list = 0; list < terms.size(); ++list) {
    const Type type = types[list % types.size()];
    Sum& sum = sums_.items.emplace_back();
    for (const AggregateTerm& term : terms[list]) {
      const auto value = static_cast<double>(ToLongDouble(term.value, type));
      const ByChain counts = Count(Where(term.formula) & kept_);
      for (std::size_t chain = 0; chain < kChains; ++chain)
        sum.totals.at(chain) += counts.at(chain) > 0 ? value * counts.at(chain) : 0;
      sum.reach += std::abs(value);
    }
    if ((list + 1) % types.size() != 0) continue;
    sums_.Close();
    means.tags.push_back(std::ssize(sums_));
  }
  return means;
}

ByChain WorldBatch::Count(const WorldSet& worlds) {
  ByChain counts{};
  Tick(32);
  for (std::size_t chain = 0; chain < kChains; ++chain)
    counts.at(chain) = static_cast<double>(((worlds >> (64 * chain)) & WorldSet(~0ULL)).count());
  return counts;
}

}  // namespace mvdb
