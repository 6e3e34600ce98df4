#include "query/program/program.h"

#include <algorithm>

namespace mvdb {

SlotSet SlotsOf(const Expr& expr) {
  SlotSet slots;
  if (expr.op == Op::kSlot) slots.set(expr.index);
  for (const Expr& argument : expr.arguments) slots |= SlotsOf(argument);
  return slots;
}

bool Body::uncertain() const {
  return std::ranges::any_of(atoms, &Atom::uncertain) ||
         std::ranges::any_of(negations, &Body::uncertain);
}

bool ReadsParam(const Expr& expr) {
  return expr.op == Op::kParam || std::ranges::any_of(expr.arguments, ReadsParam);
}

}  // namespace mvdb
