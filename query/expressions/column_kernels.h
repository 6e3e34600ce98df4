#pragma once

// Loops over whole columns, without branches, which the compiler turns into vector instructions.

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "base/datum.h"
#include "query/program/program.h"

namespace mvdb {

/// Calls `use` with the function object for an ordering comparator.
template <typename Use>
auto WithComparator(Comparator comparator, Use use) {
  switch (comparator) {
    case Comparator::kEqual: return use(std::equal_to());
    case Comparator::kNotEqual: return use(std::not_equal_to());
    case Comparator::kLess: return use(std::less());
    case Comparator::kLessEqual: return use(std::less_equal());
    case Comparator::kGreater: return use(std::greater());
    default: return use(std::greater_equal());
  }
}

enum class Truth : std::uint8_t { kFalse, kTrue, kUnknown };

/// Compares datums as integers. It is unknown where one is missing.
void CompareColumns(Comparator comparator, const Datum* left, const Datum* right,
                    std::span<Truth> truths);
/// Sets `rows` to those that have the `wanted` truth. It may lengthen `truths`.
void ListRowsWith(Truth wanted, std::vector<Truth>& truths, std::vector<std::uint32_t>& rows);
/// Sets `rows` to those whose value is not missing, and lies from `low` to `high`. `truths` is
/// scratch space.
void ListRowsBetween(std::span<const Datum> values, Datum low, Datum high,
                     std::vector<Truth>& truths, std::vector<std::uint32_t>& rows);
void TruthsToCells(const Truth* truths, std::span<Datum> cells);

/// Turns floats into integers in the same order. False if one is a NaN that is not missing.
bool OrderFloats(std::span<Datum> values);

/// The bits that the largest of some integers needs, without its sign. A missing one needs 63.
unsigned WidthOf(std::span<const Datum> values);
/// kAdd, kSubtract or kMultiply, on integers so narrow that nothing overflows.
void ApplyUnchecked(Op op, const Datum* left, const Datum* right, std::span<Datum> results);

/// A step of kAnd, where `deciding` is 0, or of kOr, where it is 1.
void Connect(Datum deciding, const Datum* operand, std::span<Datum> results);
/// A step of kIn, for an item that is not missing.
void MarkEqual(const Datum* values, Datum item, std::span<Datum> results);
/// Sets each result to its choice, where its test is `wanted`.
void ChooseWhere(const Datum* tests, Datum wanted, const Datum* choices, std::span<Datum> results);

}  // namespace mvdb
