#include "index/infer/inference.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "index/infer/approximate/effort.h"
#include "index/infer/sharing/together.h"
#include "index/sat/hard_constraints.h"

namespace mvdb {
namespace {

/// With enough digits to tell the two apart.
std::string DescribeBounds(double low, double high) {
  int digits = 3;
  while (digits < 17 && fmt::format("{:.{}g}", low, digits) == fmt::format("{:.{}g}", high, digits))
    ++digits;
  return fmt::format("It lies between {0:.{2}g} and {1:.{2}g}", low, high, digits);
}

}  // namespace

Inference::Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
                     Lineage& lineage, Budget& budget, InferenceOptions options)
    : options_(options),
      index_(directory, pager),
      variables_(variables),
      lineage_(&lineage),
      solver_(index_, variables_, lineage, budget, options.method, options.approximate),
      evidence_(solver_),
      estimator_(directory.sampled.empty() && !options.approximate
                     ? nullptr
                     : std::make_unique<Estimator>(evidence_, options.sampling)),
      shared_gates_(
          evidence_, variables_,
          !estimator_ ? SharedGates::IsSampled()
                      : [this](VariableId variable) { return estimator_->Covers(variable); }) {}

bool Inference::IsSampled(std::span<const VariableId> variables) {
  return estimator_ && std::ranges::any_of(variables, [&](VariableId variable) {
           return estimator_->Covers(variable);
         });
}

/// Whether there is only time left for draws.
bool Inference::IsLate() {
  return options_.approximate && solver_.budget().SecondsLeft(2 * tuning::kExactTimeShare) < 0;
}

/// Runs an exact attempt. Where an approximation could follow, it leaves time for that.
template <typename Attempt>
std::optional<Error> Inference::FailureOf(Attempt attempt) {
  std::optional<Error> failure;
  try {
    if (TimeLimit::Within(options_.approximate ? AttemptSeconds(solver_.budget()) : kInfinity,
                          attempt))
      return std::nullopt;
    failure.emplace(ErrorCode::kTimeout, "there is no time to solve it exactly");
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
    failure = error;
  }
  solver_.Release();
  return failure;
}

std::optional<EvidenceClash> Inference::Assume(std::span<const Formula> givens) {
  std::vector<Formula> all(givens.begin(), givens.end());
  const Formula evidence = lineage_->And(all);
  if (evidence == Formula::True()) return std::nullopt;
  if (evidence == Formula::False()) return FindClash(givens);
  const Lists<Formula> parts = solver_.splitter().Split(solver_.splitter().Conjuncts(evidence));
  for (std::uint32_t i = 0; i < parts.size(); ++i) {
    all.assign(parts[i].begin(), parts[i].end());
    const Formula formula = lineage_->And(all);
    const std::vector<VariableId> variables = Support(*lineage_, parts[i]);
    if (!IsSampled(variables)) {
      Mass mass;
      const std::optional<Error> failure = FailureOf([&] { mass = solver_.Solve(formula); });
      if (!failure && mass.yes.is_zero()) return FindClash(givens);
      if (!failure) {
        evidence_.AddPart(parts[i], variables);
        continue;
      }
      if (!options_.approximate)
        throw failure->WithCause("the evidence is too hard: " + failure->cause() +
                                 "; --approximate estimates the answers under it");
      has_hard_evidence_ = true;
    }
    if (!estimator_->Assume(formula, variables)) return FindClash(givens);
  }
  return std::nullopt;
}

/// Those of the partitions that the formula touches, and last the formula itself.
std::vector<Factor> Inference::HardFactorsAbout(Formula formula) {
  std::set<PartitionId> partitions;
  for (const VariableId variable : Support(*lineage_, formula)) {
    if (const std::optional<PartitionId> partition = index_.PartitionOf(variable))
      partitions.insert(*partition);
  }
  std::vector<Factor> factors;
  for (const PartitionId partition : partitions)
    std::ranges::copy_if(index_.FactorsOf(partition), std::back_inserter(factors), &Factor::hard);
  factors.push_back({formula});
  return factors;
}

bool Inference::IsPossible(Formula formula) {
  if (formula.is_constant()) return formula == Formula::True();
  if (options_.approximate || IsSampled(Support(*lineage_, formula)))
    return HardConstraints(*lineage_, HardFactorsAbout(formula)).HasWorld();
  return !solver_.Solve(formula).yes.is_zero();
}

