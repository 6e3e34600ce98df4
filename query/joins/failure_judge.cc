#include "query/joins/failure_judge.h"

#include <algorithm>
#include <utility>

#include "query/joins/operator.h"

namespace mvdb {
namespace {

bool Contains(const Expr& expr, const Expr& part) {
  if (expr.op == Op::kFails) return false;
  return (expr.at == part.at && expr.op == part.op) ||
         std::ranges::any_of(expr.arguments,
                             [&](const Expr& inner) { return Contains(inner, part); });
}

/// Removes the definitions and ranges that depend on `failed`, and returns their slots.
SlotSet DropDependents(Body& body, const Expr& failed) {
  SlotSet unknown;
  const auto is_lost = [&](const Expr& expr) {
    return Contains(expr, failed) || (SlotsOf(expr) & unknown).any();
  };
  const auto drop = [&](Slot slot, bool is_dropped) {
    unknown[slot] = is_dropped;
    return is_dropped;
  };
  while (std::erase_if(body.definitions,
                       [&](const Definition& d) { return drop(d.slot, is_lost(d.value)); }) +
             std::erase_if(body.ranges,
                           [&](const Range& r) {
                             return drop(r.slot, is_lost(r.low.value) || is_lost(r.high.value));
                           }) >
         0) {
  }
  return unknown;
}

/// Of two equalities for one variable, the first defines it. If that one depends on `failed`, the
/// other takes its place. False if there is no such pair.
bool Redefine(Body& body, const Expr& failed, std::span<const Type> slot_types) {
  Body rest = body;
  const SlotSet unknown = DropDependents(rest, failed);
  for (Definition& definition : body.definitions) {
    for (Condition& condition : body.conditions) {
      if (!unknown[definition.slot] || condition.comparator != Comparator::kEqual ||
          condition.negated)
        continue;
      if (SlotsOf(condition.right)[definition.slot]) std::swap(condition.left, condition.right);
      Expr& value = condition.right;
      if (condition.left.op != Op::kSlot || condition.left.index != definition.slot ||
          Contains(value, failed) || (SlotsOf(value) & unknown).any())
        continue;
      if (value.type == Type::kInt && slot_types[definition.slot] == Type::kFloat)
        value = Expr{Op::kToFloat, Type::kFloat, 0, value.at, {value}};
      if (value.type != slot_types[definition.slot]) continue;
      std::swap(definition.value, value);
      return true;
    }
  }
  return false;
}

/// The outermost part of a body that decides whether `failed` is evaluated at all, or that itself.
Expr GuardedPart(const Body& body, const Expr& failed, const SlotSet& unknown) {
  const Expr* found = nullptr;
  const auto search = [&](const Expr& root) {
    ForEachPart(root, [&](const Expr& part) {
      if (found == nullptr && part.op >= Op::kIn && Contains(part, failed) &&
          (SlotsOf(part) & unknown).none())
        found = &part;
    });
  };
  for (const Condition& condition : body.conditions) {
    search(condition.left);
    search(condition.right);
  }
  std::ranges::for_each(body.definitions, search, &Definition::value);
  return found != nullptr ? *found : failed;
}

/// The rule's body, over candidates alone, with a test for `failure` in place of its value.
Rule WhereItFails(const Rule& rule, const Failure& failure) {
  Body body = rule.body;
  while (Redefine(body, *failure.expr, rule.slot_types)) {
  }
  const SlotSet unknown = DropDependents(body, *failure.expr);
  const auto fails = [&](const Expr& expr) { return Contains(expr, *failure.expr); };
  const auto is_lost = [&](const Expr& expr) {
    return fails(expr) || (SlotsOf(expr) & unknown).any();
  };
  std::erase_if(body.negations, [&](const Body& negation) {
    const auto any_argument = [&](auto test) {
      return std::ranges::any_of(negation.conditions,
                                 [&](const Condition& c) { return test(c.left) || test(c.right); });
    };
    // The expression may read the negated atom's own variables.
    if (any_argument(fails)) {
      body.atoms.push_back(negation.atoms[0]);
      std::ranges::copy(negation.conditions, std::back_inserter(body.conditions));
    }
    return any_argument(is_lost) || negation.uncertain();
  });
  std::erase_if(body.conditions,
                [&](const Condition& c) { return is_lost(c.left) || is_lost(c.right); });
  for (Atom& atom : body.atoms) atom.uncertain = false;
  const Expr test{Op::kFails,
                  Type::kInt,
                  FailureCode(failure.expr->op, failure.fault),
                  failure.expr->at,
                  {GuardedPart(rule.body, *failure.expr, unknown)}};
  body.conditions.push_back({.left = test, .right = test});
  return {.at = rule.at, .body = std::move(body), .slot_types = rule.slot_types};
}

struct Matched {};

class FirstMatch final : public Operator {
 public:
  void Push(Batch& /*batch*/) override { throw Matched(); }
};

}  // namespace

void FailureJudge::AddTrials(const Rule& rule, const std::vector<Failure>& failures,
                             const std::set<Key>& assumed) {
  for (auto failure = failures.rbegin(); failure != failures.rend(); ++failure) {
    std::set<Key> keys = assumed;
    keys.insert(failure->Key());
    if (tried_.insert(keys).second)
      trials_.push_back({WhereItFails(rule, *failure), keys, failure->ToError(*context_->program)});
  }
}

void FailureJudge::Judge(const std::vector<Failure>& failures) {
  const std::lock_guard lock(mutex_);
  AddTrials(*rule_, failures, {});
  while (!verdict_ && !trials_.empty()) {
    const Trial trial = std::move(trials_.back());
    trials_.pop_back();
    const Plan plan = PlanRule(trial.rule, context_->catalog);
    Lineage unused;
    Workspace workspace(*context_, trial.rule, plan.slot_count, unused, nullptr);
    FirstMatch sink;
    Batch start{Columns(plan.slot_count), 1};
    try {
      Pipeline(plan.steps, workspace, sink).Push(start);
    } catch (const Matched&) {
      verdict_ = trial.error;
    }
    // A match for which two parts fail was dropped by the second.
    AddTrials(trial.rule, workspace.expressions.TakeFailures(), trial.assumed);
  }
  if (verdict_) throw Error(*verdict_);
}

}  // namespace mvdb
