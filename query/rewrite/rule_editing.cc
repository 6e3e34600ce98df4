#include "query/rewrite/rule_editing.h"

namespace mvdb {

void SetHead(Rule& rule, std::vector<Expr> terms) {
  rule.keys = std::move(terms);
  rule.head.clear();
  for (const Expr& key : rule.keys)
    rule.head.push_back({Op::kSlot, key.type, static_cast<Slot>(rule.head.size()), key.at});
}

Slot AddSlot(Rule& rule, Type type) {
  rule.slot_types.push_back(type);
  rule.slot_names.emplace_back();
  return static_cast<Slot>(rule.slot_types.size() - 1);
}

std::vector<Expr> AddAtom(Rule& rule, std::uint32_t number, const Relation& schema) {
  Atom& atom = rule.body.atoms.emplace_back(Atom{number, {}, schema.uncertain});
  std::vector<Expr> arguments;
  for (const Column& column : schema.columns) {
    atom.arguments.push_back(AddSlot(rule, column.type));
    arguments.push_back(SlotExpr(rule, atom.arguments.back()));
  }
  return arguments;
}

void AddEquality(Rule& rule, const Expr& left, const Expr& right) {
  rule.body.conditions.push_back({.left = left, .right = right});
}

Rule CopyRule(std::uint32_t number, const Relation& schema, std::size_t at) {
  Rule rule{.at = at};
  SetHead(rule, AddAtom(rule, number, schema));
  return rule;
}

const Expr* KeyAt(const Rule& rule, std::size_t column) {
  const Expr& term = rule.head[column];
  return term.op == Op::kSlot && term.index < rule.keys.size() ? &rule.keys[term.index] : nullptr;
}

}  // namespace mvdb
