// Turns a join order into steps, then moves each part of the body that the head does not need into
// a kExists step. That is the projection of a safe plan: `R(x), S(x, y), T(x, z)` costs the sum of
// the sizes of S and T, not their product, and its lineage comes out factored.

#include <algorithm>
#include <set>

#include "query/plan/join_order.h"
#include "query/plan/plan.h"

namespace mvdb {
namespace {

using Kind = Step::Kind;

class SlotSupply {
 public:
  explicit SlotSupply(std::size_t first) : next_(static_cast<Slot>(first)) {}
  Slot Take() { return next_++; }
  std::size_t count() const { return next_; }

 private:
  Slot next_;
};

SlotSet Only(Slot slot) {
  return slot == kNoSlot ? SlotSet() : SlotSet().set(slot);
}

SlotSet MentionedSlots(const Body& body) {
  SlotSet slots;
  for (const Atom& atom : body.atoms) {
    for (const Slot slot : atom.arguments) slots |= Only(slot);
  }
  for (const Condition& c : body.conditions) slots |= SlotsOf(c.left) | SlotsOf(c.right);
  return slots;
}

Step MakeExists(std::vector<Step> steps, SlotSupply& supply) {
  Step exists{.kind = Kind::kExists, .parent = supply.Take()};
  SlotSet written;
  for (const Step& step : steps) {
    exists.reads |= step.reads & ~written;
    exists.multiplies = exists.multiplies || (step.multiplies && step.is_generator());
    written |= step.writes;
  }
  if (!LineageSlots(steps).empty()) exists.lineage = supply.Take();
  exists.steps = std::move(steps);
  return exists;
}

/// Lays out one body as a line of steps, with each test as early as its slots allow.
class StepWriter {
 public:
  StepWriter(const Body& body, const SlotSet& bound, const SlotSet& keys, Catalog catalog,
             SlotSupply& supply)
      : body_(&body),
        keys_(keys),
        catalog_(catalog),
        supply_(&supply),
        binders_(BindersOf(body)),
        bound_(bound),
        own_(Closure(bound | MentionedSlots(body) | RangeSlots(body), binders_)) {}

  std::vector<Step> Write(const std::vector<Generator>& order) {
    for (const Generator& generator : order) {
      AddReady(false);
      AddPartialBinders(generator);
      if (generator.search != nullptr) AddSearch(generator);
      generator.atom != nullptr ? AddProbe(*generator.atom) : AddRange(*generator.range);
    }
    AddReady(false);
    AddReady(true);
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

  /// A partial expression such as `1 / x` waits as long as it can, behind every test that might
  /// guard it, because the order of a body has no meaning.
  void AddReady(bool partial) {
    for (bool added = true; added;) {
      AddFilters(false);
      AddNegations(partial);
      if (partial) AddFilters(true);
      added = AddBinder(partial);
    }
  }

  void AddFilters(bool partial) {
    for (const Condition& condition : body_->conditions) {
      const SlotSet reads = SlotsOf(condition.left) | SlotsOf(condition.right);
      if ((condition.left.partial || condition.right.partial) != partial || !IsReady(reads))
        continue;
      if (done_.insert(&condition).second)
        Add({.kind = Kind::kFilter, .reads = reads, .condition = &condition});
    }
  }

  void AddNegations(bool partial) {
    const auto is_partial = [](const Condition& condition) { return condition.right.partial; };
    for (const Body& negation : body_->negations) {
      if (!partial && std::ranges::any_of(negation.conditions, is_partial)) continue;
      if (!IsReady(MentionedSlots(negation) & own_) || !done_.insert(&negation).second) continue;
      Step step = MakeExists(StepWriter(negation, bound_, {}, catalog_, *supply_)
                                 .Write({{.atom = negation.atoms.data()}}),
                             *supply_);
      step.negated = true;
      Add(std::move(step));
    }
  }

  bool AddBinder(bool partial) {
    for (const Binder& binder : binders_) {
      if (bound_[binder.target] || !IsReady(binder.reads) || (binder.value->partial && !partial))
        continue;
      if (binder.condition != nullptr) done_.insert(binder.condition);
      Add({.kind = Kind::kAssign,
           .reads = binder.reads,
           .writes = Only(binder.target),
           .target = binder.target,
           .value = binder.value,
           .must_equal = binder.condition != nullptr});
      return true;
    }
    return false;
  }

  void AddPartialBinders(const Generator& generator) {
    SlotSet wanted;
    if (generator.atom == nullptr) {
      wanted = SlotsOf(generator.range->low.value) | SlotsOf(generator.range->high.value);
    } else {
      for (const Slot slot : generator.atom->arguments) wanted |= Only(slot);
    }
    wanted &= Closure(bound_, binders_);
    while (!IsReady(wanted) && AddBinder(true)) AddReady(false);
  }

  void AddRange(const Range& range) {
    Add({.kind = Kind::kRange,
         .reads = SlotsOf(range.low.value) | SlotsOf(range.high.value),
         .writes = Only(range.slot),
         .multiplies = true,
         .target = range.slot,
         .range = &range});
  }

  void AddSearch(const Generator& generator) {
    const Slot slot = generator.search->left.index;
    const std::vector<Slot>& arguments = generator.atom->arguments;
    done_.insert(generator.search);
    Add({.kind = Kind::kSearch,
         .writes = Only(slot),
         .relation = generator.atom->relation,
         .index_column =
             static_cast<std::uint32_t>(std::ranges::find(arguments, slot) - arguments.begin()),
         .multiplies = true,
         .target = slot,
         .condition = generator.search});
  }

  bool IsKnown(Slot slot) const { return slot != kNoSlot && bound_[slot]; }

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
    for (std::uint32_t column = 0; column < count; ++column) {
      if ((Only(atom.arguments[column]) & keys_).any()) return column;
    }
    return 0;
  }

