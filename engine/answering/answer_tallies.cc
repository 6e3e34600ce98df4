#include "engine/answering/answer_tallies.h"

#include "engine/answering/shared_work.h"

namespace mvdb {

/// The terms' intervals are added up. However their errors go together, the spread of a sum is at
/// most the sum of their spreads.
double AnswerTallies::MeanOf(std::span<const AggregateTerm> terms) {
  formulas_.clear();
  for (const AggregateTerm& term : terms) formulas_.push_back(term.formula);
  SharedWork shared(*inference_, formulas_);
  std::array<long double, 3> sums{};
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const std::optional<Estimate> known = shared.Next(i);
    const Estimate estimate = known ? *known : inference_->Probability(formulas_[i]);
    const auto [low, high] =
        estimate.interval.value_or(std::array{estimate.probability, estimate.probability});
    const double value = ToDouble(terms[i].value);
    const auto times = [&](double probability) {
      return probability == 0 ? 0 : value * probability;
    };
    sums = {sums[0] + times(estimate.probability), sums[1] + times(value < 0 ? high : low),
            sums[2] + times(value < 0 ? low : high)};
    current_.method = std::max(current_.method, estimate.method);
    current_.chains_disagree = current_.chains_disagree || estimate.chains_disagree;
    current_.widest = std::max(current_.widest, estimate.half_width());
  }
  current_.intervals.push_back({static_cast<double>(sums[1]), static_cast<double>(sums[2])});
  return static_cast<double>(sums[0]);
}

Datum AnswerTallies::TakeTag() {
  if (current_.method == Method::kExact) {
    current_.intervals.clear();
    return 0;
  }
  doubts_.push_back(std::exchange(current_, {}));
  return std::ssize(doubts_);
}

}  // namespace mvdb
