// A lazy safe plan (Olteanu, Huang and Koch, 2009). The joins run in whatever order is cheapest,
// and the probabilities are folded afterwards.
//
// Take the slots that the row of an uncertain atom determines, together with the head. If these
// sets form a chain, then the matches form a tree, in which each tuple is at just one node. So a
// fold for each level, from the leaves up, needs only products of independent events. The branches
// of a hierarchical query that is no chain are exists steps, each with a chain of its own.

#include "query/plan/safe_plan.h"

#include <algorithm>
#include <map>

#include "config/tuning.h"
#include "query/plan/passes.h"

namespace mvdb {
namespace {

/// A probe or an exists step over uncertain tuples.
struct EventSource {
  /// The slots that say which tuple, or which outcome.
  SlotSet identity;
  SlotSet determined;
  Slot event = kNoSlot;
  std::optional<FetchStep> fetch;
};

/// A line of steps whose folds are being written.
struct Line {
  std::vector<Step>* steps = nullptr;
  FunctionalDependencies dependencies;
  std::vector<EventSource> sources;
  /// The slots that tell its matches apart, and the events that they carry.
  SlotSet match;
  std::vector<Slot> events;
  /// The slots by which the matches come in runs, from the shortest runs.
  std::vector<Slot> runs;
};

SlotSet AggregateSlots(const FoldStep& fold) {
  SlotSet slots;
  for (const auto [high, low] : fold.sums) slots.set(high).set(low);
  for (const FoldStep::Extreme& own : fold.extremes) slots.set(own.slot);
  return slots;
}

class SafePlanner {
 public:
  SafePlanner(const Rule& rule, Catalog catalog, const PlanFacts& facts, const SlotSet& start)
      : rule_(&rule),
        catalog_(catalog),
        facts_(&facts),
        plan_(PlanJoins(rule, start, catalog)),
        counter_(plan_.slot_count) {}

  std::optional<Plan> Write() {
    const std::size_t atoms = rule_->body.atoms.size() + rule_->body.negations.size();
    if (!counter_.HasRoom((4 * atoms) + rule_->keys.size() + (5 * rule_->aggregates.size()) + 1))
      return std::nullopt;
    Plan::Output output;
    SlotSet keys;
    for (const Expr& key : rule_->keys) keys.set(output.keys.emplace_back(SlotFor(key)));
    for (const Expr& aggregate : rule_->aggregates)
      output.aggregates.push_back(AddAggregate(aggregate));
    Line line = Open(plan_.steps);
    const std::optional<SlotSet> terms = TermsOf(keys, line);
    if (!terms) return std::nullopt;
    const SlotSet group = keys | *terms;
    if (!facts_->needs_independent_tuples) given_ = group;

    FindRuns(line);
    if (!AddSources(line, {}, group) || !AddFolds(line, group)) return std::nullopt;
    output.event = Conjoin(line);
    output.reads_marginals = facts_->has_marginals && ReadMarginals();
    if (!output.aggregates.empty()) AddSums(line, keys, output);
    Finish(std::move(output));
    return std::move(plan_);
  }

  /// About the most groups that a fold holds at once, and a slot of the rule that would bring them
  /// in runs.
  double most_groups() const { return most_groups_; }
  Slot better_start() const { return better_start_; }

 private:
  Slot SlotFor(const Expr& expr) { return expr.op == Op::kSlot ? expr.index : NewSlotFor(expr); }

  Slot NewSlotFor(const Expr& expr) {
    const Slot slot = counter_.Take();
    plan_.steps.push_back({.action = AssignStep{slot, &expr, false, true},
                           .reads = SlotsOf(expr),
                           .writes = Only(slot)});
    return slot;
  }

