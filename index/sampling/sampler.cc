#include "index/sampling/sampler.h"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

namespace mvdb {
namespace {

bool BitAt(std::span<const std::uint64_t> trace, std::size_t step) {
  return ((trace[step / 64] >> (step % 64)) & 1) != 0;
}

/// Numbers the classes of steps anew, so that the steps of one class also agree in `trace`.
void Refine(std::vector<std::uint32_t>& classes, std::uint32_t& count,
            std::span<const std::uint64_t> trace) {
  std::vector<std::uint32_t> renumbered(2 * std::size_t{std::exchange(count, 0)});
  for (std::size_t step = 0; step < classes.size(); ++step) {
    std::uint32_t& number = renumbered[(2 * classes[step]) + (BitAt(trace, step) ? 1 : 0)];
    if (number == 0) number = ++count;
    classes[step] = number - 1;
  }
}

}  // namespace

bool Sampler::Covers(VariableId variable) {
  const std::optional<PartitionId> partition = index_->PartitionOf(variable);
  return partition ? index_->KindOf(*partition) == PartitionKind::kSampled ||
                         by_partition_.contains(*partition)
                   : by_variable_.contains(variable);
}

bool Sampler::Assume(Formula evidence, std::span<const VariableId> variables) {
  std::set<PartitionId> partitions;
  std::vector<VariableId> free;
  for (const VariableId variable : variables) {
    const std::optional<PartitionId> partition = index_->PartitionOf(variable);
    partition ? void(partitions.insert(*partition)) : free.push_back(variable);
  }
  std::vector<Factor> factors{{.formula = evidence}};
  for (const PartitionId partition : partitions)
    std::ranges::copy(index_->FactorsOf(partition), std::back_inserter(factors));
  ChainSet& chains = chains_.emplace_back(*lineage_, factors, *variables_, options_, *budget_);
  for (const PartitionId partition : partitions) by_partition_[partition] = &chains;
  for (const VariableId variable : free) by_variable_[variable] = &chains;
  return chains.HasWorld();
}

ChainSet& Sampler::ChainsOf(PartitionId partition) {
  ChainSet*& chains = by_partition_[partition];
  if (chains == nullptr)
    chains = &chains_.emplace_back(*lineage_, index_->FactorsOf(partition), *variables_, options_,
                                   *budget_);
  return *chains;
}

ChainSet& Sampler::ChainsOf(VariableId variable) {
  const std::optional<PartitionId> partition = index_->PartitionOf(variable);
  return partition ? ChainsOf(*partition) : *by_variable_.at(variable);
}

std::vector<ChainSet*> Sampler::AllChains() {
  for (const std::uint32_t partition : index_->directory().sampled)
    ChainsOf(PartitionId{partition});
  std::vector<ChainSet*> all;
  for (ChainSet& chains : chains_) all.push_back(&chains);
  return all;
}

/// The circuit's formula with each variable that has a trace fixed as at `step`.
Formula Sampler::Substituted(const Circuit& circuit,
                             std::span<const std::span<const std::uint64_t>> traces,
                             std::size_t step) {
  std::vector<Formula> wires(circuit.wire_count());
  for (std::size_t i = 0; i < traces.size(); ++i) {
    wires[i] = traces[i].empty() ? Formula::Variable(circuit.variables[i])
                                 : Formula::False().NegatedIf(BitAt(traces[i], step));
  }
  const auto read = [&](Formula formula) {
    return wires[circuit.WireOf(formula)].NegatedIf(formula.negated());
  };
  std::vector<Formula> inputs;
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    inputs.clear();
    std::ranges::transform(circuit.gates.Inputs(gate), std::back_inserter(inputs), read);
    wires[traces.size() + gate] = lineage_->And(inputs);
  }
  return read(circuit.roots[0]);
}

Estimate Sampler::Average(Formula formula, const std::function<double(Formula)>& exact) {
  const Circuit& circuit = cutter_.Cut(*lineage_, {&formula, 1});
  std::vector<std::span<const std::uint64_t>> traces(circuit.variables.size());
  std::vector<std::uint32_t> classes(ChainSet::RecordedSteps(options_));
  std::uint32_t class_count = 1;
  bool disagree = false;
  for (std::size_t i = 0; i < traces.size(); ++i) {
    if (!Covers(circuit.variables[i])) continue;
    ChainSet& chains = ChainsOf(circuit.variables[i]);
    Refine(classes, class_count, traces[i] = chains.Trace(circuit.variables[i]));
    disagree = disagree || chains.disagree();
    budget_->Poll();
  }
  // Classes are numbered in the order of their first steps.
  std::vector<double> by_class;
  std::vector<double> values(classes.size());
  for (std::size_t step = 0; step < classes.size(); ++step) {
    if (classes[step] == by_class.size()) {
      const std::uint32_t gate_count = lineage_->gate_count();
      by_class.push_back(exact(Substituted(circuit, traces, step)));
      lineage_->Truncate(gate_count);
      budget_->Poll();
    }
    values[step] = by_class[classes[step]];
  }
  return Summarise(values, disagree);
}

}  // namespace mvdb
