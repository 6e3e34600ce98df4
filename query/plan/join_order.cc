// Dynamic programming over sets of atoms, as in System R, cut to a beam so that a rule with dozens
// of atoms still plans at once. The cost is the number of partial matches made and rows touched.
//
// Plain averages would call an institution small when most affiliations lie in a few large ones.
// So each column's mean run is scaled up by its skew and by the skew of the column that the key
// comes from, which is the Cauchy-Schwarz bound on the size of their join.

#include "query/plan/join_order.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

// The cost model.

/// The cost of an order that starts from a key, which streams and runs on every core.
constexpr double kKeyOrderDiscount = 0.4;
/// A plan is made before a range's bounds are known, so it is taken to have this many integers.
constexpr double kRangeRows = 100;
/// The share of rows that a pattern keeps; most look for a few names.
constexpr double kLikeShare = 0.001;
/// What the trigram filter costs, as a share of a scan.
constexpr double kSearchCostShare = 0.005;
/// A search reads the dictionary between a column's extremes, which must be mostly its own texts.
constexpr std::int64_t kSearchSpread = 16;

/// Where shares are measured: what a row costs in a scan, and out of order in a relation that no
/// cache holds.
constexpr double kScanCost = 0.25;
constexpr double kJumpCost = 4;
constexpr std::uint64_t kCachedRows = 1 << 19;

double Selectivity(const Condition& condition) {
  if (condition.share > 0) return condition.share;
  if (condition.negated || condition.comparator == Comparator::kNotEqual) return 0.9;
  if (condition.comparator == Comparator::kEqual) return 0.1;
  return condition.comparator >= Comparator::kLike ? kLikeShare : 0.5;
}

double MeanRun(const Relation& relation, std::size_t column) {
  return static_cast<double>(relation.rows) /
         std::max(1.0, static_cast<double>(relation.columns[column].stats.distinct));
}

double Skew(const Relation& relation, std::size_t column) {
  return std::max(
      1.0, relation.columns[column].stats.typical_run / std::max(1.0, MeanRun(relation, column)));
}

class JoinOrderer {
 public:
  JoinOrderer(const Body& body, const SlotSet& keys, Catalog catalog)
      : body_(&body), keys_(keys), catalog_(catalog), binders_(BindersOf(body)) {
    for (const Atom& atom : body.atoms) generators_.push_back({.atom = &atom});
    for (const Range& range : body.ranges) generators_.push_back({.range = &range});
    for (const Condition& condition : body.conditions) {
      condition_reads_.push_back(SlotsOf(condition.left) | SlotsOf(condition.right));
    }
  }

  JoinOrder Order(const SlotSet& given) const {
    std::vector<State> beam{{.bound = Closure(given, binders_), .runs_once = given.none()}};
    for (std::size_t depth = 0; depth < generators_.size(); ++depth) {
      std::vector<State> extended;
      for (const State& state : beam) {
        for (std::size_t next = 0; next < generators_.size(); ++next) {
          if (CanTake(state, next)) extended.push_back(Extend(state, next));
        }
      }
      std::ranges::stable_sort(extended, {},
                               [](const State& s) { return s.cost + (s.rows * s.discount); });
      beam.clear();
      // The best way on from each start is kept, or cheap cross products could crowd out the one
      // join.
      std::bitset<kMaxRuleAtoms> starts;
      for (State& state : extended) {
        const bool is_new_start = !starts[state.start];
        if ((beam.size() >= tuning.beam_width && !is_new_start) ||
            std::ranges::find(beam, state.taken, &State::taken) != beam.end())
          continue;
        starts.set(state.start);
        beam.push_back(std::move(state));
      }
    }
    State& best = beam.at(0);
    return {std::move(best.order), (best.cost / best.discount) + best.rows, best.rows};
  }

 private:
  struct State {
    std::bitset<kMaxRuleAtoms> taken;
    SlotSet bound;
    std::vector<Generator> order;
    double rows = 1;
    double cost = 0;
    double discount = 1;
    std::size_t start = 0;
    bool runs_once = true;
  };

  struct Estimate {
    double touched;
    double kept;
  };

