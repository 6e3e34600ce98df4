#include "query/expressions/column_kernels.h"

#include <array>
#include <bit>
#include <cstring>

#include "base/numbers/vectorised.h"

namespace mvdb {
namespace {

/// For each byte, the places of its set bits.
constexpr auto kSetBits = [] {
  std::array<std::array<std::uint32_t, 8>, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    for (std::uint32_t bit = 0, count = 0; bit < 8; ++bit) {
      if ((byte >> bit) % 2 != 0) table[byte][count++] = bit;
    }
  }
  return table;
}();

}  // namespace

MVDB_VECTORISED void CompareColumns(Comparator comparator, const Datum* left, const Datum* right,
                                    std::span<Truth> truths) {
  WithComparator(comparator, [=](auto compare) {
    for (std::size_t i = 0; i < truths.size(); ++i) {
      const auto missing =
          static_cast<Datum>(left[i] == kMissing) | static_cast<Datum>(right[i] == kMissing);
      truths[i] = static_cast<Truth>((static_cast<Datum>(compare(left[i], right[i])) & ~missing) |
                                     (2 * missing));
    }
  });
}

/// Eight truths become the bits of a byte, whose rows are then written all at once.
MVDB_VECTORISED void ListRowsWith(Truth wanted, std::vector<Truth>& truths,
                                  std::vector<std::uint32_t>& rows) {
  using Lanes = std::uint32_t __attribute__((vector_size(32)));
  constexpr std::uint64_t kLowBits = 0x0101'0101'0101'0101;
  constexpr std::uint64_t kGatherLowBits = 0x0102'0408'1020'4080;
  truths.resize((truths.size() + 7) / 8 * 8, Truth::kUnknown);
  rows.resize(truths.size());
  const std::span<const Truth> all = truths;
  const std::uint64_t flips = wanted == Truth::kTrue ? 0 : kLowBits;
  std::uint32_t* next = rows.data();
  for (std::uint32_t first = 0; first < all.size(); first += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, &all[first], sizeof word);
    const std::uint64_t byte = (((word ^ flips) & ~(word >> 1) & kLowBits) * kGatherLowBits) >> 56;
    Lanes own;
    std::memcpy(&own, &kSetBits[byte], sizeof own);
    own += first;
    std::memcpy(next, &own, sizeof own);
    next += std::popcount(byte);
  }
  rows.resize(static_cast<std::size_t>(next - rows.data()));
}

MVDB_VECTORISED void ListRowsBetween(std::span<const Datum> values, Datum low, Datum high,
                                     std::vector<Truth>& truths, std::vector<std::uint32_t>& rows) {
  truths.resize(values.size());
  Truth* const own = truths.data();
  for (std::size_t i = 0; i < values.size(); ++i)
    own[i] = static_cast<Truth>(static_cast<Datum>(values[i] >= low) &
                                static_cast<Datum>(values[i] <= high) &
                                static_cast<Datum>(values[i] != kMissing));
  ListRowsWith(Truth::kTrue, truths, rows);
}

MVDB_VECTORISED void TruthsToCells(const Truth* truths, std::span<Datum> cells) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const auto truth = static_cast<Datum>(truths[i]);
    cells[i] = truth > 1 ? kMissing : truth;
  }
}

MVDB_VECTORISED bool OrderFloats(std::span<Datum> values) {
  constexpr Datum kMagnitude = std::numeric_limits<Datum>::max();
  constexpr auto kLargest = std::bit_cast<Datum>(std::numeric_limits<double>::infinity());
  Datum strange = 0;
  for (Datum& value : values) {
    const Datum size = value & kMagnitude;
    strange |= static_cast<Datum>(size > kLargest) & static_cast<Datum>(value != kMissing);
    value = value < 0 ? -size : size;
  }
  return strange == 0;
}

MVDB_VECTORISED unsigned WidthOf(std::span<const Datum> values) {
  Datum bits = 0;
  for (const Datum value : values) bits |= value < 0 ? ~value : value;
  return static_cast<unsigned>(std::bit_width(static_cast<std::uint64_t>(bits)));
}

MVDB_VECTORISED void ApplyUnchecked(Op op, const Datum* left, const Datum* right,
                                    std::span<Datum> results) {
  const auto apply = [=](auto combine) {
    for (std::size_t i = 0; i < results.size(); ++i) results[i] = combine(left[i], right[i]);
  };
  if (op == Op::kAdd) return apply(std::plus());
  op == Op::kSubtract ? apply(std::minus()) : apply(std::multiplies());
}

MVDB_VECTORISED void Connect(Datum deciding, const Datum* operand, std::span<Datum> results) {
  for (std::size_t i = 0; i < results.size(); ++i) {
    const Datum either = std::max(results[i], operand[i]);
    results[i] = (static_cast<Datum>(results[i] == deciding) |
                  static_cast<Datum>(operand[i] == deciding)) != 0
                     ? deciding
                     : either;
  }
}

MVDB_VECTORISED void MarkEqual(const Datum* values, Datum item, std::span<Datum> results) {
  for (std::size_t i = 0; i < results.size(); ++i)
    results[i] |= static_cast<Datum>(values[i] == item);
}

MVDB_VECTORISED void ChooseWhere(const Datum* tests, Datum wanted, const Datum* choices,
                                 std::span<Datum> results) {
  for (std::size_t i = 0; i < results.size(); ++i) {
    const Datum choice = choices[i];
    const Datum result = results[i];
    results[i] = tests[i] == wanted ? choice : result;
  }
}

}  // namespace mvdb
