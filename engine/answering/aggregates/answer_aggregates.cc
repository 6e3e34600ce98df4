#include "engine/answering/aggregates/answer_aggregates.h"

#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>

#include "base/types/decimal.h"

namespace mvdb {

namespace {

/// A sum of products in twice a double's precision, so that large terms may cancel (Ogita, Rump and
/// Oishi, 2005).
class DotProduct {
 public:
  void Add(long double value, double probability) {
    if (probability == 0) return;
    const auto head = static_cast<double>(value);
    const double product = head * probability;
    const double sum = sum_ + product;
    if (std::isfinite(sum)) {
      const double added = sum - sum_;
      error_ += (sum_ - (sum - added)) + (product - added) + std::fma(head, probability, -product) +
                (static_cast<double>(value - head) * probability);
    }
    sum_ = sum;
  }
  double value() const { return sum_ + error_; }

 private:
  double sum_ = 0;
  double error_ = 0;
};

/// The terms' intervals are added up. However their errors go together, the spread of a sum is at
/// most the sum of their spreads.
struct Sum {
  DotProduct mean;
  /// How far the interval reaches on each side of the mean.
  long double below = 0;
  long double above = 0;
  AnswerAggregates::Doubt doubt;

  void Add(long double value, const Estimate& estimate) {
    mean.Add(value, estimate.probability);
    doubt.Include({estimate.method, estimate.chains_disagree, estimate.half_width()});
    if (!estimate.interval) return;
    for (const double end : *estimate.interval) {
      const long double shift =
          end == estimate.probability ? 0 : value * (end - estimate.probability);
      (shift < 0 ? below : above) += shift;
    }
  }

  std::array<double, 2> Interval() const {
    const auto end = [&](long double reach) {
      return static_cast<double>(std::isinf(reach) ? reach : mean.value() + reach);
    };
    return {end(below), end(above)};
  }
};

/// The terms of all lists are solved in the order of their formulas, which is about the index's.
std::vector<Sum> SumsOf(const Lists<AggregateTerm>& terms, std::span<const Type> types,
                        Inference& inference) {
  struct Listed {
    Formula formula;
    std::uint32_t list;
    Datum value;
  };
  std::vector<Listed> sorted;
  sorted.reserve(terms.items.size());
  for (std::uint32_t list = 0; list < terms.size(); ++list) {
    for (const AggregateTerm& term : terms[list])
      sorted.push_back({term.formula, list, term.value});
  }
  boost::sort::pdqsort_branchless(
      sorted.begin(), sorted.end(),
      [](const Listed& a, const Listed& b) { return a.formula.bits() < b.formula.bits(); });
  std::vector<Formula> formulas;
  for (const Listed& term : sorted) {
    if (formulas.empty() || formulas.back() != term.formula) formulas.push_back(term.formula);
  }

  std::vector<Sum> sums(terms.size());
  Together shared = inference.InTurn(formulas);
  auto term = sorted.begin();
  for (std::size_t i = 0; i < formulas.size(); ++i) {
    const std::optional<Estimate> known = shared.Next(i);
    const Estimate estimate = known ? *known : inference.Probability(formulas[i]);
    for (; term != sorted.end() && term->formula == formulas[i]; ++term) {
      const bool is_float = types[term->list % types.size()] == Type::kFloat;
      sums[term->list].Add(is_float ? ToDouble(term->value) : static_cast<long double>(term->value),
                           estimate);
    }
  }
  return sums;
}

}  // namespace

void AnswerAggregates::Doubt::Include(const Doubt& other) {
  method = std::max(method, other.method);
  chains_disagree = chains_disagree || other.chains_disagree;
  widest = std::max(widest, other.widest);
}

/// Gates give every value an interval, but each value then costs as much as a whole histogram.
std::optional<Distribution> AnswerAggregates::DistributionOf(const Aggregation& aggregation,
                                                             bool lists_values) {
  histogram_.reset();
  if (keeps_lineage_) return std::nullopt;
  if ((lists_values &&
       (aggregation.terms.size() > tuning.listed_terms || inference_->links().has_left_out())) ||
      inference_->MustDraw(aggregation))
    histogram_ = inference_->HistogramOf(aggregation);
  has_left_out_ = has_left_out_ || histogram_;
  return histogram_ ? histogram_->states : inference_->DistributionOf(aggregation);
}

Formula AnswerAggregates::AnyOf(const Distribution& states, std::span<const std::size_t> indexes) {
  if (histogram_) {
    Hits counts{histogram_->totals};
    for (const std::size_t index : indexes)
      std::ranges::transform(counts.hits, histogram_->hits[index], counts.hits.begin(),
                             std::plus());
    return inference_->EstimatedVariable(Summarise(counts, histogram_->doubt));
  }
  Scaled sum;
  for (const std::size_t index : indexes) sum += states.WeightAt(index);
  return inference_->AuxiliaryVariable(
      {sum, Scaled(indexes.size() == states.size() ? 0 : std::max(0.0, 1 - sum.ToDouble()))});
}

AggregateSolver::Means AnswerAggregates::MeansOf(const Lists<AggregateTerm>& terms,
                                                 std::span<const Type> types) {
  const std::size_t width = types.size();
  const std::vector<Sum> sums = SumsOf(terms, types, *inference_);
  Means means;
  for (std::size_t first = 0; first < sums.size(); first += width) {
    const std::span row = std::span(sums).subspan(first, width);
    Doubt doubt;
    const auto in_units = [&](double sum, std::size_t i) {
      return sum / static_cast<double>(PowerOfTen(ScaleOf(types[i])));
    };
    for (std::size_t i = 0; i < width; ++i) {
      means.values.push_back(in_units(row[i].mean.value(), i));
      doubt.Include(row[i].doubt);
    }
    if (doubt.method == Method::kExact && !keeps_terms_) {
      means.tags.push_back(0);
      continue;
    }
    TaggedRow tagged{doubt};
    for (std::size_t i = 0; i < width; ++i) {
      tagged.intervals.push_back(
          {in_units(row[i].Interval()[0], i), in_units(row[i].Interval()[1], i)});
      if (!keeps_terms_) continue;
      for (const auto& [value, formula] : terms[first + i])
        tagged.terms.items.emplace_back(
            types[i] == Type::kFloat ? ToDouble(value) : in_units(static_cast<double>(value), i),
            formula);
      tagged.terms.Close();
    }
    means.tags.push_back(TagFor(std::move(tagged)));
  }
  return means;
}

}  // namespace mvdb
