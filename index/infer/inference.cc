#include "index/infer/inference.h"

#include <fmt/format.h>

#include "index/infer/aggregates.h"
#include "index/infer/approximate/bounds.h"
#include "index/infer/approximate/stages.h"

namespace mvdb {
namespace {

/// With enough digits to tell the two apart.
std::string DescribeBounds(double low, double high) {
  int digits = 3;
  while (digits < 17 && fmt::format("{:.{}g}", low, digits) == fmt::format("{:.{}g}", high, digits))
    ++digits;
  return fmt::format("It lies between {0:.{2}g} and {1:.{2}g}", low, high, digits);
}

[[noreturn]] void ThrowTooTied() {
  throw Error(ErrorCode::kLimit, "its tuples are too tied to draw from");
}

}  // namespace

Inference::Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
                     Lineage& lineage, Budget& budget, InferenceOptions options)
    : options_(options),
      variables_(variables),
      index_(directory, pager, &lineage, &variables_),
      lineage_(&lineage),
      solver_({&index_, &variables_, &lineage, &budget}, {options.method, options.approximate}),
      evidence_(solver_),
      estimator_(directory.sampled.empty() && !options.approximate
                     ? nullptr
                     : std::make_unique<Estimator>(evidence_, options.sampling)),
      shared_gates_(
          evidence_, variables_,
          !estimator_ ? SharedGates::IsSampled()
                      : [this](VariableId variable) { return estimator_->Covers(variable); }) {}

Inference::Inference(Inference& base, InferenceOptions options)
    : Inference(base.index_.directory(), base.index_.pager(), base.variables_, *base.lineage_,
                base.solver_.budget(), options) {
  for (const auto& [variable, link] : base.index_.links()) index_.AddLink(variable, link);
}

bool Inference::IsSampled(std::span<const Formula> formulas) {
  return estimator_ && std::ranges::any_of(Support(*lineage_, formulas), [&](VariableId variable) {
           return estimator_->Covers(variable);
         });
}

bool Inference::MayTryHard() {
  return !options_.approximate || (solver_.has_steps() && !solver_.budget().MustCutShort());
}

std::optional<EvidenceClash> Inference::Assume(std::span<const Formula> givens) {
  std::vector<Formula> all(givens.begin(), givens.end());
  const Formula evidence = lineage_->And(all);
  if (evidence == Formula::True()) return std::nullopt;
  if (evidence == Formula::False()) return FindClash(givens, solver_);
  const Lists<Formula> parts = solver_.splitter().Split(solver_.splitter().Conjuncts(evidence));
  for (std::uint32_t i = 0; i < parts.size(); ++i) {
    all.assign(parts[i].begin(), parts[i].end());
    const Formula formula = lineage_->And(all);
    const std::vector<VariableId> variables = Support(*lineage_, parts[i]);
    given_.insert(variables.begin(), variables.end());
    if (!IsSampled(parts[i])) {
      const std::optional<Mass> mass =
          solver_.TryHard([&](Effort effort) { return solver_.Solve(formula, effort); });
      if (mass && mass->yes.is_zero()) return FindClash(givens, solver_);
      if (mass) {
        evidence_.AddPart(parts[i], variables);
        continue;
      }
      if (!options_.approximate)
        throw Error(ErrorCode::kLimit, "the evidence is too hard: " + solver_.refusal() +
                                           "; --approximate estimates the answers under it");
      has_hard_evidence_ = true;
    }
    if (!estimator_->Assume(formula, variables)) return FindClash(givens, solver_);
  }
  return std::nullopt;
}

Formula Inference::EstimatedVariable(const Estimate& estimate) {
  return estimated_.emplace(AuxiliaryVariable({Scaled(0.5), Scaled(0.5)}), estimate).first->first;
}

Estimate Inference::Begin(Formula formula, std::uint32_t watermark) {
  if (!formula.is_gate() && !formula.negated() && !estimator_ && given_.empty())
    return {solver_.Marginal(formula.variable()).yes.ToDouble()};
  if (const auto known = estimated_.find(formula); known != estimated_.end()) return known->second;
  const TemporaryGates temporary(*lineage_);
  const SharedGates::Reduced answer = shared_gates_.Reduce(formula, watermark);
  if (answer.is_sampled) {
    const std::optional<Estimate> estimate =
        estimator_->EstimateOf(answer.formula, answer.watermark);
    if (!estimate) ThrowTooTied();
    return *estimate;
  }
  const std::optional<Mass> mass = shared_gates_.Solve(answer, Effort::Low());
  return mass ? Estimate{mass->yes.ToDouble()} : Bound(answer.formula, false);
}

Estimate Inference::Bound(Formula formula, bool is_thorough) {
  if (!MayTryHard()) return Bounds().ToEstimate();
  return solver_
      .TryHard(
          [&](Effort effort) { return BoundsOn(formula, evidence_, is_thorough, effort.steps); })
      .ToEstimate();
}

Estimate Inference::Finish(Formula formula, Estimate begun, std::uint32_t watermark, double floor) {
  const TemporaryGates temporary(*lineage_);
  const SharedGates::Reduced answer = shared_gates_.Reduce(formula, watermark);
  if (answer.is_sampled) return begun;  // Begin has drawn all that can be.
  if (MayTryHard()) {
    const std::optional<Mass> mass =
        solver_.TryHard([&](Effort effort) { return shared_gates_.Solve(answer, effort); });
    if (mass) return {mass->yes.ToDouble()};
  }
  const std::string refusal = solver_.refusal();
  const Estimate tighter = Bound(answer.formula, true);
  const Estimate bounds = tighter.half_width() <= begun.half_width() ? tighter : begun;
  if (!bounds.interval || (*bounds.interval)[1] < floor) return bounds;
  if (options_.approximate) return Draw(answer.formula, watermark, bounds);
  const auto [low, high] = *bounds.interval;
  throw Error(ErrorCode::kLimit,
              fmt::format("{}, and --approximate gives it an interval. The cause: {}",
                          DescribeBounds(low, high), refusal));
}

/// The bounds stand if they are narrow enough, or if there are no draws.
Estimate Inference::Draw(Formula formula, std::uint32_t watermark, Estimate bounds) {
  const auto [low, high] = *bounds.interval;
  if (bounds.half_width() <= AimFor(low, options_.sampling.tolerance) || !estimator_->has_steps() ||
      solver_.budget().MustCutShort())
    return bounds;
  std::optional<Estimate> drawn = estimator_->EstimateOf(formula, watermark);
  if (!drawn) return bounds;
  drawn->probability = std::clamp(drawn->probability, low, high);
  if (!drawn->interval) return *drawn;
  for (double& end : *drawn->interval) end = std::clamp(end, low, high);
  return drawn->half_width() > 0 ? *drawn : bounds;
}

std::optional<Distribution> Inference::DistributionOf(const Aggregation& aggregation) {
  if (IsSampled(aggregation.terms)) return std::nullopt;
  return solver_.TryHard(
      [&](Effort effort) { return SolveAggregation(aggregation, evidence_, effort); });
}

}  // namespace mvdb
