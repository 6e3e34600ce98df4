#pragma once

#include <span>
#include <string>

#include "base/lineage.h"
#include "base/tuple_weight.h"

namespace mvdb {

/// All that the index learns about the tuples behind its variables.
class VariableSource {
 public:
  virtual ~VariableSource() = default;

  /// Neither 0 nor inf: such tuples are constants in every lineage.
  virtual TupleWeight Weight(VariableId variable) = 0;

  /// For messages, such as "Advisor(17, 4)".
  virtual std::string Describe(VariableId variable) = 0;

  /// "3,600 tuples such as R(1, 1), R(1, 2), R(1, 3)".
  std::string DescribeSome(std::span<const VariableId> variables);
};

}  // namespace mvdb
