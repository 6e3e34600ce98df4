#include "index/infer/aggregates.h"

#include <boost/unordered/unordered_flat_set.hpp>

#include "index/eliminate/aggregate_pass.h"
#include "index/infer/sharing/together.h"

namespace mvdb {
namespace {

/// Whether each formula needs another tuple of one choice, so that at most one holds.
bool AreAlternatives(std::span<const Formula> formulas, Solver& solver) {
  const auto needs = [&](const Formula& formula) {
    return formula.is_gate() && !formula.negated() ? solver.lineage().Inputs(formula.index())
                                                   : std::span(&formula, 1);
  };
  const auto are_within = [&](const Factor& factor) {
    if (!factor.is_choice()) return false;
    const std::span<const Formula> members = solver.lineage().Inputs(factor.formula.index());
    if (members.size() < formulas.size()) return false;
    boost::unordered_flat_set<std::uint32_t> unused;
    for (const Formula member : members) unused.insert(Formula::Variable(member.variable()).bits());
    return std::ranges::all_of(formulas, [&](const Formula& formula) {
      return std::ranges::any_of(needs(formula),
                                 [&](Formula own) { return unused.erase(own.bits()) > 0; });
    });
  };
  return std::ranges::any_of(needs(formulas[0]), [&](Formula literal) {
    const std::optional<PartitionId> partition =
        literal.is_gate() ? std::nullopt : solver.index().PartitionOf(literal.variable());
    return partition && std::ranges::any_of(solver.index().FactorsOf(*partition), are_within);
  });
}

/// Whether it says that one of some formulas holds, or else none of them. An outer join makes such.
bool IsEitherWay(Formula formula, const Lineage& lineage) {
  if (!formula.is_gate() || !formula.negated()) return false;
  const std::span<const Formula> inputs = lineage.Inputs(formula.index());
  return std::ranges::is_sorted(inputs) && std::ranges::any_of(inputs, [&](Formula input) {
           return input.is_gate() && input.negated() &&
                  std::ranges::includes(inputs, lineage.Inputs(input.index()));
         });
}

/// Sorted, with what the terms of a disjunction share taken out of it.
std::vector<Formula> FactorsOf(Formula formula, Lineage& lineage) {
  if (formula.is_gate() && formula.negated() && !formula.is_constant()) {
    const std::span<const Formula> inputs = lineage.Inputs(formula.index());
    if (const auto factored = Factored(std::vector(inputs.begin(), inputs.end()), lineage))
      formula = !*factored;
  }
  if (!formula.is_gate() || formula.negated()) return {formula};
  std::vector<Formula> factors;
  std::ranges::remove_copy_if(lineage.Inputs(formula.index()), std::back_inserter(factors),
                              [&](Formula input) { return IsEitherWay(input, lineage); });
  std::ranges::sort(factors);
  return factors;
}

/// Some terms of an aggregation, each with a formula under which it holds.
struct Terms {
  std::vector<std::size_t> numbers;
  std::vector<Formula> formulas;

  void Add(std::size_t number, Formula formula) {
    numbers.push_back(number);
    formulas.push_back(formula);
  }
};

class TermSolver {
 public:
  /// With a `survey`, it goes on as if no term held.
  TermSolver(const Aggregation& aggregation, Evidence& evidence, const Effort& effort,
             AggregationSurvey* survey = nullptr)
      : aggregation_(&aggregation),
        evidence_(&evidence),
        lineage_(&evidence.solver().lineage()),
        effort_(effort),
        survey_(survey) {}

  std::optional<Distribution> SolveAll() {
    const TemporaryGates temporary(*lineage_);
    Terms terms;
    for (std::size_t i = 0; i < aggregation_->terms.size(); ++i)
      terms.Add(i, aggregation_->terms[i]);
    return Solve(terms);
  }

 private:
  std::optional<Mass> MassOf(Formula formula) {
    if (survey_ == nullptr) return evidence_->Solve(formula, effort_);
    survey_->Add(formula);
    return Mass{{}, Scaled::One()};
  }

  std::optional<Distribution> Solve(const Terms& terms) {
    const Lists<std::uint32_t> groups = IndependentGroups(terms.formulas, *evidence_);
    Convolution parts(*aggregation_, true);
    if (survey_ != nullptr)
      survey_->AddConvolution(static_cast<double>(groups.size() * terms.numbers.size()));
    for (std::size_t i = 0; i < groups.size() && (survey_ == nullptr || survey_->has_steps());
         ++i) {
      Terms own;
      for (const std::uint32_t member : groups[i])
        own.Add(terms.numbers[member], terms.formulas[member]);
      std::optional<Distribution> part = SolveCorrelated(own);
      if (!part) return std::nullopt;
      parts.Add(std::move(*part));
    }
    Distribution all = parts.Finish();
    all.Normalize();
    return all;
  }

