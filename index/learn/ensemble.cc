#include "index/learn/ensemble.h"

#include "index/eliminate/messages.h"
#include "index/eliminate/reweighted_graph.h"
#include "index/learn/sampled_ensemble.h"
#include "index/learn/shifted_weights.h"
#include "index/order/order_search.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

class ObddEnsemble final : public Ensemble {
 public:
  ObddEnsemble(std::shared_ptr<const Shape> shape, std::vector<VariableId> variables,
               ShiftedWeights weights)
      : shape_(std::move(shape)), variables_(std::move(variables)), weights_(std::move(weights)) {
    boost::unordered_flat_map<VariableId, std::size_t> places;
    for (const VariableId variable : variables_) places.emplace(variable, places.size());
    for (const Tunable& tunable : weights_.tunables())
      sources_.push_back(tunable.factor == Tunable::kVariable
                             ? places.at(tunable.formula.variable())
                             : variables_.size() + tunable.factor);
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
  /// Each tunable's place among the variables and then the factors.
  std::vector<std::size_t> sources_;
};

/// Each tunable is a test of one vertex, and its shift goes into any one table that has that
/// vertex.
class TreeEnsemble final : public Ensemble {
 public:
  TreeEnsemble(TreePlan plan, JunctionTree tree, std::span<const Factor> factors,
               std::span<const Tunable> tunables)
      : graph_(std::move(plan.graph)), tree_(std::move(tree)) {
    // The encoding divides where a negated formula fails, in place of multiplying where it holds.
    for (const Factor& factor : factors)
      offset_ += !factor.hard() && factor.formula.negated() ? factor.weight.Odds().Log() : 0;
    boost::unordered_flat_map<VariableId, ValueTest> tests;
    for (std::size_t i = 0; i < plan.variables.size(); ++i)
      tests[plan.variables[i]] = plan.tests[i];
    auto watched = plan.watched.begin();
    for (const Tunable& tunable : tunables)
      tunables_.emplace_back(
          tunable.factor == Tunable::kVariable ? tests.at(tunable.formula.variable()) : *watched++,
          tunable.place);
  }

  double Weigh(std::span<const double> shifts, std::span<double> marginals) override {
    graph_.Reset();
    double constant = offset_;
    for (const auto& [test, place] : tunables_) {
      if (!graph_.Multiply(test, ScaledExp(shifts[place])) && test.Holds(0))
        constant += shifts[place];
    }
    const Calibration calibration =
        Calibrate(graph_.graph(), tree_, std::vector<bool>(tree_.size()));
    for (std::size_t i = 0; i < tunables_.size(); ++i)
      marginals[i] = calibration.MassOf(tunables_[i].first).yes.ToDouble();
    return calibration.total.Log() + constant;
  }

 private:
  ReweightedGraph graph_;
  JunctionTree tree_;
  std::vector<std::pair<ValueTest, std::uint32_t>> tunables_;
  double offset_ = 0;
};

}  // namespace

std::unique_ptr<Ensemble> MakeEnsemble(std::span<const Factor> factors,
                                       std::vector<Tunable> tunables, PartitionCompiler& compiler,
                                       GroundModel& model, const Settings& settings,
                                       Budget& budget) {
  PartitionCompiler::Form form = compiler.FormOf(factors);
  if (auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form))
    return std::make_unique<ObddEnsemble>(*shape, compiler.variables(),
                                          ShiftedWeights(model, factors, std::move(tunables)));
  if (auto* plan = std::get_if<TreePlan>(&form)) {
    std::vector<Formula> watched;
    for (const Tunable& tunable : tunables) {
      if (tunable.factor != Tunable::kVariable) watched.push_back(tunable.formula);
    }
    if (!watched.empty()) {
      TreePlanner planner(model.gates(), model);
      planner.AddViewTuples(factors);
      *plan = planner.Plan({}, {EntryLimit(budget), tuning::kPartitionSearchSteps}, watched);
    }
    if (plan->tree && plan->Fits(budget, true)) {
      if (TotalWeight(plan->graph, *plan->tree).is_zero()) ThrowNoPossibleWorld(model, factors);
      JunctionTree tree = std::move(*plan->tree);
      return std::make_unique<TreeEnsemble>(std::move(*plan), std::move(tree), factors, tunables);
    }
    if (!settings.approximate) {
      throw Error(ErrorCode::kLimit, "cannot learn through a partition of " +
                                         model.DescribeSome(compiler.variables()) + ": " +
                                         plan->WhyNot(budget, true) + "; --approximate samples it");
    }
  }
  return MakeSampledEnsemble(ShiftedWeights(model, factors, std::move(tunables)), model, settings,
                             budget);
}

}  // namespace mvdb