  Plan::Output::Aggregate AddAggregate(const Expr& aggregate) {
    const Expr& argument = aggregate.arguments[0];
    if (aggregate.op == Op::kMin || aggregate.op == Op::kMax)
      return {.extreme = totals_.extremes
                             .emplace_back(FoldStep::Extreme{NewSlotFor(argument), argument.type,
                                                             aggregate.op == Op::kMax})
                             .slot};
    const Slot value = SlotFor(argument);
    SlotSet& terms =
        terms_.emplace_back(aggregate.index == kOverBindings ? SlotSet() : Only(value));
    for (std::size_t i = 0; aggregate.index == kOverBindings && i < rule_->binding_slots.size();
         ++i)
      terms.set(rule_->binding_slots[i]);
    const auto add = [&](std::optional<Type> type) {
      return totals_.sums.emplace_back(
          weigh_.terms
              .emplace_back(WeighStep::Term{value, type, {counter_.Take(), counter_.Take()}})
              .product);
    };
    if (aggregate.op == Op::kCount) return {add(std::nullopt)};
    return {add(argument.type), rule_->is_expected ? SumSlots() : add(std::nullopt)};
  }

  /// The slots that tell the terms of the aggregates apart. Nothing unless all the sums have the
  /// same.
  std::optional<SlotSet> TermsOf(const SlotSet& keys, const Line& line) const {
    if (terms_.empty()) return totals_.extremes.empty() ? SlotSet() : line.match;
    const SlotSet determined = line.dependencies.Closure(keys | terms_[0]);
    const bool agree =
        std::ranges::all_of(terms_,
                            [&](const SlotSet& own) {
                              return line.dependencies.Closure(keys | own) == determined;
                            }) &&
        std::ranges::all_of(totals_.extremes,
                            [&](const FoldStep::Extreme& own) { return determined[own.slot]; });
    return agree ? std::optional(terms_[0]) : std::nullopt;
  }

  Line Open(std::vector<Step>& steps) {
    Line line{&steps};
    for (Step& step : steps) {
      if (auto* probe = std::get_if<ProbeStep>(&step.action);
          probe != nullptr && !probe->first_only) {
        probe->is_counted = true;
        const Relation& relation = *catalog_[probe->relation];
        BindRow(step, catalog_, counter_);
        for (const auto [column, slot] : probe->bound)
          distinct_[slot] = static_cast<double>(column < relation.columns.size()
                                                    ? relation.columns[column].stats.distinct
                                                    : relation.rows);
        line.match.set(RowSlot(step, catalog_));
      } else if (probe == nullptr && step.is_generator()) {
        line.match |= step.writes;
      }
      line.dependencies.Add(step, catalog_, facts_->is_unique);
    }
    return line;
  }

  /// Morsels end between runs, so those must be short.
  void FindRuns(Line& line) {
    const auto first = std::ranges::find_if(plan_.steps, &Step::is_generator);
    if (first == plan_.steps.end()) return;
    const auto* probe = first->As<ProbeStep>();
    const Slot row = RowSlot(*first, catalog_);
    if (row != kNoSlot) line.runs.push_back(row);
    const Slot leading = LeadingSlot(*first);
    if (leading == kNoSlot || leading == row) return;
    if (probe != nullptr) {
      const Relation& relation = *catalog_[probe->relation];
      if (relation.columns[LeadingColumn(*probe)].stats.longest_run >
          std::max(relation.rows / 16, tuning.morsel_rows))
        return;
      plan_.run_column = LeadingColumn(*probe);
    }
    line.runs.push_back(leading);
  }

