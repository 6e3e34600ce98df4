#pragma once

#include <optional>
#include <vector>

#include "engine/learning/objective.h"

namespace mvdb {

/// What the labels say about one unknown.
struct Certainty {
  enum class Flaw : std::uint8_t {
    kNone,
    /// The likelihood does not change with it, or others can make up for it.
    kUndetermined,
    /// The likelihood would go on rising without the penalty, or is all but flat.
    kUnbounded,
  };

  std::optional<double> standard_error;
  Flaw flaw = Flaw::kNone;
};

/// From the observed information, which is found by differences of the exact gradient. Empty if
/// there are too many unknowns for that.
std::vector<Certainty> FindCertainties(Objective& objective, std::span<const double> values);

}  // namespace mvdb
