#include "query/sql/lower/block.h"

#include <algorithm>
#include <utility>

namespace mvdb::sql {

void Block::Define(Variable variable, Expr value) {
  definitions.insert_or_assign(variable, Resolved(std::move(value)));
  available.insert(variable);
}

Expr Block::Resolved(Expr expr) const {
  const auto found = expr.op == Op::kSlot ? definitions.find(expr.index) : definitions.end();
  if (found != definitions.end() && found->second.is_plain()) expr = found->second;
  return expr;
}

Expr Block::KeyOf(Expr value) const {
  value = Resolved(std::move(value));
  const auto found = value.op == Op::kSlot ? definitions.find(value.index) : definitions.end();
  if (found != definitions.end() && found->second.op == Op::kFromKey)
    return found->second.arguments[0];
  const std::size_t at = value.at;
  return {Op::kToKey, Type::kInt, 0, at, {std::move(value)}};
}

bool Block::is_narrow() const {
  return std::ranges::any_of(tests, [](const Expr& test) {
    return (IsEquality(test) || test.op == Op::kIn) && VariablesOf(test).size() == 1;
  });
}

Block Block::OverCandidates() const {
  Block block = *this;
  Variables lost;
  for (Use& atom : block.atoms) {
    atom.uncertain = false;
    if (atom.is_recursive) lost.insert(atom.arguments.begin(), atom.arguments.end());
  }
  const auto is_lost = [&](const Expr& expr) {
    return !lost.empty() && Overlap(VariablesOf(expr), lost);
  };
  const auto loses = [&](Variable variable, bool does) {
    return does && lost.insert(variable).second;
  };
  while (std::erase_if(block.definitions,
                       [&](const auto& own) { return loses(own.first, is_lost(own.second)); }) +
             std::erase_if(block.ranges,
                           [&](const Series& own) {
                             return loses(own.variable, is_lost(own.low) || is_lost(own.high));
                           }) >
         0) {
  }
  std::erase_if(block.atoms, std::mem_fn(&Use::is_recursive));
  std::erase_if(block.tests, is_lost);
  std::erase_if(block.negations, [&](const Use& own) {
    return own.uncertain || std::ranges::any_of(own.tests, is_lost);
  });
  for (const Variable variable : lost) block.available.erase(variable);
  return block;
}

}  // namespace mvdb::sql