  /// False unless each tuple that the line reads has only one value of `outer` in an answer.
  bool AddSources(Line& line, FunctionalDependencies around, const SlotSet& outer) {
    around.Add(line.dependencies);
    SlotSet earlier;
    for (Step& step : *line.steps) {
      earlier |= step.writes & line.match;
      auto* exists = std::get_if<ExistsStep>(&step.action);
      if (exists != nullptr && earlier.any())
        exists->may_repeat = !PrefixDetermines(
            line, step, earlier | (line.steps == &plan_.steps ? SlotSet() : outer));
      if (step.lineage == kNoSlot) continue;
      EventSource& source =
          line.sources.emplace_back(EventSource{.identity = step.reads, .event = step.lineage});
      if (exists != nullptr) {
        if (!Lift(*exists, step.reads, around)) return false;
      } else {
        const std::uint32_t relation = step.As<ProbeStep>()->relation;
        source.fetch = {relation,
                        RowSlot(step, catalog_),
                        {},
                        std::exchange(step.lineage, kNoSlot),
                        facts_->is_independent(relation) ? FetchStep::Events::kWeights
                                                         : FetchStep::Events::kMixed};
        source.identity = Only(source.fetch->row);
      }
      if (!around.Determine(given_ | source.identity, outer)) return false;
    }
    return true;
  }

  /// Whether what a step reads determines these slots, by the steps before it alone.
  bool PrefixDetermines(const Line& line, const Step& step, const SlotSet& slots) const {
    FunctionalDependencies before;
    for (const Step* own = line.steps->data(); own != &step; ++own)
      before.Add(*own, catalog_, facts_->is_unique);
    return before.Determine(step.reads, slots);
  }

  bool Lift(ExistsStep& exists, const SlotSet& inputs, const FunctionalDependencies& around) {
    Line line = Open(exists.steps);
    const SlotSet parent = Only(exists.parent);
    if (!AddSources(line, around, inputs)) return false;
    line.dependencies.Add(parent, inputs);
    line.match |= parent;
    line.runs = {exists.parent};
    if (!AddFolds(line, parent)) return false;
    exists.event = Conjoin(line);
    return true;
  }

  /// Leaves one match for each value of `group`.
  bool AddFolds(Line& line, const SlotSet& group) {
    for (EventSource& source : line.sources)
      source.determined = line.dependencies.Closure(group | source.identity);
    std::ranges::stable_sort(line.sources, std::greater(),
                             [](const EventSource& own) { return own.determined.count(); });
    for (const EventSource& source : line.sources) {
      if (&source != line.sources.data() && (source.determined & ~(&source - 1)->determined).any())
        return false;
      FoldTo(line, group | source.identity, {});
      if (source.fetch)
        line.steps->push_back(
            {.action = *source.fetch, .reads = source.identity, .writes = Only(source.event)});
      line.events.push_back(source.event);
    }
    FoldTo(line, group, {});
    return true;
  }

  /// The one slot with the event of each match, or kNoSlot if they are certain.
  Slot Conjoin(Line& line) {
    if (line.events.size() > 1) {
      Step step{.action = ConjoinStep{line.events}, .writes = Only(line.events[0])};
      for (const Slot slot : line.events) step.reads.set(slot);
      line.steps->push_back(std::move(step));
      line.events.resize(1);
    }
    return line.events.empty() ? kNoSlot : line.events[0];
  }

  /// `fold` has the aggregates to take, if any.
  void FoldTo(Line& line, const SlotSet& keys, FoldStep fold) {
    const SlotSet determined = line.dependencies.Closure(keys);
    if ((line.match & ~determined).none()) return;
    line.match = keys;
    const auto run = std::ranges::find_if(line.runs, [&](Slot slot) { return determined[slot]; });
    fold.run = run == line.runs.end() ? kNoSlot : *run;
    fold.event = Conjoin(line);
    const SlotSet fewest = FewestKeys(line, keys, fold.run);
    Step step{.reads = fewest | Only(fold.run), .writes = Only(fold.event)};
    double groups = 1;
    for (Slot slot = 0; slot < counter_.count(); ++slot) {
      if (!fewest[slot]) continue;
      fold.keys.push_back(slot);
      groups = std::min(plan_.matches, groups * std::max(1.0, distinct_[slot]));
    }
    step.writes |= AggregateSlots(fold);
    step.reads |= step.writes;
    if (fold.run == kNoSlot && !std::exchange(has_merged_, true)) {
      NoteGroups(groups, determined);
      fold.is_partial = true;
      step.action = fold;
      if (groups <= tuning.partial_groups) line.steps->push_back(step);
      fold.is_partial = false;
    }
    step.action = std::move(fold);
    line.steps->push_back(std::move(step));
  }

