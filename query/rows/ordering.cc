#include "query/rows/ordering.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <numeric>
#include <utility>

#include "base/running/work.h"

namespace mvdb {
namespace {

class SortColumns {
 public:
  SortColumns(const Batch& batch, std::span<const SortKey> keys, const EvalContext& context)
      : keys_(keys),
        expressions_(context),
        values_(keys.size()),
        size_(batch.size),
        memory_(*context.budget) {
    memory_.Cover((keys.size() + 1) * batch.size * sizeof(Datum));
    for (std::size_t i = 0; i < keys.size() && size_ > 0; ++i)
      expressions_.EvaluateAll(keys[i].value, batch, values_[i]);
    expressions_.ThrowIfFailed();
  }

  /// The first key on which two rows differ, or the number of keys.
  std::size_t Difference(Row a, Row b) const {
    std::size_t key = 0;
    while (key < keys_.size() && values_[key][a] == values_[key][b]) ++key;
    return key;
  }

  std::vector<Row> Order(std::size_t wanted) const {
    std::vector<Row> order(size_);
    std::iota(order.begin(), order.end(), 0);
    const auto precedes = [this](Row a, Row b) { return Precedes(a, b); };
    if (wanted < order.size()) {
      std::ranges::nth_element(order, order.begin() + static_cast<std::ptrdiff_t>(wanted),
                               precedes);
      order.resize(wanted);
    }
    boost::sort::pdqsort(order.begin(), order.end(), precedes);
    return order;
  }

 private:
  bool Precedes(Row a, Row b) const {
    Tick();
    const std::size_t key = Difference(a, b);
    if (key == keys_.size()) return a < b;
    const Datum x = values_[key][a];
    const Datum y = values_[key][b];
    if (x == kMissing || y == kMissing) return (x == kMissing) == keys_[key].has_missing_first;
    return expressions_.Less(x, y, keys_[key].value.type) != keys_[key].is_descending;
  }

  std::span<const SortKey> keys_;
  ExpressionEvaluator expressions_;
  Columns values_;
  std::size_t size_;
  Reservation memory_;
};

}  // namespace

std::vector<Row> OrderOf(const Batch& batch, std::span<const SortKey> keys,
                         const EvalContext& context, std::size_t wanted) {
  return SortColumns(batch, keys, context).Order(wanted);
}

void AddRanks(const Ranking& ranking, Rows& rows, const EvalContext& context) {
  std::vector<SortKey> keys;
  for (const Expr& value : ranking.partition) keys.push_back({value});
  std::ranges::copy(ranking.order, std::back_inserter(keys));
  Batch batch{std::move(rows.columns), rows.size};
  const SortColumns columns(batch, keys, context);
  const std::vector<Row> order = columns.Order(rows.size);
  std::vector<Datum> ranks(rows.size);
  Datum count = 0;
  Datum rank = 0;
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::size_t difference = columns.Difference(order[i == 0 ? 0 : i - 1], order[i]);
    if (difference < ranking.partition.size()) count = rank = 0;
    if (++count == 1 || difference < keys.size() ||
        ranking.function == Ranking::Function::kRowNumber)
      rank = ranking.function == Ranking::Function::kDenseRank ? rank + 1 : count;
    ranks[order[i]] = rank;
  }
  rows.columns = std::move(batch.slots);
  rows.columns.push_back(std::move(ranks));
}

}  // namespace mvdb
