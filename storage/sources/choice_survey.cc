#include "storage/sources/choice_survey.h"

#include <bit>
#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>
#include <cmath>
#include <numeric>

#include "base/running/work.h"
#include "base/text/text.h"
#include "storage/sources/rows/number_cell.h"

namespace mvdb {
namespace {

/// Keys are looked for among so many columns.
constexpr std::size_t kMostColumns = 6;
constexpr double kExactSlack = 1e-6;
constexpr double kRoundedSlack = 0.011;

/// How far the sum of a key is from 1 at worst; infinite if each key has one row.
double WorstSum(std::span<const double> weights, std::span<const std::size_t> key,
                const Columns& cells) {
  boost::unordered_flat_map<std::uint64_t, double> sums;
  for (std::size_t row = 0; row < weights.size(); ++row) {
    Tick();
    std::uint64_t hash = 0;
    for (const std::size_t column : key) hash = HashDatum(hash + 1, cells[column][row]);
    if ((sums[hash] += weights[row]) > 1 + kRoundedSlack) return HUGE_VAL;
  }
  double worst = sums.size() < weights.size() ? 0 : HUGE_VAL;
  for (const auto& [hash, sum] : sums) worst = std::max(worst, std::abs(sum - 1));
  return worst;
}

}  // namespace

std::optional<SurveyedChoice> FindChoice(std::span<const SurveyedColumn> columns,
                                         const Columns& cells, Texts& texts) {
  for (std::size_t weight = 0; weight < columns.size(); ++weight) {
    if (!columns[weight].holds_probabilities || columns[weight].type != Type::kFloat ||
        IsDigit(columns[weight].name[0]))
      continue;
    std::vector<double> weights;
    boost::unordered_flat_set<std::uint64_t> rows;
    for (const Datum cell : cells[weight]) {
      std::uint64_t hash = 0;
      for (const auto& column : cells) hash = HashDatum(hash + 1, column[weights.size()]);
      // A row that is repeated is one tuple.
      weights.push_back(rows.insert(hash).second
                            ? ToDouble(ReadNumber(texts.Text(cell), Type::kFloat, 0).value)
                            : 0);
    }
    const std::size_t others = std::min(columns.size() - 1, kMostColumns);
    std::vector<unsigned> sets(1U << others);
    std::iota(sets.begin(), sets.end(), 0);
    std::ranges::stable_sort(sets, {}, [](unsigned set) { return std::popcount(set); });
    for (const unsigned set : sets) {
      SurveyedChoice choice{weight};
      for (std::size_t i = 0; i < others; ++i) {
        if (((set >> i) & 1) != 0) choice.key.push_back(i < weight ? i : i + 1);
      }
      if (choice.key.size() + 1 == columns.size()) continue;
      const double worst = WorstSum(weights, choice.key, cells);
      choice.is_rounded = worst > kExactSlack;
      if (worst <= kRoundedSlack) return choice;
    }
  }
  return std::nullopt;
}

}  // namespace mvdb
