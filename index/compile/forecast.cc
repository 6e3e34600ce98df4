#include "index/compile/forecast.h"

#include <array>
#include <deque>

#include "base/running/parallel.h"
#include "config/setting_table.h"

namespace mvdb {
namespace {

/// A model without its unlikely tuples.
class CutModel final : public GroundModel {
 public:
  /// Rewrites `factors` to match.
  CutModel(GroundModel& whole, std::span<Factor> factors, double cut_off) : whole_(&whole) {
    std::vector<Formula> formulas(factors.size());
    std::ranges::transform(factors, formulas.begin(), &Factor::formula);
    CircuitCutter cutter;
    const Circuit& circuit = cutter.Cut(whole.gates(), formulas);
    std::vector<Formula> nodes;
    nodes.reserve(circuit.node_count());
    for (const VariableId variable : circuit.variables)
      nodes.push_back(whole.Prior(variable).yes.ToDouble() < cut_off ? Formula::False()
                                                                     : Formula::Variable(variable));
    const auto read = [&](Formula formula) {
      return nodes[circuit.NodeOf(formula)].NegatedIf(formula.negated());
    };
    for (std::uint32_t gate = 0; gate < circuit.gates.gate_count(); ++gate) {
      Tick();
      formulas.clear();
      std::ranges::transform(circuit.gates.Inputs(gate), std::back_inserter(formulas), read);
      nodes.push_back(gates_.And(formulas));
    }
    for (std::size_t i = 0; i < factors.size(); ++i) {
      Factor& factor = factors[i];
      factor.formula = read(circuit.roots[i]);
      if (!factor.is_choice()) continue;
      formulas.clear();
      std::ranges::transform(circuit.gates.Inputs(circuit.roots[i].index()),
                             std::back_inserter(formulas), read);
      std::erase(formulas, Formula::False());
      factor.formula =
          formulas.size() > 1
              ? gates_.AddGate(formulas)
              : (factor.kind == FactorKind::kExactlyOne ? gates_.Or(formulas) : Formula::True());
      if (formulas.size() <= 1) factor.kind = FactorKind::kFormula;
    }
  }

  const GateSource& gates() const override { return gates_; }
  Mass Prior(VariableId variable) override { return whole_->Prior(variable); }
  std::uint32_t variable_count() const override { return whole_->variable_count(); }
  std::string Describe(VariableId variable) override { return whole_->Describe(variable); }
  std::string DescribeConstraint(const Factor& factor) override {
    return whole_->DescribeConstraint(factor);
  }
  std::string ViewName(std::uint32_t view) override { return whole_->ViewName(view); }
  bool SortIfInversionFree(std::span<const Factor> factors,
                           std::span<VariableId> variables) override {
    return whole_->SortIfInversionFree(factors, variables);
  }

 private:
  GroundModel* whole_;
  Lineage gates_;
};

/// Nothing if no world is left.
std::optional<bool> IsExactFrom(double cut_off, std::vector<Factor> factors, GroundModel& whole,
                                const Settings& settings, Budget& budget) {
  std::optional<CutModel> cut;
  GroundModel& model = cut_off > 0 ? cut.emplace(whole, factors, cut_off) : whole;
  PartitionCompiler compiler(model, settings, budget);
  if (std::ranges::any_of(factors, &Factor::is_violated)) return std::nullopt;
  const Lists<Factor> partitions = FindPartitions(model, std::move(factors));
  for (std::uint32_t id = 0; id < partitions.size(); ++id) {
    if (const std::optional<bool> is_exact = compiler.IsExact(partitions[id]); is_exact != true)
      return is_exact;
  }
  return true;
}

}  // namespace

Forecast::Forecast(GroundModel& model, Settings settings, Budget& budget)
    : model_(&model), settings_(std::move(settings)), budget_(&budget) {
  settings_.approximate = true;
}

std::vector<CompiledPartition> Forecast::Of(const Lists<Factor>& partitions) {
  const unsigned threads = ThreadCount(settings_);
  std::deque<PartitionCompiler> compilers;
  for (unsigned worker = 0; worker < threads; ++worker)
    compilers.emplace_back(*model_, settings_, *budget_);
  std::vector<CompiledPartition> all;
  ParallelMap(
      threads, partitions.size(),
      [&](std::size_t id, unsigned worker) {
        return compilers[worker].Foresee(PartitionId{static_cast<std::uint32_t>(id)},
                                         partitions[id]);
      },
      [&](CompiledPartition partition) { all.push_back(std::move(partition)); });
  return all;
}

bool Forecast::IsExact(std::vector<Factor> factors) {
  return IsExactFrom(0, std::move(factors), *model_, settings_, *budget_) == true;
}

/// A cut-off can also be too high, where a hard view needs some of the tuples.
std::optional<double> Forecast::FindCutOff(const std::vector<Factor>& factors) {
  constexpr std::array kRound{1e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1,
                              0.2,  0.3,   0.4,   0.5,   0.7,  0.9,  0.99, 0.999};
  std::optional<double> found;
  // A clustering without a pair no longer knows that its records differ, so it needs them all.
  if (HasClustering(factors)) return found;
  for (std::size_t low = 0, high = kRound.size(); low < high;) {
    const std::size_t middle = (low + high) / 2;
    const std::optional<bool> is_exact =
        IsExactFrom(kRound.at(middle), factors, *model_, settings_, *budget_);
    if (is_exact == true) found = kRound.at(middle);
    is_exact == false ? low = middle + 1 : high = middle;
  }
  return found;
}

}  // namespace mvdb
