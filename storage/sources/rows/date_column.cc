#include "storage/sources/rows/date_column.h"

namespace mvdb {

void UnorderedDates::Add(std::size_t row, const SpelledDate& date, Type type) {
  using enum DateOrder;
  cells_.push_back(
      {row,
       {date.Cell(type, kDayFirst), date.Cell(type, kMonthFirst), date.Cell(type, kYearFirst)}});
}

void UnorderedDates::Append(const UnorderedDates& more, std::size_t first_row) {
  for (const Cell& cell : more.cells_) cells_.push_back({first_row + cell.row, cell.by_order});
}

std::optional<UnorderedDates::Obstacle> UnorderedDates::Settle(std::span<Datum> column) const {
  std::vector<std::size_t> orders{0, 1, 2};
  for (const Cell& cell : cells_) {
    std::erase_if(orders, [&](std::size_t order) { return cell.by_order.at(order) == kMissing; });
    if (orders.empty()) return Obstacle{cell.row, true};
  }
  for (const Cell& cell : cells_) {
    column[cell.row] = cell.by_order.at(orders[0]);
    for (const std::size_t order : orders) {
      if (cell.by_order.at(order) != column[cell.row]) return Obstacle{cell.row, false};
    }
  }
  return std::nullopt;
}

}  // namespace mvdb
