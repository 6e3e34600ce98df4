#include "engine/answering/answer_tallies.h"

#include <boost/sort/pdqsort/pdqsort.hpp>
#include "engine/answering/shared_work.h"

namespace mvdb {

namespace {

/// The terms' intervals are added up. However their errors go together, the spread of a sum is at
/// most the sum of their spreads.
struct Sum {
  long double mean = 0;
  long double low = 0;
  long double high = 0;
  double widest = 0;
  Method method = Method::kExact;
  bool chains_disagree = false;

  void Add(double value, const Estimate& estimate) {
    const auto [least, most] =
        estimate.interval.value_or(std::array{estimate.probability, estimate.probability});
    const auto times = [&](double probability) {
      return probability == 0 ? 0 : value * probability;
    };
    mean += times(estimate.probability);
    low += times(value < 0 ? most : least);
    high += times(value < 0 ? least : most);
    widest = std::max(widest, estimate.half_width());
    method = std::max(method, estimate.method);
    chains_disagree = chains_disagree || estimate.chains_disagree;
  }
};

/// The terms of all lists are solved in the order of their formulas, which is about the index's.
std::vector<Sum> SumsOf(const Lists<AggregateTerm>& terms, Inference& inference) {
  struct Listed {
    Formula formula;
    std::uint32_t list;
    double value;
  };
  std::vector<Listed> sorted;
  sorted.reserve(terms.items.size());
  for (std::uint32_t list = 0; list < terms.size(); ++list) {
    for (const AggregateTerm& term : terms[list])
      sorted.push_back({term.formula, list, ToDouble(term.value)});
  }
  boost::sort::pdqsort_branchless(
      sorted.begin(), sorted.end(),
      [](const Listed& a, const Listed& b) { return a.formula.bits() < b.formula.bits(); });
  std::vector<Formula> formulas;
  for (const Listed& term : sorted) {
    if (formulas.empty() || formulas.back() != term.formula) formulas.push_back(term.formula);
  }

  std::vector<Sum> sums(terms.size());
  SharedWork shared(inference, formulas);
  auto term = sorted.begin();
  for (std::size_t i = 0; i < formulas.size(); ++i) {
    const std::optional<Estimate> known = shared.Next(i);
    const Estimate estimate = known ? *known : inference.Probability(formulas[i]);
    for (; term != sorted.end() && term->formula == formulas[i]; ++term)
      sums[term->list].Add(term->value, estimate);
  }
  return sums;
}

}  // namespace

TallySolver::Means AnswerTallies::MeansOf(const Lists<AggregateTerm>& terms, std::size_t width) {
  const std::vector<Sum> sums = SumsOf(terms, *inference_);
  Means means;
  for (std::size_t first = 0; first < sums.size(); first += width) {
    Doubt doubt;
    for (const Sum& sum : std::span(sums).subspan(first, width)) {
      means.values.push_back(static_cast<double>(sum.mean));
      doubt.intervals.push_back({static_cast<double>(sum.low), static_cast<double>(sum.high)});
      doubt.method = std::max(doubt.method, sum.method);
      doubt.chains_disagree = doubt.chains_disagree || sum.chains_disagree;
      doubt.widest = std::max(doubt.widest, sum.widest);
    }
    const bool is_exact = doubt.method == Method::kExact;
    if (!is_exact) doubts_.push_back(std::move(doubt));
    means.tags.push_back(is_exact ? 0 : std::ssize(doubts_));
  }
  return means;
}

}  // namespace mvdb
