#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "base/types/cells.h"
#include "query/plan/passes.h"

namespace mvdb {
namespace {

SlotSet MentionedSlots(const Body& body) {
  SlotSet slots;
  for (const Atom& atom : body.atoms) {
    for (const Slot slot : atom.arguments) slots |= Only(slot);
  }
  for (const Condition& c : body.conditions) slots |= SlotsOf(c.left) | SlotsOf(c.right);
  return slots;
}

class StepWriter {
 public:
  StepWriter(const Body& body, const SlotSet& bound, const SlotSet& keys, Catalog catalog,
             SlotCounter& counter)
      : body_(&body),
        keys_(keys),
        catalog_(catalog),
        counter_(&counter),
        binders_(BindersOf(body)),
        bound_(bound),
        has_given_(bound.any()),
        own_(Closure(bound | MentionedSlots(body) | RangeSlots(body), binders_)) {}

  std::vector<Step> Write(const std::vector<Generator>& order) {
    for (const Generator& generator : order) {
      AddReady();
      if (generator.search != nullptr) AddSearch(generator);
      generator.atom != nullptr ? AddProbe(*generator.atom) : AddRange(*generator.range);
    }
    AddReady();
    return std::move(steps_);
  }

 private:
  static SlotSet RangeSlots(const Body& body) {
    SlotSet slots;
    for (const Range& range : body.ranges) slots.set(range.slot);
    return slots;
  }

  bool IsReady(const SlotSet& reads) const { return (reads & ~bound_).none(); }

  void Add(Step step) {
    bound_ |= step.writes;
    steps_.push_back(std::move(step));
  }

  void AddReady() {
    do {
      AddFilters();
      AddNegations();
    } while (AddBinder());
  }

  void AddFilters() {
    for (const Condition& condition : body_->conditions) {
      const SlotSet reads = SlotsOf(condition.left) | SlotsOf(condition.right);
      if (!IsReady(reads)) continue;
      if (done_.insert(&condition).second && !AddBetween(condition))
        Add({.action = FilterStep{&condition}, .reads = reads});
    }
  }

  /// False unless the condition is such a filter. It joins the step before, if that is for the same
  /// slot.
  bool AddBetween(const Condition& condition) {
    const Expr& own = condition.left.op == Op::kSlot ? condition.left : condition.right;
    const std::optional<ColumnBound> bound = BoundOf(condition, {0, {own.index}}, {});
    if (!bound || own.op != Op::kSlot || own.type != bound->value->type || !IsIntegral(own.type))
      return false;
    const auto* last = steps_.empty() ? nullptr : steps_.back().As<BetweenStep>();
    if (last == nullptr || last->slot != own.index)
      Add({.action = BetweenStep{own.index}, .reads = Only(own.index)});
    std::get<BetweenStep>(steps_.back().action).bounds.push_back(*bound);
    return true;
  }

  void AddNegations() {
    for (const Body& negation : body_->negations) {
      if (!IsReady(MentionedSlots(negation) & own_) || !done_.insert(&negation).second) continue;
      StepWriter inner(negation, bound_, {}, catalog_, *counter_);
      Step step = WrapInExists(inner.Write({{.atom = negation.atoms.data()}}), true, *counter_);
      Add(std::move(step));
    }
  }

  bool AddBinder() {
    for (const Binder& binder : binders_) {
      if (bound_[binder.target] || !IsReady(binder.reads)) continue;
      if (binder.condition != nullptr) done_.insert(binder.condition);
      Add({.action = AssignStep{binder.target, binder.value, binder.condition != nullptr},
           .reads = binder.reads,
           .writes = Only(binder.target)});
      return true;
    }
    return false;
  }

  void AddRange(const Range& range) {
    Add({.action = RangeStep{&range},
         .reads = SlotsOf(range.low.value) | SlotsOf(range.high.value),
         .writes = Only(range.slot),
         .multiplies = true});
  }

  void AddSearch(const Generator& generator) {
    const Slot slot = generator.search->left.index;
    const std::vector<Slot>& arguments = generator.atom->arguments;
    done_.insert(generator.search);
    const auto column =
        static_cast<std::uint32_t>(std::ranges::find(arguments, slot) - arguments.begin());
    Add({.action = SearchStep{generator.atom->relation, column, generator.search},
         .writes = Only(slot),
         .multiplies = true});
  }

  bool IsKnown(Slot slot) const { return slot != kNoSlot && bound_[slot]; }

  bool HasKeyRow(const Atom& atom, const Relation& relation) const {
    return atom.arguments.size() > relation.columns.size() && keys_[atom.arguments.back()];
  }

