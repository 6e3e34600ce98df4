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
  AnswerTallies::Doubt doubt;

  void Add(double value, const Estimate& estimate) {
    const auto [least, most] =
        estimate.interval.value_or(std::array{estimate.probability, estimate.probability});
    const auto times = [&](double probability) {
      return probability == 0 ? 0 : value * probability;
    };
    mean += times(estimate.probability);
    low += times(value < 0 ? most : least);
    high += times(value < 0 ? least : most);
    doubt.Include({estimate.method, estimate.chains_disagree, estimate.half_width()});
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

void AnswerTallies::Doubt::Include(const Doubt& other) {
  method = std::max(method, other.method);
  chains_disagree = chains_disagree || other.chains_disagree;
  widest = std::max(widest, other.widest);
}

TallySolver::Means AnswerTallies::MeansOf(const Lists<AggregateTerm>& terms, std::size_t width) {
  const std::vector<Sum> sums = SumsOf(terms, *inference_);
  Means means;
  for (std::size_t first = 0; first < sums.size(); first += width) {
    const std::span row = std::span(sums).subspan(first, width);
    Doubt doubt;
    for (const Sum& sum : row) {
      means.values.push_back(static_cast<double>(sum.mean));
      doubt.Include(sum.doubt);
    }
    if (doubt.method == Method::kExact) {
      means.tags.push_back(0);
      continue;
    }
    InexactRow& inexact = inexact_.emplace_back(InexactRow{doubt});
    for (const Sum& sum : row)
      inexact.intervals.push_back({static_cast<double>(sum.low), static_cast<double>(sum.high)});
    means.tags.push_back(std::ssize(inexact_));
  }
  return means;
}

}  // namespace mvdb
