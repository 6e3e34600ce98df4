#include "query/changes/group_keys.h"

#include <algorithm>

#include "query/rewrite/rule_editing.h"

namespace mvdb {
namespace {

/// A key that an atom binds joins directly, so that the planner sees a lookup.
void AddKeysAtom(Rule& rule, std::span<const Expr> keys, std::uint32_t relation) {
  Atom atom{relation};
  for (const Expr& key : keys) {
    if (key.op == Op::kSlot && IsBoundByAtom(rule.body, key.index) &&
        std::ranges::count(atom.arguments, key.index) == 0) {
      atom.arguments.push_back(key.index);
      continue;
    }
    atom.arguments.push_back(AddSlot(rule, key.type));
    AddEquality(rule, SlotExpr(rule, atom.arguments.back()), key);
  }
  rule.body.atoms.insert(rule.body.atoms.begin(), std::move(atom));
}

}  // namespace

bool IsBoundByAtom(const Body& body, Slot slot) {
  return std::ranges::any_of(
      body.atoms, [&](const Atom& atom) { return std::ranges::count(atom.arguments, slot) > 0; });
}

GroupKeys::GroupKeys(const Stratum& stratum, std::span<const DefinedRelation> definitions)
    : stratum_(stratum), definitions_(definitions) {
  const auto is_helper = [](const DefinedRelation& relation) {
    return relation.schema.is_coins || relation.schema.role == RelationRole::kBlocks;
  };
  if (!std::ranges::all_of(definitions.subspan(1), is_helper)) return;
  const DefinedRelation& relation = definitions[0];
  for (std::uint32_t column = 0;
       column < relation.schema.key_columns.value_or(relation.schema.columns.size()); ++column) {
    if (std::ranges::all_of(relation.rules,
                            [&](const Rule& rule) { return Separates(rule, column); }))
      columns_.push_back(column);
  }
  // A pair may be derived in either order.
  if (relation.schema.is_clustering() && columns_.size() < 2) columns_.clear();
}

GroupKeys GroupKeys::Without(const std::vector<bool>& is_dropped) const {
  GroupKeys fewer = *this;
  fewer.columns_.clear();
  for (std::size_t i = 0; i < columns_.size() && !definitions_[0].schema.is_clustering(); ++i) {
    if (!is_dropped[i]) fewer.columns_.push_back(columns_[i]);
  }
  return fewer;
}

const Rule& GroupKeys::MatchesOf(const Rule& rule) const {
  return rule.coins ? definitions_[*rule.coins - stratum_.begin].rules[0] : rule;
}

const Expr* GroupKeys::KeyOf(const Rule& rule, std::uint32_t column) const {
  if (rule.source) return &rule.head[column];
  if (rule.cluster) return rule.cluster->known[column] ? rule.keys.data() : nullptr;
  if (!rule.coins) return KeyAt(rule, column);
  const Expr& effect = MatchesOf(rule).effect[column];
  return effect.op == Op::kSlot ? KeyAt(MatchesOf(rule), effect.index) : nullptr;
}

bool GroupKeys::Separates(const Rule& rule, std::uint32_t column) const {
  const Rule& matches = MatchesOf(rule);
  const Expr* key = KeyOf(rule, column);
  const std::vector<Column>& columns = definitions_[0].schema.columns;
  const Body& body = matches.body;
  if (key == nullptr || key->type != columns[column].type || stratum_.IsNegatedBy(matches) ||
      body.atoms.size() + body.ranges.size() >= kMaxRuleAtoms ||
      matches.slot_types.size() + columns.size() > kMaxRuleVariables / 2)
    return false;
  return std::ranges::all_of(body.atoms, [&](const Atom& atom) {
    return !stratum_.Has(atom.relation) ||
           (key->op == Op::kSlot && atom.arguments[column] == key->index);
  });
}

std::vector<Expr> GroupKeys::KeysOf(const Rule& rule) const {
  std::vector<Expr> keys;
  keys.reserve(columns_.size());
  for (const std::uint32_t column : columns_) keys.push_back(*KeyOf(rule, column));
  return keys;
}

std::vector<std::uint32_t> GroupKeys::ColumnsOf(std::size_t place) const {
  std::vector<std::uint32_t> columns = columns_;
  if (!definitions_[place].schema.is_coins) return columns;
  for (std::uint32_t& column : columns) column = definitions_[place].rules[0].effect[column].index;
  return columns;
}

std::vector<DefinedRelation> GroupKeys::Restricted(std::uint32_t keys) const {
  std::vector<DefinedRelation> restricted(definitions_.begin(), definitions_.end());
  for (std::size_t i = 0; i < definitions_[0].rules.size() && !columns_.empty(); ++i) {
    const Rule& rule = definitions_[0].rules[i];
    if (rule.source) continue;
    // A recursion finds its candidates by the cause's own rule, whose slots are its own.
    Rule& own = restricted[0].rules[i];
    if (rule.coins)
      AddKeysAtom(restricted[*rule.coins - stratum_.begin].rules[0], KeysOf(rule), keys);
    std::vector<Expr> own_keys;
    for (const std::uint32_t column : columns_)
      own_keys.push_back(rule.coins ? *KeyAt(rule, column) : *KeyOf(rule, column));
    AddKeysAtom(own, own_keys, keys);
  }
  return restricted;
}

}  // namespace mvdb
