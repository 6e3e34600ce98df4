#include "query/rewrite/sideways.h"

#include <utility>

#include "query/plan/join_order.h"
#include "query/rewrite/rule_editing.h"

namespace mvdb {
namespace {

bool IsCopy(const Expr& expr) {
  return expr.op == Op::kSlot || SlotsOf(expr).none();
}

}  // namespace

void Sideways::Take(std::size_t atom) {
  taken_.push_back(atom);
  Update();
}

void Sideways::Update() {
  known_.reset();
  definitions_.clear();
  for (const std::size_t atom : taken_) {
    for (const Slot slot : rule_->body.atoms[atom].arguments) {
      if (slot != kNoSlot) known_.set(slot);
    }
  }
  const std::vector<Binder> binders = BindersOf(rule_->body);
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (const Binder& binder : binders) {
      if (known_[binder.target] || (binder.reads & ~known_).any() || !IsCopy(*binder.value) ||
          binder.value->type != rule_->slot_types[binder.target])
        continue;
      definitions_.push_back({binder.target, *binder.value});
      known_.set(binder.target);
      has_grown = true;
    }
  }
}

std::vector<bool> Sideways::KnownOf(const Atom& atom) const {
  std::vector<bool> known;
  for (const Slot slot : atom.arguments) known.push_back(slot != kNoSlot && known_[slot]);
  return known;
}

Rule Sideways::DemandOf(const Atom& atom, const std::vector<bool>& columns) const {
  Rule demand{.at = rule_->at,
              .body = {.definitions = definitions_},
              .slot_types = rule_->slot_types,
              .slot_names = rule_->slot_names,
              .makes_text = rule_->makes_text};
  for (const std::size_t taken : taken_)
    demand.body.atoms.emplace_back(rule_->body.atoms[taken]).uncertain = false;
  for (const Condition& condition : rule_->body.conditions) {
    if (IsCopy(condition.left) && IsCopy(condition.right) &&
        ((SlotsOf(condition.left) | SlotsOf(condition.right)) & ~known_).none())
      demand.body.conditions.push_back(condition);
  }
  std::vector<Expr> head;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    if (columns[column]) head.push_back(SlotExpr(demand, atom.arguments[column]));
  }
  SetHead(demand, std::move(head));
  return demand;
}

}  // namespace mvdb