  /// The column whose index leaves the fewest rows to compare, or for a scan, a key's column.
  std::uint32_t ChooseIndex(const Atom& atom, const Relation& relation) const {
    const auto count = static_cast<std::uint32_t>(atom.arguments.size());
    std::optional<std::uint32_t> best;
    std::uint32_t prefix = 0;
    while (prefix < count && IsKnown(atom.arguments[prefix])) ++prefix;
    const auto run = [&](std::uint32_t column) {
      return relation.columns[column].stats.typical_run;
    };
    for (std::uint32_t column = 0; column < count; ++column) {
      if (IsKnown(atom.arguments[column]) && (!best || run(column) < run(*best))) best = column;
    }
    if (best) return *best < prefix ? 0 : *best;
    // A row that is a key is a group of its own, so any order will do.
    for (std::uint32_t column = 0; column < relation.columns.size() && !HasKeyRow(atom, relation);
         ++column) {
      if ((Only(atom.arguments[column]) & keys_).any()) return column;
    }
    return 0;
  }

  void AddProbe(const Atom& atom) {
    const Relation& relation = *catalog_[atom.relation];
    Step step{.lineage = atom.uncertain ? counter_->Take() : kNoSlot};
    ProbeStep& probe =
        step.action.emplace<ProbeStep>(ProbeStep{atom.relation, ChooseIndex(atom, relation)});
    bool in_prefix = true;
    bool has_unique_column = false;
    for (std::uint32_t column = 0; column < atom.arguments.size(); ++column) {
      const Slot slot = atom.arguments[column];
      if (!IsKnown(slot)) {
        in_prefix = in_prefix && column == relation.columns.size();
        if (slot != kNoSlot) probe.bound.push_back({column, slot});
        step.writes |= Only(slot);
        continue;
      }
      step.reads.set(slot);
      has_unique_column = has_unique_column || relation.columns[column].stats.typical_run <= 1;
      if (column == probe.index_column) {
        probe.key = slot;
      } else {
        (in_prefix ? probe.narrowed : probe.checked).push_back({column, slot});
      }
    }
    step.multiplies = !in_prefix && !has_unique_column && relation.rows > 1;
    if (probe.key == kNoSlot) AddBounds(atom, step, probe);
    Add(std::move(step));
  }

  /// Bounds that differ from match to match choose the index, since they spare a scan for each.
  void AddBounds(const Atom& atom, Step& step, ProbeStep& probe) const {
    const bool runs_once = !has_given_ && std::ranges::none_of(steps_, &Step::is_generator);
    for (const Condition& condition : body_->conditions) {
      const std::optional<ColumnBound> bound =
          BoundOf(condition, atom, runs_once ? SlotSet() : bound_);
      if (bound && bound->column < catalog_[atom.relation]->columns.size())
        probe.bounds.push_back(*bound);
    }
    std::ptrdiff_t most = 0;
    for (const ColumnBound& bound : probe.bounds) {
      const std::ptrdiff_t count =
          std::ranges::count(probe.bounds, bound.column, &ColumnBound::column);
      if (SlotsOf(*bound.value).any() && count > most)
        std::tie(most, probe.index_column) = std::pair(count, bound.column);
    }
    if (most == 0) return;
    std::erase_if(probe.bounds,
                  [&](const ColumnBound& bound) { return bound.column != probe.index_column; });
    for (const ColumnBound& bound : probe.bounds) step.reads |= SlotsOf(*bound.value);
  }

  const Body* body_;
  SlotSet keys_;
  Catalog catalog_;
  SlotCounter* counter_;
  std::vector<Binder> binders_;
  SlotSet bound_;
  bool has_given_;
  SlotSet own_;  ///< All that the body binds outside its negations.
  std::set<const void*> done_;
  std::vector<Step> steps_;
};

}  // namespace

std::optional<ColumnBound> BoundOf(const Condition& condition, const Atom& atom,
                                   const SlotSet& known) {
  const Comparator comparator = condition.comparator;
  const Type type = condition.left.type;
  if (condition.negated || comparator < Comparator::kLess || comparator >= Comparator::kLike ||
      type == Type::kText ||
      (type != condition.right.type && !(IsNumeric(type) && IsNumeric(condition.right.type))))
    return std::nullopt;
  for (const bool is_left : {true, false}) {
    const Expr& own = is_left ? condition.left : condition.right;
    const Expr& other = is_left ? condition.right : condition.left;
    const auto found = std::ranges::find(atom.arguments, own.index);
    if (own.op == Op::kSlot && found != atom.arguments.end() && !known[own.index] &&
        (SlotsOf(other) & ~known).none())
      return ColumnBound{static_cast<std::uint32_t>(found - atom.arguments.begin()),
                         is_left ? comparator : Mirrored(comparator), &other};
  }
  return std::nullopt;
}

std::vector<Step> WriteSteps(const Body& body, const std::vector<Generator>& order,
                             const SlotSet& given, const SlotSet& keys, Catalog catalog,
                             SlotCounter& counter) {
  return StepWriter(body, given, keys, catalog, counter).Write(order);
}

}  // namespace mvdb