/// A binary search finds the shortest prefix of the other givens that completes a clash, and the
/// prefix's last given must be part of it.
EvidenceClash Inference::FindClash(std::span<const Formula> givens) {
  EvidenceClash clash;
  const auto with_prefix = [&](std::size_t count) {
    std::vector<Formula> some(givens.begin(), givens.begin() + static_cast<std::ptrdiff_t>(count));
    for (const std::uint32_t given : clash.givens) some.push_back(givens[given]);
    return lineage_->And(some);
  };
  for (auto end = static_cast<std::uint32_t>(givens.size()); IsPossible(with_prefix(0));) {
    end = PartitionPoint(0, end - 1,
                         [&](std::uint32_t last) { return IsPossible(with_prefix(last + 1)); });
    clash.givens.insert(clash.givens.begin(), end);
  }
  const std::vector<Factor> factors = HardFactorsAbout(with_prefix(0));
  for (const std::uint32_t place : HardConstraints(*lineage_, factors).FindClash().factors) {
    if (place + 1 < factors.size()) clash.factors.push_back(factors[place]);
  }
  return clash;
}

Estimate Inference::SolveExactly(const SharedGates::Reduced& answer) {
  return {shared_gates_.Solve(answer).yes.ToDouble()};
}

Estimate Inference::Begin(Formula formula, std::uint32_t lasting_gates) {
  const std::uint32_t gate_count = lineage_->gate_count();
  std::optional<Estimate> estimate;
  std::optional<SharedGates::Reduced> answer;
  FailureOf([&] {
    solver_.Thriftily([&] {
      answer = shared_gates_.Reduce(formula, lasting_gates);
      if (!answer->is_sampled) estimate = SolveExactly(*answer);
    });
  });
  if (answer && answer->is_sampled)
    estimate = estimator_->EstimateOf(answer->formula, answer->lasting_gates);
  lineage_->Truncate(gate_count);
  if (estimate) return *estimate;
  std::optional<Bounds> bounds;
  if (!IsLate() && !IsSampled(Support(*lineage_, formula)))
    FailureOf([&] { bounds = BoundsOn(formula, evidence_, false); });
  lineage_->Truncate(gate_count);
  return bounds.value_or(Bounds()).ToEstimate();
}

/// Each attempt has an optional of its own, which stays empty if it is abandoned.
Estimate Inference::Finish(Formula formula, Estimate begun, std::uint32_t lasting_gates,
                           double floor) {
  const std::uint32_t gate_count = lineage_->gate_count();
  std::optional<SharedGates::Reduced> reduced;
  std::optional<Estimate> found;
  const std::optional<Error> failure = IsLate() ? std::nullopt : FailureOf([&] {
    reduced = shared_gates_.Reduce(formula, lasting_gates);
    if (!reduced->is_sampled) found = SolveExactly(*reduced);
  });
  const Formula rest = reduced ? reduced->formula : formula;
  const bool is_sampled = !found && IsSampled(Support(*lineage_, rest));
  if (failure && !is_sampled)
    FailureOf([&] { found = BoundsOn(rest, evidence_, true).ToEstimate(); });
  Estimate estimate = found && found->half_width() <= begun.half_width() ? *found : begun;
  const auto [low, high] = estimate.interval.value_or(std::array{0.0, 0.0});
  const bool is_open = estimate.interval && high >= floor;
  if (is_open && failure && !options_.approximate) {
    throw failure->WithCause(
        fmt::format("{}, and --approximate gives it an interval. The cause: {}",
                    DescribeBounds(low, high), failure->cause()));
  }
  const bool has_time =
      solver_.budget().SecondsLeft(tuning::kDrawTimeShare + tuning::kExactTimeShare) > 0;
  std::optional<Estimate> drawn;
  try {
    if (is_open && (is_sampled ||
                    (has_time && estimate.half_width() > AimFor(low, options_.sampling.tolerance))))
      drawn = estimator_->EstimateOf(rest, lasting_gates);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit || is_sampled) throw;  // Otherwise the bounds stand.
  }
  if (drawn) {
    drawn->probability = std::clamp(drawn->probability, low, high);
    if (drawn->interval)
      drawn->interval = {std::clamp((*drawn->interval)[0], low, high),
                         std::clamp((*drawn->interval)[1], low, high)};
    if (!drawn->interval || is_sampled || drawn->half_width() > 0) estimate = *drawn;
  }
  lineage_->Truncate(gate_count);
  return estimate;
}

