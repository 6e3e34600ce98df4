#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/datum.h"
#include "mvdb/value.h"
#include "storage/columns/relation.h"

namespace mvdb {

/// Numbers texts, so that a text column is a column of integers and a join never reads a string.
class Texts {
 public:
  virtual ~Texts() = default;

  /// The view lasts as long as this object.
  virtual std::string_view Text(Datum id) = 0;

  /// The number of `text`, which is given one if it is new.
  virtual Datum Intern(std::string_view text) = 0;

  /// A copy for another thread, which reads through `pager`. The numbers that either gives out
  /// later mean nothing to the other. Null if this reads through no pager.
  virtual std::unique_ptr<Texts> Fork(Pager& /*pager*/, Budget& /*budget*/) const {
    return nullptr;
  }

  /// Ascending ranges, within [first, last], that hold every text containing all of `pieces`.
  virtual std::vector<IndexRange> Candidates(std::span<const std::string> /*pieces*/, Datum first,
                                             Datum last) {
    return {{static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(last + 1)}};
  }
};

Value ToValue(Datum datum, Type type, Texts& texts);
Datum ToDatum(const Value& value, Texts& texts);

/// The cells of one row.
std::vector<Value> ReadTuple(TupleRef tuple, Pager* pager, Texts& texts);

/// One row as the language spells it, such as `Advisor(17, 4)`.
std::string DescribeTuple(TupleRef tuple, Pager* pager, Texts& texts);

/// A view tuple of weight 0 or inf, such as `V2(7, 1, 2) must not hold`.
std::string DescribeHardTuple(TupleRef tuple, Pager* pager, Texts& texts);

/// The same for values that are no row yet. A coin is named by its rule and its binding.
std::string DescribeValues(const Relation& relation, std::span<const Value> values);

/// The tuples of a choice that share the key of `values`, such as `Label(7, _)`.
std::string DescribeKey(const Relation& choice, std::span<const Value> values);

}  // namespace mvdb