  void AddProbe(const Atom& atom) {
    const Relation& relation = *catalog_[atom.relation];
    Step step{.kind = Kind::kProbe,
              .lineage = atom.uncertain ? supply_->Take() : kNoSlot,
              .relation = atom.relation,
              .index_column = ChooseIndex(atom, relation)};
    bool in_prefix = true;
    bool has_unique_column = false;
    for (std::uint32_t column = 0; column < atom.arguments.size(); ++column) {
      const Slot slot = atom.arguments[column];
      if (!IsKnown(slot)) {
        in_prefix = false;
        if (slot != kNoSlot) step.bound.push_back({column, slot});
        step.writes |= Only(slot);
        continue;
      }
      step.reads.set(slot);
      has_unique_column = has_unique_column || relation.columns[column].stats.longest_run <= 1;
      if (column == step.index_column) {
        step.key = slot;
      } else {
        (in_prefix ? step.narrowed : step.checked).push_back({column, slot});
      }
    }
    step.multiplies = !in_prefix && !has_unique_column && relation.rows > 1;
    Add(std::move(step));
  }

  const Body* body_;
  SlotSet keys_;
  Catalog catalog_;
  SlotSupply* supply_;
  std::vector<Binder> binders_;
  SlotSet bound_;
  SlotSet own_;  ///< All that the body binds outside its negations.
  std::set<const void*> done_;
  std::vector<Step> steps_;
};

/// Which steps from `first` on are tied to it by slots that are not bound before it.
std::vector<bool> TiedSteps(const std::vector<Step>& steps, std::size_t first,
                            const SlotSet& bound) {
  std::vector<bool> tied(steps.size());
  tied[first] = true;
  SlotSet open = steps[first].writes;
  for (bool grew = true; grew;) {
    grew = false;
    for (std::size_t i = first + 1; i < steps.size(); ++i) {
      const SlotSet touched = (steps[i].reads | steps[i].writes) & ~bound;
      if (tied[i] || (touched & open).none()) continue;
      open |= touched;
      tied[i] = grew = true;
    }
  }
  return tied;
}

void ProjectEarly(std::vector<Step>& steps, const SlotSet& needed, SlotSupply& supply) {
  SlotSet written;
  for (const Step& step : steps) written |= step.writes;
  SlotSet bound = ~written;
  bool after_generator = false;
  for (std::size_t i = 0; i < steps.size(); bound |= steps[i++].writes) {
    if (!steps[i].is_generator()) continue;
    const std::vector<bool> tied = TiedSteps(steps, i, bound);
    bool is_needed = false;
    bool multiplies = false;
    bool has_sibling = after_generator;
    for (std::size_t j = i; j < steps.size(); ++j) {
      is_needed = is_needed || (tied[j] && (steps[j].writes & needed).any());
      multiplies = multiplies || (tied[j] && steps[j].is_generator() && steps[j].multiplies);
      has_sibling = has_sibling || (!tied[j] && steps[j].is_generator());
    }
    const bool is_plain_lookup = std::ranges::count(tied, true) == 1 &&
                                 steps[i].kind == Kind::kProbe && steps[i].lineage == kNoSlot &&
                                 steps[i].checked.empty();
    if (is_needed || !multiplies || !has_sibling || is_plain_lookup) {
      after_generator = true;
      continue;
    }
    std::vector<Step> inner;
    std::vector<Step> outer;
    for (std::size_t j = 0; j < steps.size(); ++j)
      (tied[j] ? inner : outer).push_back(std::move(steps[j]));
    ProjectEarly(inner, {}, supply);
    outer.insert(outer.begin() + static_cast<std::ptrdiff_t>(i),
                 MakeExists(std::move(inner), supply));
    steps = std::move(outer);
  }
}

/// Works backwards from the slots that are `live` at the end, so that no step moves dead ones.
void DropDeadSlots(std::vector<Step>& steps, SlotSet live, std::size_t slot_count) {
  for (const Slot slot : LineageSlots(steps)) live.set(slot);
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    std::erase_if(step->bound, [&](const ColumnSlot& column) { return !live[column.slot]; });
    if (step->kind == Kind::kProbe && step->bound.empty() && step->checked.empty() &&
        step->lineage == kNoSlot) {
      step->first_only = true;
      step->multiplies = false;
    }
    if (step->kind == Kind::kExists) {
      DropDeadSlots(step->steps, Only(step->parent), slot_count);
      step->multiplies = std::ranges::any_of(step->steps, &Step::multiplies);
    }
    live &= ~(step->writes | Only(step->lineage));
    for (Slot slot = 0; slot < slot_count; ++slot) {
      if (live[slot]) step->carried.push_back(slot);
    }
    live |= step->reads;
  }
}

void FindCluster(Plan& plan, const Rule& rule, const SlotSet& keys) {
  const auto first = std::ranges::find_if(plan.steps, &Step::is_generator);
  if (first == plan.steps.end()) return;
  Slot slot = first->target;
  if (first->kind == Kind::kProbe) {
    // Rows come by the index's column, then by the others from the left.
    auto column = static_cast<std::uint32_t>(first->narrowed.size());
    if (first->index_column <= column) ++column;
    if (first->key == kNoSlot) column = first->index_column;
    const auto found = std::ranges::find(first->bound, column, &ColumnSlot::column);
    if (found != first->bound.end()) slot = found->slot;
  }
  if ((Only(slot) & keys).none()) return;
  plan.cluster = slot;
  const auto is_shared_work = [](const Step& step) {
    return step.kind == Kind::kExists && step.reads.none();
  };
  plan.parallel = first->reads.none() && first->kind != Kind::kSearch && !rule.makes_text &&
                  std::ranges::none_of(plan.steps, is_shared_work);
}

}  // namespace

std::vector<Slot> LineageSlots(std::span<const Step> steps) {
  std::vector<Slot> slots;
  for (const Step& step : steps) {
    if (step.lineage != kNoSlot) slots.push_back(step.lineage);
  }
  return slots;
}

Plan PlanRule(const Rule& rule, Catalog catalog) {
  SlotSet keys;
  for (const Expr& key : rule.keys) keys |= Only(key.op == Op::kSlot ? key.index : kNoSlot);
  SlotSet needed;
  for (const std::vector<Expr>* exprs : {&rule.keys, &rule.settled, &rule.aggregates}) {
    for (const Expr& expr : *exprs) needed |= SlotsOf(expr);
  }
  for (const Slot slot : rule.binding_slots) needed.set(slot);

  SlotSupply supply(rule.slot_types.size());
  Plan plan{
      StepWriter(rule.body, {}, keys, catalog, supply).Write(OrderJoins(rule.body, keys, catalog))};
  ProjectEarly(plan.steps, needed, supply);
  plan.slot_count = supply.count();
  DropDeadSlots(plan.steps, needed, plan.slot_count);
  FindCluster(plan, rule, keys);
  return plan;
}

}  // namespace mvdb