void Inference::SolveTogether(std::span<const Formula> formulas, std::uint64_t steps,
                              std::span<std::optional<Mass>> masses) {
  if (IsLate() || (estimator_ && IsSampled(Support(*lineage_, formulas)))) return;
  const std::uint32_t gate_count = lineage_->gate_count();
  FailureOf(
      [&] { WorkLimit::Within(steps, [&] { mvdb::SolveTogether(formulas, evidence_, masses); }); });
  lineage_->Truncate(gate_count);
}

std::optional<Distribution> Inference::DistributionOf(const Tally& tally) {
  if (IsLate() || (estimator_ && IsSampled(Support(*lineage_, tally.terms)))) return std::nullopt;
  const std::uint32_t gate_count = lineage_->gate_count();
  std::optional<Distribution> found;
  FailureOf([&] {
    if (std::optional<Distribution> solved = SolveTally(tally, evidence_))
      found.emplace(std::move(*solved));
  });
  lineage_->Truncate(gate_count);
  return found;
}

std::vector<Formula> Inference::ChoicesOf(std::span<const Formula> formulas) {
  const std::vector<VariableId> variables = Support(*lineage_, formulas);
  std::set<PartitionId> partitions;
  for (const VariableId variable : variables) {
    if (const std::optional<PartitionId> partition = index_.PartitionOf(variable))
      partitions.insert(*partition);
  }
  const auto is_read = [&](Formula member) {
    return std::ranges::binary_search(variables, member.variable());
  };
  std::vector<Formula> demands;
  for (const PartitionId partition : partitions) {
    for (const Factor& factor : index_.FactorsOf(partition)) {
      if (factor.exclusion != Exclusion::kNone &&
          std::ranges::any_of(lineage_->Inputs(factor.formula.index()), is_read))
        demands.push_back(Demanded(factor.formula, factor.exclusion, *lineage_));
    }
  }
  return demands;
}

Inference::StandIns Inference::MakeStandIns(std::span<const Formula> givens) {
  StandIns stand_ins{{},
                     std::vector<bool>(index_.directory().partitions),
                     std::vector<bool>(variables_.variable_count())};
  for (const PartitionId overlay : evidence_.Condition())
    stand_ins.partitions.push_back(
        conditioned_.emplace_back(index_.Open(overlay, solver_.budget())).get());
  if (estimator_)
    std::ranges::copy(estimator_->AllChains(), std::back_inserter(stand_ins.partitions));
  for (const std::uint32_t partition : index_.directory().sampled)
    stand_ins.replaces_partition.at(partition) = true;
  for (const VariableId variable : Support(*lineage_, givens)) {
    const std::optional<PartitionId> partition = index_.PartitionOf(variable);
    (partition ? stand_ins.replaces_partition.at(Index(*partition))
               : stand_ins.replaces_variable[Index(variable)]) = true;
  }
  return stand_ins;
}

std::optional<Diagram> Inference::SmallDiagram(PartitionId partition, std::uint64_t nodes) {
  if (index_.KindOf(partition) == PartitionKind::kSampled) return std::nullopt;
  return index_.Open(partition, solver_.budget())->SmallDiagram(nodes);
}

std::vector<Influence> Inference::Influences(Formula formula) {
  const std::uint32_t gate_count = lineage_->gate_count();
  const Formula evidence = evidence_.About(formula);
  InfluenceTally tally;
  for (const bool holds : {true, false}) {
    const Formula side = lineage_->And(formula.NegatedIf(!holds), evidence);
    const Scaled mass = solver_.Solve(side).yes;
    if (mass.is_zero() || side.is_constant()) continue;
    const Overlay worlds = solver_.WorldsWhere(side);
    const std::unique_ptr<Partition> partition = index_.Open(worlds.partition, solver_.budget());
    for (const auto& [variable, address] : worlds.addresses) {
      IndexReader::OverlayScope scope(index_);
      scope.Place(variable, worlds);
      tally.Add(holds, mass, variable, partition->Marginal(variable));
    }
    index_.DropLastOverlay();
  }
  lineage_->Truncate(gate_count);
  return tally.Finish();
}

}  // namespace mvdb
