#include "engine/answering/listing/answer_listing.h"

#include <fmt/core.h>

#include <utility>

#include "engine/answering/listing/answer_ranking.h"
#include "query/rows/ordering.h"

namespace mvdb {

AnswerListing::AnswerListing(const Listing& listing, std::size_t columns,
                             const EvalContext& context, std::optional<std::uint64_t> limit,
                             Sink sink)
    : listing_(&listing),
      context_(&context),
      expressions_(context),
      sink_(std::move(sink)),
      batch_{Columns(columns + 1)},
      waits_(!listing.order.empty() || (!listing.is_certain && listing.is_ordered())),
      memory_(*context.budget) {
  constexpr std::uint64_t kAll = ~std::uint64_t{0} / 2;
  offset_ = CountOf(listing.offset, "OFFSET").value_or(0);
  end_ = offset_ + std::min({kAll, CountOf(listing.limit, "LIMIT").value_or(kAll),
                             listing.is_ordered() ? limit.value_or(kAll) : kAll});
}

std::optional<std::uint64_t> AnswerListing::CountOf(const std::optional<Expr>& count,
                                                    std::string_view clause) {
  const Datum value = count ? expressions_.Evaluate(*count, {}, 0) : kMissing;
  expressions_.ThrowIfFailed();
  if (count && value < 0)
    throw context_->program->source.ErrorAt(count->at, ErrorCode::kUsage,
                                            fmt::format("{} must not be negative", clause));
  return value == kMissing ? std::nullopt : std::optional(static_cast<std::uint64_t>(value));
}

bool AnswerListing::Add(const Rows& rows, std::size_t row, Answer& answer, std::size_t number) {
  const std::size_t place = waits_ ? batch_.size++ : 0;
  for (std::size_t i = 0; i < batch_.slots.size(); ++i) {
    batch_.slots[i].resize(place + 1);
    batch_.slots[i][place] =
        i < rows.columns.size() ? rows.columns[i][row] : FromDouble(answer.probability);
  }
  if (!waits_) {
    if (seen_ >= offset_ && seen_ < end_) Show(0, answer, number);
    return ++seen_ < end_;
  }
  numbers_.push_back(number);
  if (!answer.interval) method_ = answer.method;
  if (answer.interval) inexact_.emplace(place, Answer{{}, 0, answer.interval, answer.method});
  memory_.Cover((batch_.slots[0].capacity() * sizeof(Datum) * (batch_.slots.size() + 1)) +
                (inexact_.size() * 2 * sizeof(Answer)));
  return true;
}

/// A certain row may list its answer's probability, and that column then has the interval.
void AnswerListing::Show(std::size_t row, Answer& answer, std::size_t number) {
  answer.values.resize(listing_->columns.size());
  for (std::size_t i = 0; i < answer.values.size(); ++i) {
    const Expr& column = listing_->columns[i];
    answer.values[i] =
        ToValue(expressions_.Evaluate(column, batch_, row), column.type, *context_->texts);
  }
  expressions_.ThrowIfFailed();
  answer.probability = listing_->is_certain ? 1 : ToDouble(batch_.slots.back()[row]);
  answer.value_intervals.clear();
  for (std::size_t i = 0; listing_->is_certain && answer.interval && i < answer.values.size();
       ++i) {
    const Expr& column = listing_->columns[i];
    answer.value_intervals.push_back(
        column.op == Op::kSlot && column.index + 1 == batch_.slots.size() ? answer.interval
                                                                          : std::nullopt);
  }
  if (listing_->is_certain) answer.interval.reset();
  sink_(answer, number);
}

/// The ties of uncertain answers are in their usual order.
void AnswerListing::Finish() {
  if (batch_.size == 0) return;
  std::vector<SortKey> keys = listing_->order;
  const auto probability = static_cast<Slot>(batch_.slots.size() - 1);
  if (!listing_->is_certain) {
    keys.push_back({{Op::kSlot, Type::kFloat, probability}, true});
    for (const Expr& column : listing_->columns) keys.push_back({column});
  }
  const std::vector<Datum> exact = batch_.slots.back();
  std::ranges::transform(exact, batch_.slots.back().begin(),
                         [](Datum own) { return FromDouble(ToTiedDigits(ToDouble(own))); });
  const std::vector<Row> order = OrderOf(batch_, keys, *context_, end_);
  batch_.slots.back() = exact;
  for (std::uint64_t i = offset_; i < order.size(); ++i) {
    Tick(16);
    const auto found = inexact_.find(order[i]);
    Answer answer = found != inexact_.end() ? found->second : Answer{.method = method_};
    Show(order[i], answer, numbers_[order[i]]);
  }
}

}  // namespace mvdb
