#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "base/datum.h"
#include "base/lineage.h"
#include "base/numbers/tuple_weight.h"

namespace mvdb {

/// What a factor asks of its formula. All but the first are hard, and their formula is a gate that
/// only lists variables.
enum class FactorKind : std::uint8_t {
  kFormula,
  // The two kinds of choice.
  kAtMostOne,
  kExactlyOne,
  /// It lists a biconnected RecordGraph, whose true pairs must be a clustering.
  kClustering
};

/// A view tuple as the index sees it: a world in which `formula` holds is multiplied by `weight`,
/// and a world in which a hard one fails is impossible.
struct Factor {
  Formula formula;
  /// The caller's names for the view and the tuple.
  std::uint32_t view = 0;
  Row row = 0;
  TupleWeight weight = TupleWeight::Always();
  /// The `view` and `row` of a choice name its first tuple.
  FactorKind kind = FactorKind::kFormula;

  bool is_choice() const {
    return kind == FactorKind::kAtMostOne || kind == FactorKind::kExactlyOne;
  }
  bool is_clustering() const { return kind == FactorKind::kClustering; }
  bool hard() const { return weight.always(); }
  /// Whether it alone leaves no world.
  bool is_violated() const {
    return weight.is_fixed() && formula == Formula::True().NegatedIf(hard());
  }
};

inline bool HasClustering(std::span<const Factor> factors) {
  return std::ranges::any_of(factors, &Factor::is_clustering);
}

/// The formula that a hard factor asks for, with a choice spelled out in gates. A clustering stays.
Formula Demanded(Formula formula, FactorKind kind, Lineage& gates);

/// Ascending.
std::vector<VariableId> VariablesOf(std::span<const Factor> factors, const GateSource& gates);

/// Spelled out, a wider clustering than this fits no diagram and no tree.
inline constexpr std::size_t kWidestSpelledOut = 12;

/// Replaces each clustering by hard factors over new gates, and keeps the places of all others.
/// False if one is wider than `width`.
bool SpellOutClusterings(std::vector<Factor>& factors, Lineage& gates, std::size_t width);

}  // namespace mvdb
