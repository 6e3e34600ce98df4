#include "index/learn/sampled_partition_function.h"

#include <bit>

#include "config/setting_table.h"
#include "index/sampling/chain_set.h"
#include "index/sampling/statistics/chain_statistics.h"

namespace mvdb {
namespace {

constexpr std::uint64_t kSteps = 2048;

class SampledPartitionFunction final : public PartitionFunction {
 public:
  SampledPartitionFunction(ShiftedWeights weights, GroundModel& model, const Settings& settings,
                           Budget& budget)
      : weights_(std::move(weights)),
        model_(&model),
        threads_(ThreadCount(settings)),
        budget_(&budget) {}

  bool is_exact() const override { return false; }
  bool is_sampled() const override { return true; }

  void DrawAt(std::span<const double> shifts, std::uint64_t seed, double seconds) override {
    weights_.Shift(shifts);
    ChainSet chains(
        model_->gates(), weights_.factors(), weights_,
        {.steps = kSteps, .seed = seed, .work = 2 * kStepsPerSecond * seconds, .threads = threads_},
        *budget_);
    if (!chains.HasWorld()) ThrowNoPossibleWorld(*model_, weights_.factors());
    words_ = kChains * chains.words();
    origin_.clear();
    std::vector<Formula> formulas;
    for (const WeightParameter& parameter : weights_.parameters()) {
      formulas.push_back(parameter.formula);
      origin_.push_back(shifts[parameter.index]);
    }
    Record(formulas, chains);
  }

  /// The mean of a world's change of energy, and half its variance. A parameter that the chains
  /// have hardly seen change gets the variance of one that did so once.
  double Weigh(std::span<const double> shifts, std::span<double> marginals) override {
    const auto worlds = static_cast<double>(64 * words_);
    const auto change = [&](std::size_t i) {
      return shifts[weights_.parameters()[i].index] - origin_[i];
    };
    std::vector<double> energies(64 * words_);
    double total = 0;
    for (std::size_t i = 0; i < origin_.size(); ++i) {
      const double own = is_usual_[i] ? -change(i) : change(i);
      for (const std::uint32_t world : exceptions_[i]) energies[world] += own;
      total += (is_usual_[i] ? change(i) : 0) +
               (exceptions_[i].empty() ? change(i) * change(i) / (2 * worlds) : 0);
    }
    Tick(2 * exceptions_.items.size());
    const double mean = std::accumulate(energies.begin(), energies.end(), 0.0) / worlds;
    for (double& energy : energies) {
      energy -= mean;
      total += energy * energy / (2 * worlds);
    }
    for (std::size_t i = 0; i < origin_.size(); ++i) {
      double sum = 0;
      for (const std::uint32_t world : exceptions_[i]) sum += 1 + energies[world];
      marginals[i] = (is_usual_[i] ? 1 - (sum / worlds) : sum / worlds) +
                     (exceptions_[i].empty() ? change(i) / worlds : 0);
    }
    return total + mean;
  }

 private:
  void Record(std::span<const Formula> formulas, ChainSet& chains) {
    CircuitCutter cutter;
    const Circuit& circuit = cutter.Cut(model_->gates(), formulas);
    std::vector<std::uint64_t> nodes(circuit.node_count() * words_, ~std::uint64_t{0});
    const auto word_of = [&](Formula formula, std::size_t word) {
      return nodes[(circuit.NodeOf(formula) * words_) + word] ^
             (formula.negated() ? ~std::uint64_t{0} : 0);
    };
    for (std::size_t i = 0; i < circuit.variables.size(); ++i)
      chains.Read(circuit.variables[i], std::span(nodes).subspan(i * words_, words_));
    for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
      for (const Formula input : circuit.gates.Inputs(gate)) {
        Tick(words_);
        for (std::size_t word = 0; word < words_; ++word)
          nodes[((circuit.variables.size() + gate) * words_) + word] &= word_of(input, word);
      }
    }
    exceptions_ = {};
    is_usual_.clear();
    for (const Formula root : circuit.roots) {
      std::size_t holds = 0;
      for (std::size_t word = 0; word < words_; ++word)
        holds += static_cast<std::size_t>(std::popcount(word_of(root, word)));
      is_usual_.push_back(holds > 32 * words_);
      for (std::uint32_t word = 0; word < words_; ++word) {
        for (std::uint64_t bits = word_of(root.NegatedIf(is_usual_.back()), word); bits != 0;
             bits &= bits - 1)
          exceptions_.items.push_back((64 * word) +
                                      static_cast<std::uint32_t>(std::countr_zero(bits)));
      }
      exceptions_.Close();
    }
  }

  ShiftedWeights weights_;
  GroundModel* model_;
  unsigned threads_;
  Budget* budget_;
  std::size_t words_ = 0;
  // By parameter: its shift when the worlds were drawn, whether it holds in most, and the others.
  std::vector<double> origin_;
  std::vector<bool> is_usual_;
  Lists<std::uint32_t> exceptions_;
};

}  // namespace

std::unique_ptr<PartitionFunction> MakeSampledPartitionFunction(ShiftedWeights weights,
                                                                GroundModel& model,
                                                                const Settings& settings,
                                                                Budget& budget) {
  if (!Target(model.gates(), weights.factors(), weights, 0, budget).HasWorld())
    ThrowNoPossibleWorld(model, weights.factors());
  return std::make_unique<SampledPartitionFunction>(std::move(weights), model, settings, budget);
}

}  // namespace mvdb
