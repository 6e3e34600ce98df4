#include "index/infer/approximate/rare_event.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <set>

#include "config/tuning.h"
#include "index/infer/approximate/stages.h"
#include "index/infer/approximate/world_drawer.h"

namespace mvdb {
namespace {

class RareEvent {
 public:
  RareEvent(Formula formula, Evidence& evidence, StepBudget steps)
      : formula_(formula),
        steps_(steps),
        cover_effort_(Effort::Low(steps.AtMost(100 * tuning.cheap_steps))),
        evidence_(&evidence),
        solver_(&evidence.solver()),
        lineage_(&solver_->lineage()) {}

  bool FindCover() {
    return CoverHard(formula_, Formula::True(), 0) &&
           (running_.empty() || running_.back() < Scaled(0.5));
  }

  /// Nothing if some event is too hard to draw under.
  std::optional<Estimate> Draw(double tolerance, Random& random) {
    if (events_.empty()) return Estimate{0, {{0, 0}}, Method::kBounds};
    if (!Prepare()) return std::nullopt;
    const double total = running_.back().ToDouble();
    bool has_failed = false;
    const Estimate estimate =
        DrawInStages(tolerance, kInfinity, [&](std::size_t goal, double risk) {
          double sum = 0;
          double squares = 0;
          std::size_t words = 0;
          for (; words < std::min(goal, kMostWords); ++words) {
            if (words >= kFirstWords && (steps_.is_spent() || solver_->budget().MustCutShort()))
              break;
            const std::optional<double> share = DrawWord(random);
            if (!share) {
              has_failed = true;
              return Stage{{}, false};
            }
            sum += *share;
            squares += *share * *share;
          }
          // Each word is one draw. The last term allows for events that none has come from yet.
          const auto count = static_cast<double>(words);
          const double mean = sum / count;
          const double variance = std::max(0.0, (squares / count) - (mean * mean)) / (count - 1);
          const double radius =
              (NormalQuantile(risk) * std::sqrt(variance)) - (std::log(risk) / count);
          return Stage{
              {total * mean,
               {{total * std::max(0.0, mean - radius), total * std::min(1.0, mean + radius)}},
               Method::kSampling},
              words == goal};
        });
    return has_failed ? std::nullopt : std::optional(estimate);
  }

 private:
  static constexpr std::size_t kMostWords = 1 << 14;

  /// Adds events that together hold wherever both `formula` and `context` do.
  bool Cover(Formula formula, Formula context, unsigned depth) {
    const Formula event = lineage_->And(formula, context);
    const std::optional<Mass> mass = evidence_->Solve(event, cover_effort_);
    if (!mass) return CoverHard(formula, context, depth);
    if (mass->yes.is_zero()) return true;
    events_.push_back(event);
    running_.push_back(mass->yes + (running_.empty() ? Scaled() : running_.back()));
    return true;
  }

  /// A conjunction is covered through its largest conjunct, with the others as context if they are
  /// cheap.
  bool CoverHard(Formula formula, Formula context, unsigned depth) {
    if (!formula.is_gate() || depth > tuning.bound_depth || cover_effort_.steps.is_spent())
      return false;
    std::vector<Formula> inputs = solver_->splitter().Conjuncts(formula.Positive());
    if (formula.negated())
      return std::ranges::all_of(inputs,
                                 [&](Formula input) { return Cover(!input, context, depth + 1); });
    const auto largest = std::ranges::max_element(
        inputs, {}, [&](Formula input) { return Support(*lineage_, input).size(); });
    const Formula hard = std::exchange(*largest, context);
    const Formula others = lineage_->And(inputs);
    return Cover(hard, evidence_->Solve(others, cover_effort_) ? others : context, depth + 1);
  }

  bool Prepare() {
    std::vector<Formula> roots = events_;
    roots.push_back(formula_);
    circuit_ = &cutter_.Cut(*lineage_, roots);
    nodes_.resize(circuit_->node_count());
    all_.resize(circuit_->variables.size());
    std::iota(all_.begin(), all_.end(), 0);
    for (const std::uint32_t index : all_)
      places_of_[evidence_->KeyOf(circuit_->variables[index])].push_back(index);
    base_.emplace(*solver_, circuit_->variables, evidence_->About(circuit_->variables));
    return base_->can_draw();
  }

  /// Only what the chosen event bears on is drawn again.
  std::optional<double> DrawWord(Random& random) {
    const Scaled mark = running_.back() * Scaled(random.Uniform());
    const Formula event = events_[static_cast<std::size_t>(
        std::lower_bound(running_.begin(), running_.end() - 1, mark) - running_.begin())];
    std::set<ComponentId> keys;
    std::vector<std::uint32_t> indexes;
    for (const VariableId variable : Support(*lineage_, event)) {
      if (const ComponentId key = evidence_->KeyOf(variable); keys.insert(key).second)
        std::ranges::copy(places_of_.at(key), std::back_inserter(indexes));
    }
    std::vector<VariableId> variables(indexes.size());
    std::ranges::transform(indexes, variables.begin(),
                           [&](std::uint32_t index) { return circuit_->variables[index]; });
    base_->Draw(random, all_, nodes_);
    const TemporaryGates temporary(*lineage_);
    WorldDrawer given(*solver_, variables, lineage_->And(event, evidence_->About(variables)));
    if (!given.can_draw()) return std::nullopt;
    given.Draw(random, indexes, nodes_);
    Evaluate(*circuit_, nodes_);
    const std::uint64_t hits = WordOf(*circuit_, nodes_, circuit_->roots.back());
    std::array<double, 64> counts{};
    for (std::size_t i = 0; i < events_.size(); ++i) {
      for (std::uint64_t lanes = hits & WordOf(*circuit_, nodes_, circuit_->roots[i]); lanes != 0;
           lanes &= lanes - 1)
        ++counts.at(static_cast<std::size_t>(std::countr_zero(lanes)));
    }
    double share = 0;
    for (const double count : counts) share += count > 0 ? 1 / (64 * count) : 0;
    return share;
  }

  Formula formula_;
  StepBudget steps_;
  Effort cover_effort_;
  Evidence* evidence_;
  Solver* solver_;
  Lineage* lineage_;
  std::vector<Formula> events_;
  /// The running sum of their probabilities.
  std::vector<Scaled> running_;
  CircuitCutter cutter_;
  const Circuit* circuit_ = nullptr;
  std::vector<std::uint64_t> nodes_;
  std::vector<std::uint32_t> all_;
  boost::unordered_flat_map<ComponentId, std::vector<std::uint32_t>> places_of_;
  std::optional<WorldDrawer> base_;
};

}  // namespace

std::optional<Estimate> EstimateRare(Formula formula, Evidence& evidence, double tolerance,
                                     StepBudget steps, Random& random) {
  RareEvent event(formula, evidence, steps);
  return event.FindCover() ? event.Draw(tolerance, random) : std::nullopt;
}

}  // namespace mvdb
