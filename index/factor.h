#pragma once

#include <cstdint>

#include "base/datum.h"
#include "base/lineage.h"
#include "base/tuple_weight.h"

namespace mvdb {

/// A view tuple as the index sees it: a world in which `formula` holds is multiplied by `weight`,
/// and a world in which a hard one fails is impossible.
struct Factor {
  Formula formula;
  /// The caller's names for the view and the tuple.
  std::uint32_t view = 0;
  Row row = 0;
  TupleWeight weight = TupleWeight::Always();

  bool hard() const { return weight.always(); }
};

}  // namespace mvdb
