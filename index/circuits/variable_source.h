#pragma once

#include <span>
#include <string>

#include "base/lineage.h"
#include "base/numbers/tuple_weight.h"
#include "index/circuits/factor.h"

namespace mvdb {

/// All that the index learns about the tuples behind its variables.
class VariableSource {
 public:
  virtual ~VariableSource() = default;

  /// Its probabilities without any views. Neither is 0: such tuples are constants in every lineage.
  virtual Mass Prior(VariableId variable) = 0;

  virtual std::uint32_t variable_count() const = 0;
  /// For messages, such as "Advisor(17, 4)".
  virtual std::string Describe(VariableId variable) = 0;

  /// Such as "V2(7, 1, 2) must not hold".
  virtual std::string DescribeConstraint(const Factor& factor) = 0;

  /// "3,600 tuples such as R(1, 1), R(1, 2), R(1, 3)".
  std::string DescribeSome(std::span<const VariableId> variables);
};

}  // namespace mvdb
