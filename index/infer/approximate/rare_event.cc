#include "index/infer/approximate/rare_event.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <set>

#include "base/log.h"
#include "index/infer/approximate/stages.h"
#include "index/infer/approximate/world_drawer.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

class RareEvent {
 public:
  RareEvent(Formula formula, Evidence& evidence)
      : formula_(formula),
        evidence_(&evidence),
        solver_(&evidence.solver()),
        lineage_(&solver_->lineage()) {}

  bool FindCover() {
    bool is_covered = false;
    WorkLimit::Within(tuning::kRelativeAimSteps,
                      [&] { is_covered = CoverHard(formula_, Formula::True(), 0); });
    return is_covered && (running_.empty() || running_.back() < Scaled(0.5));
  }

  Estimate Draw(double tolerance, double seconds, Random& random) {
    if (events_.empty()) return {0, {{0, 0}}, Method::kBounds};
    Prepare();
    const double total = running_.back().ToDouble();
    const Stopwatch watch;
    return DrawInStages(tolerance, kInfinity, [&](std::size_t goal, double risk) {
      double sum = 0;
      double squares = 0;
      std::size_t words = 0;
      for (; words < std::min(goal, kMostWords) &&
             (words < tuning::kFirstWords || watch.Seconds() < seconds);
           ++words) {
        const double share = DrawWord(random);
        sum += share;
        squares += share * share;
      }
      // Each word is one draw. The last term allows for events that none has come from yet.
      const auto count = static_cast<double>(words);
      const double mean = sum / count;
      const double variance = std::max(0.0, (squares / count) - (mean * mean)) / (count - 1);
      const double radius = (NormalQuantile(risk) * std::sqrt(variance)) - (std::log(risk) / count);
      return Stage{{total * mean,
                    {{total * std::max(0.0, mean - radius), total * std::min(1.0, mean + radius)}},
                    Method::kSampling},
                   words == goal};
    });
  }

 private:
  static constexpr std::size_t kMostWords = 1 << 14;

  /// Adds events that together hold wherever both `formula` and `context` do.
  bool Cover(Formula formula, Formula context, unsigned depth) {
    const Formula event = lineage_->And(formula, context);
    const std::optional<Mass> mass = evidence_->SolveIfCheap(event);
    if (!mass) return CoverHard(formula, context, depth);
    if (mass->yes.is_zero()) return true;
    events_.push_back(event);
    running_.push_back(mass->yes + (running_.empty() ? Scaled() : running_.back()));
    return true;
  }

  /// A conjunction is covered through its largest conjunct, with the others as context if they are
  /// cheap.
  bool CoverHard(Formula formula, Formula context, unsigned depth) {
    if (!formula.is_gate() || depth > tuning::kDeepestBound) return false;
    std::vector<Formula> inputs = solver_->splitter().Conjuncts(formula.Positive());
    if (formula.negated())
      return std::ranges::all_of(inputs,
                                 [&](Formula input) { return Cover(!input, context, depth + 1); });
    const auto largest = std::ranges::max_element(
        inputs, {}, [&](Formula input) { return Support(*lineage_, input).size(); });
    const Formula hard = std::exchange(*largest, context);
    const Formula others = lineage_->And(inputs);
    return Cover(hard, evidence_->SolveIfCheap(others) ? others : context, depth + 1);
  }

  void Prepare() {
    std::vector<Formula> roots = events_;
    roots.push_back(formula_);
    circuit_ = &cutter_.Cut(*lineage_, roots);
    wires_.resize(circuit_->wire_count());
    all_.resize(circuit_->variables.size());
    std::iota(all_.begin(), all_.end(), 0);
    for (const std::uint32_t place : all_)
      places_of_[evidence_->KeyOf(circuit_->variables[place])].push_back(place);
    base_.emplace(*solver_, circuit_->variables, evidence_->About(circuit_->variables));
  }

  /// Only what the chosen event bears on is drawn again.
  double DrawWord(Random& random) {
    const Scaled mark = running_.back() * Scaled(random.Uniform());
    const Formula event = events_[static_cast<std::size_t>(
        std::lower_bound(running_.begin(), running_.end() - 1, mark) - running_.begin())];
    std::set<ComponentId> keys;
    std::vector<std::uint32_t> places;
    for (const VariableId variable : Support(*lineage_, event)) {
      if (const ComponentId key = evidence_->KeyOf(variable); keys.insert(key).second)
        std::ranges::copy(places_of_.at(key), std::back_inserter(places));
    }
    std::vector<VariableId> variables(places.size());
    std::ranges::transform(places, variables.begin(),
                           [&](std::uint32_t place) { return circuit_->variables[place]; });
    base_->Draw(random, all_, wires_);
    const std::uint32_t gate_count = lineage_->gate_count();
    WorldDrawer(*solver_, variables, lineage_->And(event, evidence_->About(variables)))
        .Draw(random, places, wires_);
    lineage_->Truncate(gate_count);

    Evaluate(*circuit_, wires_);
    const std::uint64_t hits = WordOf(*circuit_, wires_, circuit_->roots.back());
    std::array<double, 64> counts{};
    for (std::size_t i = 0; i < events_.size(); ++i) {
      for (std::uint64_t lanes = hits & WordOf(*circuit_, wires_, circuit_->roots[i]); lanes != 0;
           lanes &= lanes - 1)
        ++counts.at(static_cast<std::size_t>(std::countr_zero(lanes)));
    }
    double share = 0;
    for (const double count : counts) share += count > 0 ? 1 / (64 * count) : 0;
    return share;
  }

  Formula formula_;
  Evidence* evidence_;
  Solver* solver_;
  Lineage* lineage_;
  std::vector<Formula> events_;
  /// The running sum of their probabilities.
  std::vector<Scaled> running_;
  CircuitCutter cutter_;
  const Circuit* circuit_ = nullptr;
  std::vector<std::uint64_t> wires_;
  std::vector<std::uint32_t> all_;
  boost::unordered_flat_map<ComponentId, std::vector<std::uint32_t>> places_of_;
  std::optional<WorldDrawer> base_;
};

}  // namespace

std::optional<Estimate> EstimateRare(Formula formula, Evidence& evidence, double tolerance,
                                     double seconds, Random& random) {
  RareEvent event(formula, evidence);
  std::optional<Estimate> estimate;
  try {
    // The limit is for the cover and the first words; Draw ends in time by itself.
    TimeLimit::Within(2 * seconds, [&] {
      if (event.FindCover()) estimate = event.Draw(tolerance, seconds, random);
    });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
  }
  return estimate;
}

}  // namespace mvdb
