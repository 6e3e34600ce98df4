#pragma once

#include <cstdint>

#include "base/datum.h"
#include "base/lineage.h"
#include "base/numbers/tuple_weight.h"

namespace mvdb {

/// What a choice asks of its tuples.
enum class Exclusion : std::uint8_t { kNone, kAtMostOne, kExactlyOne };

/// A view tuple as the index sees it: a world in which `formula` holds is multiplied by `weight`,
/// and a world in which a hard one fails is impossible.
struct Factor {
  Formula formula;
  /// The caller's names for the view and the tuple.
  std::uint32_t view = 0;
  Row row = 0;
  TupleWeight weight = TupleWeight::Always();
  /// For a choice, which is hard. Its formula is then a gate that only lists its variables, and its
  /// `view` and `row` name the first tuple.
  Exclusion exclusion = Exclusion::kNone;

  bool hard() const { return weight.always(); }
  /// Whether it alone leaves no world.
  bool is_violated() const {
    return weight.is_fixed() && formula == Formula::True().NegatedIf(hard());
  }
};

/// The formula that a hard factor asks for, with a choice spelled out in gates.
Formula Demanded(Formula formula, Exclusion exclusion, Lineage& gates);

}  // namespace mvdb
