#include "query/program/rule.h"

#include <algorithm>
#include <utility>

namespace mvdb {

SlotSet SlotsOf(const Expr& expr) {
  SlotSet slots;
  if (expr.op == Op::kSlot) slots.set(expr.index);
  for (const Expr& argument : expr.arguments) slots |= SlotsOf(argument);
  return slots;
}

Expr WithSlots(Expr expr, const std::function<Expr(const Expr&)>& replacement) {
  if (expr.op == Op::kSlot) return replacement(expr);
  for (Expr& argument : expr.arguments) argument = WithSlots(std::move(argument), replacement);
  return expr;
}

bool Body::uncertain() const {
  return std::ranges::any_of(atoms, &Atom::uncertain) ||
         std::ranges::any_of(negations, &Body::uncertain);
}

bool ReadsParam(const Expr& expr) {
  return expr.op == Op::kParam || std::ranges::any_of(expr.arguments, ReadsParam);
}

}  // namespace mvdb
