#pragma once

#include <vector>

#include "base/aggregates/aggregation.h"

namespace mvdb {

/// Gates that tell the value of one part of an aggregation in each world.
///
/// A sum is a balanced tree of binary adders, with no more bits than its cap needs. So `count > 3`
/// carries two bits and an overflow, which any way of solving can afford, in any order.
class AggregateGates {
 public:
  using Amount = Aggregation::Amount;

  AggregateGates(const Aggregation& aggregation, std::size_t part, Lineage& lineage);

  Formula AtLeast(Amount value);
  /// The value is one that the part can take.
  Formula Equals(Amount value);

 private:
  /// In units. Under `overflow`, the bits mean nothing.
  struct Number {
    std::vector<Formula> bits;
    Formula overflow = Formula::False();
    Amount most = 0;
  };
  using Addend = std::pair<Amount, Formula>;

  Number Sum(std::span<const Addend> addends);
  Number Add(const Number& a, const Number& b);

  Aggregation::Part part_;
  Lineage* lineage_;
  /// For a maximum, by value from 1: whether it is reached.
  std::vector<Formula> reached_;
  /// A sum is `least_ + unit_ * sum_`.
  Amount least_ = 0;
  Amount unit_ = 0;
  std::size_t width_ = 0;
  Number sum_;
};

}  // namespace mvdb
