#include "index/learn/label_marginals.h"

#include <algorithm>
#include <deque>
#include <numeric>

#include "base/running/parallel.h"
#include "config/budgets.h"
#include "config/tuning.h"
#include "index/sampling/chain.h"

namespace mvdb {

LabelMarginals::LabelMarginals(GroundModel& model, const Lists<Factor>& labelled,
                               const LabelLikelihood::ShiftIndexes& indexes,
                               const Settings& settings, Budget& budget)
    : model_(&model), budget_(&budget), threads_(ThreadCount(settings)) {
  for (std::size_t i = 0; i < labelled.size(); ++i) {
    Part& part = parts_.emplace_back();
    const std::vector<VariableId> variables = VariablesOf(labelled[i], model.gates());
    const auto shift_of = [](std::optional<std::uint32_t> index) { return index ? *index + 1 : 0; };
    for (const VariableId variable : variables)
      part.parameters.push_back({Formula::Variable(variable), WeightParameter::kVariable,
                                 shift_of(indexes.of_variable(variable))});
    for (const Factor& factor : labelled[i]) {
      if (factor.view == kLabelView) {
        part.labels.emplace_back(
            std::ranges::lower_bound(variables, factor.formula.variable()) - variables.begin(),
            !factor.formula.negated());
        continue;
      }
      if (!factor.hard())
        part.parameters.push_back({factor.formula, static_cast<std::uint32_t>(part.factors.size()),
                                   shift_of(indexes.of_factor(factor))});
      part.factors.push_back(factor);
    }
  }
  std::ranges::stable_sort(parts_, std::greater(),
                           [](const Part& part) { return part.parameters.size(); });
  std::deque<PartitionCompiler> compilers;
  for (unsigned worker = 0; worker < threads_; ++worker)
    compilers.emplace_back(model, settings, budget);
  ParallelMap(
      threads_, parts_.size(),
      [&](std::size_t i, unsigned worker) {
        Part& part = parts_[i];
        if (part.factors.empty()) return true;
        // It is weighed a hundred times, so where sampling is allowed an exact form must be quick.
        const CompiledPartition form = compilers[worker].Foresee({}, part.factors);
        if (form.kind != PartitionKind::kSampled &&
            (!settings.approximate ||
             static_cast<double>(form.summary.nodes) <= tuning.cheap_steps / 4))
          part.function = MakePartitionFunction(part.factors, part.parameters, compilers[worker],
                                                model, settings, budget);
        return true;
      },
      [](bool) {});
}

bool LabelMarginals::is_exact() const {
  return std::ranges::all_of(
      parts_, [](const Part& part) { return part.function || part.factors.empty(); });
}

/// The errors of many labels add up to a steady sum, though each marginal is rough.
std::vector<double> LabelMarginals::RunChains(const Part& part, std::span<const double> shifts) {
  ShiftedWeights weights(*model_, part.factors, part.parameters);
  weights.Shift(shifts);
  Target target(model_->gates(), weights.factors(), weights, 0, *budget_);
  if (!target.HasWorld()) ThrowNoPossibleWorld(*model_, part.factors);
  const Network& network = target.network;
  const bool has_gates = network.node_count() > network.variables.size();
  // A model with few labels can afford finer marginals, and needs them.
  const std::size_t steps = has_gates || parts_[0].parameters.size() < 10'000 ? 128 : 12;
  const std::size_t chains = std::max<std::size_t>(3, target.structure.dendrograms.size());
  std::vector<double> marginals(network.variables.size());
  for (std::size_t i = 0; i < chains; ++i) {
    std::optional<Chain> chain;
    if (has_gates || target.structure.dendrograms.empty()) {
      const std::span tilt = std::span(network.energies).first(marginals.size());
      chain.emplace(target, tilt, i, *budget_).FadeIn(tilt, steps / 2);
    } else {
      chain.emplace(target, target.structure.WorldOf(network, target.structure.dendrograms[i]), i,
                    *budget_);
    }
    for (std::size_t step = 0; step < steps / 3; ++step) chain->Step();
    for (std::size_t step = 0; step < steps; ++step) {
      chain->Step();
      for (const auto& [variable, holds] : part.labels)
        marginals[variable] += chain->state().Holds(static_cast<std::uint32_t>(variable)) ? 1 : 0;
    }
  }
  for (double& own : marginals) own /= static_cast<double>(chains * steps);
  return marginals;
}

std::vector<double> LabelMarginals::MarginalsOf(Part& part, std::span<const double> shifts) {
  if (part.factors.empty()) {
    const Mass prior = model_->Prior(part.parameters[0].formula.variable());
    return {Mass{prior.yes * ScaledExp(shifts[part.parameters[0].index]), prior.no}
                .Normalized()
                .yes.ToDouble()};
  }
  if (!part.function) return RunChains(part, shifts);
  std::vector<double> marginals(part.parameters.size());
  part.function->Weigh(shifts, marginals);
  return marginals;
}

double LabelMarginals::Evaluate(std::span<const double> shifts) {
  constexpr std::size_t kPartsPerTask = 64;
  std::vector<double> all{0};
  all.insert(all.end(), shifts.begin(), shifts.end());
  std::vector<double> errors(parts_.size());
  // The largest part is a task of its own, since it may take longer than all the rest.
  ParallelFor(threads_, 2 + (parts_.size() / kPartsPerTask), [&](std::size_t task) {
    const std::size_t begin = task == 0 ? 0 : 1 + ((task - 1) * kPartsPerTask);
    for (std::size_t i = begin; i < std::min(parts_.size(), 1 + (task * kPartsPerTask)); ++i) {
      const std::vector<double> marginals = MarginalsOf(parts_[i], all);
      for (const auto& [variable, holds] : parts_[i].labels)
        errors[i] += std::pow(marginals[variable] - (holds ? 1 : 0), 2);
    }
  });
  return -std::accumulate(errors.begin(), errors.end(), 0.0);
}

}  // namespace mvdb
