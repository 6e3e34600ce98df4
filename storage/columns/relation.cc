#include "storage/columns/relation.h"

#include <algorithm>
#include <array>

namespace mvdb {

std::string_view Name(RelationKind kind) {
  constexpr std::array<std::string_view, 4> kNames{"table", "derived", "uncertain", "view"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::vector<Array*> Relation::Arrays() {
  std::vector<Array*> arrays{&weights, &weight_dictionary, &lineage, &choices};
  for (Column& column : columns) {
    arrays.push_back(&column.values);
    std::ranges::copy(column.index.Arrays(), std::back_inserter(arrays));
  }
  return arrays;
}

VariableTuples::VariableTuples(const std::vector<Relation>& relations) {
  for (const Relation& relation : relations) {
    if (relation.kind == RelationKind::kUncertain && relation.rows > 0) {
      relations_.push_back(&relation);
    }
  }
  std::ranges::sort(relations_, {}, &Relation::first_variable);
}

TupleRef VariableTuples::operator[](VariableId variable) const {
  const auto after = std::ranges::upper_bound(relations_, variable, {}, &Relation::first_variable);
  if (after == relations_.begin()) ThrowCorrupt("a variable has no tuple");
  const Relation* relation = *(after - 1);
  return {relation, Index(variable) - Index(relation->first_variable)};
}

std::uint32_t VariableTuples::variable_count() const {
  if (relations_.empty()) return 0;
  return Index(relations_.back()->first_variable) + static_cast<Row>(relations_.back()->rows);
}

void VariableWeights::TurnTo(VariableId variable) {
  const Relation& relation = *(*tuples_)[variable].relation;
  weights_ = RowWeights(relation, pager_);
  first_ = Index(relation.first_variable);
  count_ = relation.rows;
}

}  // namespace mvdb