  std::optional<Distribution> SolveCorrelated(const Terms& terms) {
    if (terms.numbers.size() == 1) {
      const std::optional<Mass> mass = MassOf(terms.formulas[0]);
      return mass ? std::optional(Distribution::Of(*aggregation_, terms.numbers[0], *mass))
                  : std::nullopt;
    }
    if (Terms rest; const std::optional<Formula> common = TakeOutCommon(terms, rest)) {
      const std::optional<Mass> mass = MassOf(*common);
      const std::optional<Distribution> given = mass ? Solve(rest) : std::nullopt;
      if (!given) return std::nullopt;
      return Distribution::Start(*aggregation_, mass->no) + given->Shifted({}, mass->yes);
    }
    if (static_cast<double>(terms.numbers.size()) > tuning.exclusive_tuples) {
      if (AreAlternatives(terms.formulas, evidence_->solver())) return SolveAlternatives(terms);
      if (const Terms apart = TakenApart(terms); apart.numbers.size() > terms.numbers.size())
        return Solve(apart);
    }
    const TreePlan plan = PlanWatching(terms.formulas, *evidence_, effort_);
    const bool fits = plan.tree && plan.entries() <= tuning.aggregate_entries;
    if (survey_ != nullptr) {
      survey_->AddCorrelated(fits ? plan.entries() * static_cast<double>(terms.numbers.size())
                                  : kInfinity);
      return Distribution::Start(*aggregation_);
    }
    if (!fits) return std::nullopt;
    std::optional<Distribution> part =
        DistributionOver(plan, *plan.tree, *aggregation_, terms.numbers, effort_.steps);
    if (part) part->Normalize();
    return part;
  }

  /// What all the terms need, if that is independent of the `rest` of them. The matches of a join
  /// mostly share just the tuples that they were joined to.
  std::optional<Formula> TakeOutCommon(const Terms& terms, Terms& rest) {
    std::vector<std::vector<Formula>> factors;
    std::vector<Formula> common;
    for (const Formula formula : terms.formulas) {
      const std::vector<Formula>& own = factors.emplace_back(FactorsOf(formula, *lineage_));
      if (factors.size() == 1) common = own;
      std::erase_if(common, [&](Formula one) { return !std::ranges::binary_search(own, one); });
      if (common.empty()) return std::nullopt;
    }
    for (std::size_t i = 0; i < factors.size(); ++i) {
      std::erase_if(factors[i],
                    [&](Formula one) { return std::ranges::binary_search(common, one); });
      rest.Add(terms.numbers[i], lineage_->And(factors[i]));
    }
    std::vector<Formula> both = rest.formulas;
    both.insert(both.begin(), lineage_->And(common));
    const Lists<std::uint32_t> groups = IndependentGroups(both, *evidence_);
    for (std::size_t i = 0; i < groups.size(); ++i) {
      if (groups[i].size() == 1 && groups[i][0] == 0) return both[0];
    }
    return std::nullopt;
  }

  /// A maximum does not mind a value coming twice, so each tuple of a disjunction may bring it.
  /// Terms that only such disjunctions tied together then fall apart.
  Terms TakenApart(const Terms& terms) const {
    if (!std::ranges::all_of(aggregation_->parts, &Aggregation::Part::is_max)) return {};
    Terms apart;
    for (std::size_t i = 0; i < terms.numbers.size(); ++i) {
      const Formula none = !terms.formulas[i];
      const bool is_disjunction =
          none.is_gate() && !none.negated() && !none.is_constant() &&
          std::ranges::none_of(lineage_->Inputs(none.index()), &Formula::is_gate);
      for (const Formula input :
           is_disjunction ? lineage_->Inputs(none.index()) : std::span(&none, 1))
        apart.Add(terms.numbers[i], !input);
    }
    return apart;
  }

  std::optional<Distribution> SolveAlternatives(const Terms& terms) {
    std::vector<Formula> all = terms.formulas;
    const std::optional<Mass> any = MassOf(lineage_->Or(all));
    const std::optional<Distribution> one = any ? OneOf(terms, 0, all.size()) : std::nullopt;
    return one ? std::optional(Distribution::Start(*aggregation_, any->no) + *one) : std::nullopt;
  }

  /// The states in which one of the alternatives from `begin` to `end` holds.
  std::optional<Distribution> OneOf(const Terms& terms, std::size_t begin, std::size_t end) {
    if (end - begin == 1) {
      const std::optional<Mass> mass = MassOf(terms.formulas[begin]);
      return mass ? std::optional(
                        Distribution::Of(*aggregation_, terms.numbers[begin], {mass->yes, {}}))
                  : std::nullopt;
    }
    const std::optional<Distribution> first = OneOf(terms, begin, (begin + end) / 2);
    const std::optional<Distribution> second =
        first ? OneOf(terms, (begin + end) / 2, end) : std::nullopt;
    return second ? std::optional(*first + *second) : std::nullopt;
  }

  const Aggregation* aggregation_;
  Evidence* evidence_;
  Lineage* lineage_;
  Effort effort_;
  AggregationSurvey* survey_;
};

}  // namespace

std::optional<Distribution> SolveAggregation(const Aggregation& aggregation, Evidence& evidence,
                                             const Effort& effort) {
  return TermSolver(aggregation, evidence, effort).SolveAll();
}

void SurveyAggregation(const Aggregation& aggregation, Evidence& evidence,
                       AggregationSurvey& survey) {
  TermSolver(aggregation, evidence, Effort::Full(), &survey).SolveAll();
}

}  // namespace mvdb
