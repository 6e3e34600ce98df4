#include "index/learn/bethe_partition_function.h"

#include <algorithm>
#include <array>

namespace mvdb {
namespace {

class BethePartitionFunction final : public PartitionFunction {
 public:
  /// Whether the factors are of its kind.
  bool Read(std::span<const Factor> factors, std::span<const WeightParameter> parameters,
            GroundModel& model) {
    const std::vector<VariableId> variables = VariablesOf(factors, model.gates());
    const auto place_of = [&](Formula literal) {
      return static_cast<std::uint32_t>(std::ranges::lower_bound(variables, literal.variable()) -
                                        variables.begin());
    };
    for (const VariableId variable : variables) {
      const Mass prior = model.Prior(variable);
      if (prior.no.is_zero() || prior.yes.is_zero()) return false;
      pairs_.push_back({prior.yes.Log() - prior.no.Log()});
      constant_ += prior.no.Log();
    }
    for (const WeightParameter& parameter : parameters) {
      if (parameter.factor != WeightParameter::kVariable) return false;
      parameters_.emplace_back(place_of(parameter.formula), parameter.index);
    }
    Lists<std::uint32_t> sets;
    for (const Factor& factor : factors) {
      if (factor.kind == FactorKind::kAtMostOne) {
        for (const Formula input : model.gates().Inputs(factor.formula.index()))
          sets.items.push_back(place_of(input));
        sets.Close();
      } else if (factor.formula.is_gate() || !factor.weight.is_fixed() ||
                 !Fix(place_of(factor.formula), factor.hard() != factor.formula.negated())) {
        return false;
      }
    }
    return Connect(sets);
  }

  bool is_exact() const override { return false; }

  double Weigh(std::span<const double> shifts, std::span<double> marginals) override {
    std::vector<double> log_odds(pairs_.size());
    std::ranges::transform(pairs_, log_odds.begin(), &Pair::log_odds);
    for (const auto& [pair, index] : parameters_) log_odds[pair] += shifts[index];
    std::vector<double> odds(pairs_.size());
    for (std::size_t i = 0; i < odds.size(); ++i)
      odds[i] = std::exp(std::clamp(log_odds[i], -kLargestLogOdds, kLargestLogOdds));
    for (End& end : sets_.items) end.odds = odds[end.pair];
    Propagate();
    long double total = constant_;
    for (std::uint32_t set = 0; set < sets_.size(); ++set) {
      double sum = 0;
      for (const End& end : sets_[set]) sum += end.odds * end.message;
      total += std::log1p(sum);
    }
    for (const End& end : sets_.items) odds[end.pair] *= end.message;
    for (std::size_t i = 0; i < pairs_.size(); ++i) {
      if (pairs_[i].value) total += *pairs_[i].value ? log_odds[i] : 0;
      if (!pairs_[i].value) total -= std::log1p(odds[i]);
    }
    for (std::size_t i = 0; i < parameters_.size(); ++i) {
      const std::uint32_t pair = parameters_[i].first;
      marginals[i] = pairs_[pair].value ? static_cast<double>(*pairs_[pair].value)
                                        : odds[pair] / (1 + odds[pair]);
    }
    return static_cast<double>(total);
  }

 private:
  static constexpr double kLargestLogOdds = 300;

  struct Pair {
    double log_odds = 0;
    std::optional<bool> value;
  };
  /// A pair as one of its two sets sees it.
  struct End {
    std::uint32_t pair = 0;
    /// The pair's other end, and the set of that.
    std::uint32_t twin = 0;
    std::uint32_t other = 0;
    double odds = 0;
    /// The probability that the other set is free, were it not for this pair.
    double message = 1;
  };

  bool Fix(std::uint32_t pair, bool value) {
    return std::exchange(pairs_[pair].value, value).value_or(value) == value;
  }

  /// Only open pairs get ends, and one with fewer than two sets gets sets of its own.
  bool Connect(const Lists<std::uint32_t>& sets) {
    const auto holds = [&](std::uint32_t pair) { return pairs_[pair].value == true; };
    for (std::uint32_t set = 0; set < sets.size(); ++set) {
      const auto held = std::ranges::count_if(sets[set], holds);
      if (held > 1) return false;
      for (const std::uint32_t pair : sets[set]) {
        if (held == 1 && !holds(pair)) Fix(pair, false);
      }
    }
    std::vector<std::uint32_t> counts(pairs_.size());
    std::vector<std::array<std::uint32_t, 2>> firsts(pairs_.size());
    const auto add = [&](std::uint32_t pair) {
      const auto end = static_cast<std::uint32_t>(sets_.items.size());
      const auto set = static_cast<std::uint32_t>(sets_.size());
      if (counts[pair]++ == 0) firsts[pair] = {end, set};
      sets_.items.push_back({pair, firsts[pair][0], firsts[pair][1]});
      sets_.items[firsts[pair][0]].twin = end;
      sets_.items[firsts[pair][0]].other = set;
    };
    for (std::uint32_t set = 0; set < sets.size(); sets_.Close(), ++set) {
      for (const std::uint32_t pair : sets[set]) {
        if (!pairs_[pair].value) add(pair);
      }
    }
    for (std::uint32_t pair = 0; pair < pairs_.size(); ++pair) {
      for (; !pairs_[pair].value && counts[pair] < 2; sets_.Close()) add(pair);
    }
    return std::ranges::all_of(counts, [](std::uint32_t count) { return count <= 2; });
  }

  /// It goes on from the last messages, and visits only the sets whose messages have changed.
  void Propagate() {
    constexpr int kMostRounds = 20'000;
    constexpr double kTolerance = 1e-7;
    std::vector<double> changes(sets_.size(), 1);
    std::vector<double> before;
    bool is_settled = false;
    for (int round = 0; round < kMostRounds && !std::exchange(is_settled, true); ++round) {
      Tick(sets_.size());
      for (std::uint32_t set = 0; set < sets_.size(); ++set) {
        if (changes[set] < kTolerance) continue;
        changes[set] = 0;
        is_settled = false;
        const std::span<const End> ends = sets_[set];
        Tick(8 * ends.size());
        // The sum of all the others, without a subtraction.
        before.clear();
        double sum = 1;
        for (const End& end : ends) sum = before.emplace_back(sum) + (end.odds * end.message);
        sum = 0;
        for (std::size_t i = ends.size(); i-- > 0; sum += ends[i].odds * ends[i].message) {
          const double message = 1 / (before[i] + sum);
          End& twin = sets_.items[ends[i].twin];
          const double old = std::exchange(twin.message, message);
          changes[ends[i].other] +=
              std::abs(message - old) / (std::max(message, old) + (1 / twin.odds));
        }
      }
    }
  }

  std::vector<Pair> pairs_;
  /// The pair of each, and the index of its shift.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> parameters_;
  Lists<End> sets_;
  double constant_ = 0;
};

}  // namespace

std::unique_ptr<PartitionFunction> MakeBethePartitionFunction(
    std::span<const Factor> factors, std::span<const WeightParameter> parameters,
    GroundModel& model) {
  auto function = std::make_unique<BethePartitionFunction>();
  return function->Read(factors, parameters, model) ? std::move(function) : nullptr;
}

}  // namespace mvdb
