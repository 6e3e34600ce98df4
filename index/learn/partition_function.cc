#include "index/learn/partition_function.h"

#include "config/tuning.h"
#include "index/clusters/matching.h"
#include "index/eliminate/messages.h"
#include "index/eliminate/reweighted_graph.h"
#include "index/learn/bethe_partition_function.h"
#include "index/learn/sampled_partition_function.h"
#include "index/learn/shifted_weights.h"
#include "index/order/order_search.h"

namespace mvdb {
namespace {

class ObddPartitionFunction final : public PartitionFunction {
 public:
  ObddPartitionFunction(std::shared_ptr<const Shape> shape, std::vector<VariableId> variables,
                        ShiftedWeights weights)
      : shape_(std::move(shape)), variables_(std::move(variables)), weights_(std::move(weights)) {
    boost::unordered_flat_map<VariableId, std::size_t> indexes;
    for (const VariableId variable : variables_) indexes.emplace(variable, indexes.size());
    for (const WeightParameter& parameter : weights_.parameters())
      sources_.push_back(parameter.factor == WeightParameter::kVariable
                             ? indexes.at(parameter.formula.variable())
                             : variables_.size() + parameter.factor);
  }

  double Weigh(std::span<const double> shifts, std::span<double> marginals) override {
    weights_.Shift(shifts);
    Diagram diagram;
    const Scaled total = shape_->Instantiate(
        variables_, weights_.factors(),
        [this](VariableId variable) { return weights_.Prior(variable); }, diagram);
    std::vector<double> all(variables_.size() + weights_.factors().size());
    shape_->ReadMarginals(diagram, std::span(all).first(variables_.size()),
                          std::span(all).subspan(variables_.size()));
    for (std::size_t i = 0; i < sources_.size(); ++i) marginals[i] = all[sources_[i]];
    return total.Log();
  }

 private:
  std::shared_ptr<const Shape> shape_;
  std::vector<VariableId> variables_;
  ShiftedWeights weights_;
  /// Each parameter's index among the variables and then the factors.
  std::vector<std::size_t> sources_;
};

/// Each parameter is a test of one vertex, and its shift goes into any one potential that has that
/// vertex.
class TreePartitionFunction final : public PartitionFunction {
 public:
  TreePartitionFunction(TreePlan plan, JunctionTree tree, std::span<const Factor> factors,
                        std::span<const WeightParameter> parameters)
      : graph_(std::move(plan.graph)), tree_(std::move(tree)) {
    // The encoding divides where a negated formula fails, in place of multiplying where it holds.
    for (const Factor& factor : factors)
      offset_ += !factor.hard() && factor.formula.negated() ? factor.weight.Odds().Log() : 0;
    boost::unordered_flat_map<VariableId, ValueTest> tests;
    for (std::size_t i = 0; i < plan.variables.size(); ++i)
      tests[plan.variables[i]] = plan.tests[i];
    auto watched = plan.watched.begin();
    for (const WeightParameter& parameter : parameters)
      parameters_.emplace_back(parameter.factor == WeightParameter::kVariable
                                   ? tests.at(parameter.formula.variable())
                                   : *watched++,
                               parameter.index);
  }

  double Weigh(std::span<const double> shifts, std::span<double> marginals) override {
    graph_.Reset();
    double constant = offset_;
    for (const auto& [test, index] : parameters_) {
      if (!graph_.Multiply(test, ScaledExp(shifts[index])) && test.Holds(0))
        constant += shifts[index];
    }
    const Calibration calibration =
        Calibrate(graph_.graph(), tree_, std::vector<bool>(tree_.size()));
    for (std::size_t i = 0; i < parameters_.size(); ++i)
      marginals[i] = calibration.MassOf(parameters_[i].first).yes.ToDouble();
    return calibration.total.Log() + constant;
  }

 private:
  ReweightedGraph graph_;
  JunctionTree tree_;
  std::vector<std::pair<ValueTest, std::uint32_t>> parameters_;
  double offset_ = 0;
};

/// The blocks are solved anew for each set of weights.
class DensePartitionFunction final : public PartitionFunction {
 public:
  DensePartitionFunction(ShiftedWeights weights, GroundModel& model, Budget& budget)
      : weights_(std::move(weights)), model_(&model), budget_(&budget) {}

  double Weigh(std::span<const double> shifts, std::span<double> marginals) override {
    weights_.Shift(shifts);
    const Links no_links;
    DenseModel dense(model_->gates(), weights_.factors(), weights_, no_links, *budget_);
    if (!dense.Fits())
      throw Error(ErrorCode::kLimit, "the views over a dense block are too wide to learn through");
    const DenseModel::Solution& solution = dense.Solve();
    for (std::size_t i = 0; i < marginals.size(); ++i) {
      const WeightParameter& parameter = weights_.parameters()[i];
      marginals[i] = parameter.factor == WeightParameter::kVariable
                         ? solution.marginals.at(parameter.formula.variable()).yes.ToDouble()
                         : solution.factors[parameter.factor];
    }
    return solution.total.Log();
  }

 private:
  ShiftedWeights weights_;
  GroundModel* model_;
  Budget* budget_;
};

}  // namespace

std::unique_ptr<PartitionFunction> MakePartitionFunction(std::span<const Factor> factors,
                                                         std::vector<WeightParameter> parameters,
                                                         PartitionCompiler& compiler,
                                                         GroundModel& model,
                                                         const Settings& settings, Budget& budget) {
  PartitionCompiler::Form form = compiler.FormOf(factors);
  if (auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form))
    return std::make_unique<ObddPartitionFunction>(
        *shape, compiler.variables(), ShiftedWeights(model, factors, std::move(parameters)));
  if (auto* dense = std::get_if<std::shared_ptr<DenseModel>>(&form)) {
    if ((*dense)->Solve().total.is_zero()) ThrowNoPossibleWorld(model, factors);
    return std::make_unique<DensePartitionFunction>(
        ShiftedWeights(model, factors, std::move(parameters)), model, budget);
  }
  if (auto* plan = std::get_if<TreePlan>(&form)) {
    std::vector<Formula> watched;
    for (const WeightParameter& parameter : parameters) {
      if (parameter.factor != WeightParameter::kVariable) watched.push_back(parameter.formula);
    }
    if (!watched.empty()) {
      TreePlanner planner(model.gates(), model);
      planner.AddViewTuples(factors);
      *plan = planner.Plan({}, {EntryLimit(budget), tuning.partition_search_steps}, watched);
    }
    if (plan->tree && plan->Fits(budget, true)) {
      if (TotalWeight(plan->graph, *plan->tree).is_zero()) ThrowNoPossibleWorld(model, factors);
      JunctionTree tree = std::move(*plan->tree);
      return std::make_unique<TreePartitionFunction>(std::move(*plan), std::move(tree), factors,
                                                     parameters);
    }
    if (!settings.approximate) {
      throw Error(ErrorCode::kLimit, "cannot learn through a partition of " +
                                         model.DescribeSome(compiler.variables()) + ": " +
                                         plan->WhyNot(budget, true) + "; --approximate samples it");
    }
  }
  if (IsWideMatching(factors, model.gates())) {
    if (auto bethe = MakeBethePartitionFunction(factors, parameters, model)) return bethe;
  }
  return MakeSampledPartitionFunction(ShiftedWeights(model, factors, std::move(parameters)), model,
                                      settings, budget);
}

}  // namespace mvdb
