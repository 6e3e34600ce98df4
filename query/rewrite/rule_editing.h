#pragma once

#include <span>
#include <vector>

#include "query/program/program.h"

namespace mvdb {

inline Expr SlotExpr(const Rule& rule, Slot slot) {
  return {Op::kSlot, rule.slot_types[slot], slot, rule.at};
}

/// Gives a rule without aggregates a new head.
void SetHead(Rule& rule, std::vector<Expr> terms);

/// Adds a slot without a name.
Slot AddSlot(Rule& rule, Type type);

/// Adds an atom over new slots, and returns those.
std::vector<Expr> AddAtom(Rule& rule, std::uint32_t number, const Relation& schema);

void AddEquality(Rule& rule, const Expr& left, const Expr& right);

/// A rule that gives the rows of a relation.
Rule CopyRule(std::uint32_t number, const Relation& schema, std::size_t at);

/// The term of a head column, over the body's slots; null if it has an aggregate.
const Expr* KeyAt(const Rule& rule, std::size_t column);

}  // namespace mvdb
