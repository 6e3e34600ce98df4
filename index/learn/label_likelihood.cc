#include "index/learn/label_likelihood.h"

#include <deque>
#include <map>

#include "base/log.h"
#include "base/running/parallel.h"
#include "config/setting_table.h"
#include "index/learn/shifted_weights.h"

namespace mvdb {
namespace {

constexpr std::size_t kFactorsPerTask = 256;

bool IsLabel(const Factor& factor) {
  return factor.view == kLabelView;
}

}  // namespace

Lists<Factor> LabelledPartitions(GroundModel& model, std::vector<Factor> factors,
                                 std::span<const Formula> labels) {
  for (Row index = 0; index < labels.size(); ++index)
    factors.push_back({labels[index], kLabelView, index});
  const Lists<Factor> all = FindPartitions(model, std::move(factors));
  Lists<Factor> labelled;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (std::ranges::none_of(all[i], IsLabel)) continue;
    std::ranges::copy(all[i], std::back_inserter(labelled.items));
    labelled.Close();
  }
  return labelled;
}

LabelLikelihood::LabelLikelihood(GroundModel& model, const Lists<Factor>& labelled,
                                 const ShiftIndexes& indexes, const Settings& settings,
                                 Budget& budget)
    : threads_(ThreadCount(settings)) {
  AddParts(model, labelled, indexes);
  for (std::size_t i = 0, size = 0; i < parts_.size(); ++i) {
    if ((size += parts_[i].factors.size()) < kFactorsPerTask && i + 1 < parts_.size()) continue;
    task_ends_.push_back(i + 1);
    size = 0;
  }
  Progress progress("compile", "partition");
  std::deque<PartitionCompiler> compilers;
  for (unsigned worker = 0; worker < threads_; ++worker)
    compilers.emplace_back(model, settings, budget);
  ParallelMap(
      threads_, task_ends_.size(),
      [&](std::size_t task, unsigned worker) {
        const std::size_t begin = task == 0 ? 0 : task_ends_[task - 1];
        for (Part& part : std::span(parts_).subspan(begin, task_ends_[task] - begin)) {
          part.function = MakePartitionFunction(std::exchange(part.factors, {}), part.parameters,
                                                compilers[worker], model, settings, budget);
          part.marginals.resize(part.parameters.size());
          if (part.parameters.empty() && !part.function->is_sampled())
            part.log_weight = part.function->Weigh({}, {});
        }
        return task_ends_[task] - begin;
      },
      [&](std::size_t count) { progress.Advance(count); });
  progress.Finish(parts_.size());
}

void LabelLikelihood::AddParts(GroundModel& model, const Lists<Factor>& labelled,
                               const ShiftIndexes& indexes) {
  std::vector<Factor> views;
  std::ranges::remove_copy_if(labelled.items, std::back_inserter(views), IsLabel);
  const Lists<Factor> plain = FindPartitions(model, std::move(views));
  boost::unordered_flat_map<VariableId, std::optional<std::uint32_t>> of_variable;
  std::map<std::pair<std::uint32_t, Row>, std::optional<std::uint32_t>> of_factor;
  for (const Lists<Factor>* partitions : {&plain, &labelled}) {
    for (std::size_t i = 0; i < partitions->size(); ++i) {
      Part& part = parts_.emplace_back(Part{partitions == &plain ? -1.0 : 1.0,
                                            {(*partitions)[i].begin(), (*partitions)[i].end()}});
      for (const VariableId variable : VariablesOf(part.factors, model.gates())) {
        const auto [entry, is_new] = of_variable.try_emplace(variable);
        if (is_new) entry->second = indexes.of_variable(variable);
        if (!entry->second) continue;
        part.parameters.push_back(
            {Formula::Variable(variable), WeightParameter::kVariable, *entry->second});
        if (is_new && partitions == &labelled)
          untied_.emplace_back(*entry->second, model.Prior(variable));
      }
      for (std::uint32_t index = 0; index < part.factors.size(); ++index) {
        const Factor& factor = part.factors[index];
        if (factor.hard()) continue;
        const auto [entry, is_new] = of_factor.try_emplace({factor.view, factor.row});
        if (is_new) entry->second = indexes.of_factor(factor);
        if (entry->second) part.parameters.push_back({factor.formula, index, *entry->second});
      }
    }
  }
}

double LabelLikelihood::Evaluate(std::span<const double> shifts, std::span<double> gradient) {
  ParallelFor(threads_, task_ends_.size(), [&](std::size_t task) {
    for (std::size_t i = task == 0 ? 0 : task_ends_[task - 1]; i < task_ends_[task]; ++i) {
      if (!parts_[i].parameters.empty())
        parts_[i].log_weight = parts_[i].function->Weigh(shifts, parts_[i].marginals);
    }
  });
  std::ranges::fill(gradient, 0);
  long double sum = 0;
  for (const Part& part : parts_) {
    sum += part.sign * part.log_weight;
    for (std::size_t i = 0; i < part.parameters.size(); ++i)
      gradient[part.parameters[i].index] += part.sign * part.marginals[i];
  }
  for (const auto& [index, prior] : untied_) {
    const Scaled present = prior.yes * ScaledExp(shifts[index]);
    sum -= (present + prior.no).Log();
    gradient[index] -= (present / (present + prior.no)).ToDouble();
  }
  return static_cast<double>(sum);
}

bool LabelLikelihood::is_exact() const {
  return std::ranges::all_of(parts_, [](const Part& part) { return part.function->is_exact(); });
}

bool LabelLikelihood::is_sampled() const {
  return std::ranges::any_of(parts_, [](const Part& part) { return part.function->is_sampled(); });
}

void LabelLikelihood::DrawAt(std::span<const double> shifts, std::uint64_t seed, double seconds) {
  const auto share_of = [](const Part& part) {
    return part.function->is_sampled() ? std::sqrt(part.parameters.size()) : 0;
  };
  const double total =
      std::transform_reduce(parts_.begin(), parts_.end(), 0.0, std::plus(), share_of);
  for (Part& part : parts_) {
    if (share_of(part) > 0) part.function->DrawAt(shifts, seed, seconds * share_of(part) / total);
  }
}

}  // namespace mvdb
