#pragma once

#include <bitset>

#include "base/lineage.h"

namespace mvdb {

/// A bit for each of the worlds that are drawn together.
using WorldSet = std::bitset<512>;

/// Some worlds in which a query is being run. A recursion then needs no lineage, since its rows can
/// be found in each world.
class DrawnWorlds {
 public:
  virtual ~DrawnWorlds() = default;

  /// Those in which a formula holds.
  virtual WorldSet Where(Formula formula) = 0;
  /// A formula that holds in just these, and means nothing else.
  virtual Formula FormulaFor(const WorldSet& worlds) = 0;
};

}  // namespace mvdb