  /// Slots that tell the groups apart as `keys` do. The planner's own come last, and are kept.
  SlotSet FewestKeys(const Line& line, const SlotSet& keys, Slot run) const {
    if (run != kNoSlot && line.dependencies.Determine(Only(run), keys)) return Only(run);
    SlotSet fewest = keys;
    for (Slot slot = 0; slot < counter_.count(); ++slot) {
      if (fewest[slot] && line.dependencies.Determine(fewest & ~Only(slot), keys))
        fewest.reset(slot);
    }
    return fewest;
  }

  void NoteGroups(double groups, const SlotSet& determined) {
    most_groups_ = groups;
    for (Slot slot = 0; slot < rule_->slot_types.size(); ++slot) {
      if (determined[slot] &&
          (better_start_ == kNoSlot || distinct_[slot] > distinct_[better_start_]))
        better_start_ = slot;
    }
  }

  /// Where the one event of a match is the last step, nothing is combined with it.
  bool ReadMarginals() {
    // What a marginal costs beside a row of a scan.
    constexpr double kMarginalCost = 16;
    auto* fetch = std::get_if<FetchStep>(&plan_.steps.back().action);
    if (fetch == nullptr || fetch->events != FetchStep::Events::kMixed) return false;
    fetch->events = FetchStep::Events::kMarginals;
    plan_.cost += kMarginalCost * plan_.matches;
    return true;
  }

  /// An expectation is linear, so its terms need not be independent of each other.
  void AddSums(Line& line, const SlotSet& keys, Plan::Output& output) {
    WeighStep weigh = std::move(weigh_);
    weigh.event = std::exchange(output.event, kNoSlot);
    Step step{.reads = Only(weigh.event)};
    for (const WeighStep::Term& term : weigh.terms) {
      step.reads.set(term.value);
      step.writes.set(term.product.high).set(term.product.low);
    }
    step.action = std::move(weigh);
    plan_.steps.push_back(std::move(step));
    line.events.clear();
    FoldTo(line, keys, totals_);
  }

  void Finish(Plan::Output output) {
    SlotSet needed = Only(output.event);
    for (const Slot slot : output.keys) needed.set(slot);
    needed |= AggregateSlots(totals_);
    DeferColumns(plan_.steps, catalog_, counter_);
    plan_.slot_count = counter_.count();
    DropDeadSlots(plan_.steps, needed, plan_.slot_count);
    plan_.lifted = std::move(output);
  }

  const Rule* rule_;
  Catalog catalog_;
  const PlanFacts* facts_;
  Plan plan_;
  SlotCounter counter_;
  /// What all the matches share whose events must be independent.
  SlotSet given_;
  /// What the aggregates need, and for each sum the slots that tell its terms apart.
  WeighStep weigh_;
  FoldStep totals_;
  std::vector<SlotSet> terms_;
  /// The number of values of each slot that a probe binds.
  std::map<Slot, double> distinct_;
  bool has_merged_ = false;
  double most_groups_ = 0;
  Slot better_start_ = kNoSlot;
};

}  // namespace

std::optional<Plan> PlanSafely(const Rule& rule, Catalog catalog, const PlanFacts& facts) {
  SafePlanner cheapest(rule, catalog, facts, {});
  std::optional<Plan> plan = cheapest.Write();
  if (!plan || cheapest.most_groups() <= tuning.hashed_groups) return plan;
  SafePlanner in_runs(rule, catalog, facts, Only(cheapest.better_start()));
  std::optional<Plan> other = in_runs.Write();
  return other && in_runs.most_groups() < cheapest.most_groups() ? std::move(other)
                                                                 : std::move(plan);
}

}  // namespace mvdb