  bool CanTake(const State& state, std::size_t next) const {
    const Range* range = generators_[next].range;
    if (state.taken[next]) return false;
    return range == nullptr ||
           ((SlotsOf(range->low.value) | SlotsOf(range->high.value)) & ~state.bound).none();
  }

  State Extend(State state, std::size_t next) const {
    Generator generator = generators_[next];
    Tick(64 + condition_reads_.size());
    SlotSet direct = state.bound;
    Estimate estimate{kRangeRows, kRangeRows};
    if (generator.atom == nullptr) {
      direct.set(generator.range->slot);
    } else {
      for (const Slot slot : generator.atom->arguments) {
        if (slot != kNoSlot) direct.set(slot);
      }
      estimate = EstimateProbe(state, *generator.atom);
      if (body_->is_measured)
        estimate.touched = CostOfReading(state, *generator.atom, estimate.touched);
      if (state.order.empty() && state.runs_once) ConsiderSearch(state, generator, estimate);
    }
    if (state.order.empty() && generator.search == nullptr &&
        (direct & ~state.bound & keys_).any()) {
      state.discount = kKeyOrderDiscount;
    }
    state.cost += state.rows * (1 + estimate.touched) * state.discount;
    state.rows *= estimate.kept;

    const SlotSet bound = Closure(direct, binders_);
    for (std::size_t i = 0; i < condition_reads_.size(); ++i) {
      const Condition& condition = body_->conditions[i];
      // An equality that only the closure completes is a lookup to come, not a filter.
      const SlotSet& known = condition.comparator == Comparator::kEqual ? direct : bound;
      if ((condition_reads_[i] & ~known).none() && (condition_reads_[i] & ~state.bound).any()) {
        state.rows *= Selectivity(condition);
      }
    }
    state.rows = std::clamp(state.rows, 0.5, 1e100);
    state.bound = bound;
    if (state.order.empty()) state.start = next;
    state.taken.set(next);
    state.order.push_back(generator);
    return state;
  }

  Estimate EstimateProbe(const State& state, const Atom& atom) const {
    const Relation& relation = *catalog_[atom.relation];
    const auto rows = static_cast<double>(relation.rows);
    std::vector<std::pair<double, bool>> runs;
    for (std::size_t column = 0; column < atom.arguments.size(); ++column) {
      const Slot slot = atom.arguments[column];
      if (slot == kNoSlot || !state.bound[slot]) continue;
      const double share = MeasuredShareOf(slot);
      runs.emplace_back(share > 0 ? share * rows : RunFor(state, relation, column, slot),
                        share > 0);
    }
    if (runs.empty() || rows == 0) return {rows, rows};
    std::ranges::sort(runs);
    // Real columns are correlated, so each further one narrows less than independence would say.
    double kept = runs[0].first;
    for (const auto& [run, is_measured] : std::span(runs).subspan(1))
      kept *= is_measured ? run / rows : std::sqrt(std::min(1.0, run / rows));
    if (runs.size() == relation.columns.size())
      return {std::log2(2 + runs[0].first) / 2, std::clamp(kept, 0.1, 1.0)};
    return {runs[0].first, kept};
  }

  /// That of the constant that the slot equals, or 0.
  double MeasuredShareOf(Slot slot) const {
    const auto found = std::ranges::find_if(binders_, [&](const Binder& own) {
      return own.target == slot && own.reads.none() && own.condition != nullptr;
    });
    return found != binders_.end() ? found->condition->share : 0;
  }

  /// Rows are sorted by their first column. So a join on that runs through both relations in order,
  /// if it is also the first column of the first atom.
  double CostOfReading(const State& state, const Atom& atom, double touched) const {
    const auto is_known = [&](Slot slot) { return slot != kNoSlot && state.bound[slot]; };
    if (std::ranges::none_of(atom.arguments, is_known)) {
      double cost = kScanCost;
      for (const Condition& condition : body_->conditions) {
        if (BoundOf(condition, atom, {})) cost = std::min(cost, 2 * Selectivity(condition));
      }
      return touched * cost;
    }
    if (state.order.empty() || catalog_[atom.relation]->rows <= kCachedRows) return touched;
    if (!is_known(atom.arguments[0])) return touched * kJumpCost;
    const Atom* first = state.order[0].atom;
    const bool is_in_order =
        first != nullptr && !first->arguments.empty() && first->arguments[0] == atom.arguments[0];
    return touched + (is_in_order ? 0 : 2 * kJumpCost);
  }

