#include "query/rows/choices.h"

#include <fmt/format.h>

#include "base/running/work.h"
#include "query/weights/weights.h"

namespace mvdb {
namespace {

/// The rows of one key.
class ChoiceRows {
 public:
  ChoiceRows(const Relation& schema, Rows& rows, Texts& texts, const ChoiceOrigins& origins,
             std::size_t begin, std::size_t end)
      : schema_(&schema),
        rows_(&rows),
        texts_(&texts),
        origins_(&origins),
        begin_(begin),
        weights_(std::span(rows.weights).subspan(begin, end - begin)) {}

  void Settle() {
    const bool is_probability = origins_->is_probability(begin_);
    for (std::size_t row = begin_ + 1; row < begin_ + weights_.size(); ++row) {
      if (origins_->is_probability(row) != is_probability)
        Fail("some have a probability and some a weight; give them all one or the other");
    }
    const bool needs_one = is_probability ? SettleProbabilities() : SettleWeights();
    const auto is_possible = [](Datum weight) { return !TupleWeight::FromDatum(weight).never(); };
    if (std::ranges::count_if(weights_, is_possible) > 1) {
      rows_->choices.insert(
          rows_->choices.end(),
          {static_cast<Datum>(begin_), (2 * std::ssize(weights_)) + (needs_one ? 1 : 0)});
    } else if (needs_one) {
      *std::ranges::find_if(weights_, is_possible) = TupleWeight::Always().ToDatum();
    }
  }

 private:
  // These two return whether one tuple must hold.

  bool SettleProbabilities() {
    const auto probability_of = [](Datum weight) {
      return TupleWeight::FromDatum(weight).Prior().yes;
    };
    long double sum = 0;
    for (const Datum weight : weights_) sum += probability_of(weight).ToDouble();
    // A sum written as 0.999999 is within the slack, though its double may not be.
    const double slack = kChoiceSlack * (1 + 1e-9);
    if (sum > 1 + slack)
      Fail(
          fmt::format("their probabilities sum to {:.9g}, which is more than 1; with [w] in place "
                      "of [p = w] they are scaled",
                      static_cast<double>(sum)));
    const bool needs_one = sum >= 1 - slack;
    if (weights_.size() > 1)
      Divide(probability_of, Scaled(static_cast<double>(needs_one ? sum : 1 - sum)));
    return needs_one;
  }

  bool SettleWeights() {
    const Datum always = TupleWeight::Always().ToDatum();
    if (const auto certain = std::ranges::count(weights_, always); certain > 0) {
      if (certain > 1) Fail("more than one has the weight inf");
      std::ranges::replace_if(weights_, [&](Datum weight) { return weight != always; }, 0);
      return true;
    }
    const auto odds_of = [](Datum weight) { return TupleWeight::FromDatum(weight).Odds(); };
    Scaled sum;
    for (const Datum weight : weights_) sum += odds_of(weight);
    if (sum.is_zero()) Fail("no possible world: one must hold, and all have the weight 0");
    Divide(odds_of, sum);
    return true;
  }

  template <typename Read>
  void Divide(Read read, Scaled divisor) {
    for (Datum& weight : weights_) {
      const Scaled odds = read(weight) / divisor;
      const WideFloat wide =
          odds.scale() == 0 ? WideFloat() : WideFloat(odds.value(), 512 * odds.scale());
      if (std::abs(wide.exponent()) >= TupleWeight::kExponentLimit)
        Fail("their weights are too far apart");
      weight =
          (odds.scale() == 0 ? TupleWeight::FromOdds(odds.value()) : TupleWeight::FromOdds(wide))
              .ToDatum();
    }
  }

  [[noreturn]] void Fail(const std::string& cause) const {
    std::vector<Value> values;
    for (const Column& column : schema_->columns)
      values.push_back(ToValue(rows_->columns[values.size()][begin_], column.type, *texts_));
    throw Error(ErrorCode::kWeight,
                fmt::format("the choice among {}: {}", DescribeKey(*schema_, values), cause),
                origins_->place(begin_));
  }

  const Relation* schema_;
  Rows* rows_;
  Texts* texts_;
  const ChoiceOrigins* origins_;
  std::size_t begin_;
  std::span<Datum> weights_;
};

}  // namespace

void ForEachChoice(const Relation& relation,
                   const std::function<void(std::span<const Row>, bool)>& visit) {
  ArrayReader choices(relation.choices, nullptr);
  std::vector<Row> rows;
  for (std::uint64_t i = 0; i < choices.size(); i += 2) {
    rows.resize(choices.At(i + 1) / 2);
    std::iota(rows.begin(), rows.end(), choices.At(i));
    visit(rows, choices[i + 1] % 2 != 0);
  }
}

void SettleChoices(const Relation& schema, Rows& rows, Texts& texts, const ChoiceOrigins& origins) {
  const auto key =
      std::span<const std::vector<Datum>>(rows.columns).first(schema.key_columns.value_or(0));
  for (std::size_t begin = 0, end = 1; begin < rows.size; begin = end++) {
    while (end < rows.size && CompareRows(key, begin, end) == 0) ++end;
    Tick(end - begin);
    ChoiceRows(schema, rows, texts, origins, begin, end).Settle();
  }
}

}  // namespace mvdb