  /// The rows of one column that a value of `slot` is expected to find.
  double RunFor(const State& state, const Relation& relation, std::size_t column, Slot slot) const {
    double source_distinct = 0;
    double source_skew = 1;
    for (const Generator& earlier : state.order) {
      if (earlier.atom == nullptr) continue;
      const auto found = std::ranges::find(earlier.atom->arguments, slot);
      if (found == earlier.atom->arguments.end()) continue;
      const Relation& source = *catalog_[earlier.atom->relation];
      const auto offset = static_cast<std::size_t>(found - earlier.atom->arguments.begin());
      const auto distinct = static_cast<double>(source.columns[offset].stats.distinct);
      source_distinct = source_distinct == 0 ? distinct : std::min(source_distinct, distinct);
      source_skew = std::max(source_skew, Skew(source, offset));
    }
    const auto distinct = static_cast<double>(relation.columns[column].stats.distinct);
    const double found_share = source_distinct > distinct ? distinct / source_distinct : 1;
    const double skew = Skew(relation, column);
    return MeanRun(relation, column) * found_share * std::sqrt(skew * std::min(skew, source_skew));
  }

  void ConsiderSearch(const State& state, Generator& generator, Estimate& estimate) const {
    const Atom& atom = *generator.atom;
    const Relation& relation = *catalog_[atom.relation];
    const double cost = static_cast<double>(relation.rows) * kSearchCostShare;
    for (const Condition& like : body_->conditions) {
      if (like.comparator != Comparator::kLike || like.negated || like.left.op != Op::kSlot ||
          like.right.op != Op::kConstant || state.bound[like.left.index] ||
          cost >= estimate.touched) {
        continue;
      }
      const auto found = std::ranges::find(atom.arguments, like.left.index);
      if (found == atom.arguments.end()) continue;
      const ColumnStats& stats =
          relation.columns[static_cast<std::size_t>(found - atom.arguments.begin())].stats;
      if ((stats.max - stats.min) / kSearchSpread > static_cast<Datum>(relation.rows)) continue;
      generator.search = &like;
      estimate.touched = cost;
    }
  }

  const Body* body_;
  SlotSet keys_;
  Catalog catalog_;
  std::vector<Binder> binders_;
  std::vector<Generator> generators_;
  std::vector<SlotSet> condition_reads_;
};

}  // namespace

std::vector<Binder> BindersOf(const Body& body) {
  std::vector<Binder> binders;
  SlotSet in_atoms;
  for (const Atom& atom : body.atoms) {
    for (const Slot slot : atom.arguments) {
      if (slot != kNoSlot) in_atoms.set(slot);
    }
  }
  for (const Definition& definition : body.definitions) {
    binders.push_back({definition.slot, &definition.value, SlotsOf(definition.value)});
  }
  for (const Condition& condition : body.conditions) {
    if (condition.comparator != Comparator::kEqual || condition.negated) continue;
    for (const auto& [target, value] : {std::pair(&condition.left, &condition.right),
                                        std::pair(&condition.right, &condition.left)}) {
      if (target->op == Op::kSlot && in_atoms[target->index]) {
        binders.push_back({target->index, value, SlotsOf(*value), &condition});
      }
    }
  }
  return binders;
}

SlotSet Closure(SlotSet bound, const std::vector<Binder>& binders) {
  for (bool grew = true; grew;) {
    grew = false;
    for (const Binder& binder : binders) {
      if (bound[binder.target] || (binder.reads & ~bound).any()) continue;
      bound.set(binder.target);
      grew = true;
    }
  }
  return bound;
}

JoinOrder OrderJoins(const Body& body, const SlotSet& given, const SlotSet& keys, Catalog catalog) {
  return JoinOrderer(body, keys, catalog).Order(given);
}

}  // namespace mvdb
