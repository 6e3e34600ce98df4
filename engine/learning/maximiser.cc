#include "engine/learning/maximiser.h"

#include <fmt/format.h>
#include <lbfgs.h>

#include <cmath>
#include <utility>

#include "base/log.h"
#include "engine/learning/simplex.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr int kMostIterations = 1000;
constexpr int kMostRestarts = 4;
/// Of the gradient in units of log weight, relative to the root of the likelihood's size.
constexpr double kTightSlope = 1e-7;
constexpr double kLooseSlope = 1e-4;

constexpr std::uint64_t kMostDraws = 60;
/// A sampled fit ends with the mean of so many steps that have gained no more than noise would.
constexpr std::size_t kSettledDraws = 6;
/// How far a log weight may move on one draw.
constexpr double kLongestStep = 1;

/// The search runs over numbers that are free of bounds, and that move log weights about equally.
struct Coordinate {
  double ToValue(double x) const {
    if (unknown->is_probability) return 1 / (1 + std::exp(-x));
    return unknown->is_odds ? std::exp(x) : x / Scale();
  }
  double FromValue(double value) const {
    if (unknown->is_probability) return std::log(value) - std::log1p(-value);
    return unknown->is_odds ? std::log(value) : value * Scale();
  }
  double SlopeAt(double value) const {
    return unknown->is_probability ? value * (1 - value) : (unknown->is_odds ? value : 1 / Scale());
  }
  double Scale() const { return std::isnormal(unknown->reach) ? unknown->reach : 1; }

  const Objective::Unknown* unknown;
};

class Search {
 public:
  Search(Objective& objective, double l2, Maximum& best)
      : objective_(&objective), l2_(l2), best_(&best) {}

  /// Returns what it has gained. A line search that meets a bound of the weights fails, and a fresh
  /// start may then get further.
  double Run() {
    const int count = static_cast<int>(best_->values.size());
    const std::unique_ptr<double, decltype(&lbfgs_free)> x(lbfgs_malloc(count), lbfgs_free);
    lbfgs_parameter_t options;
    lbfgs_parameter_init(&options);
    options.m = 20;
    options.epsilon = 1e-12;
    options.max_iterations = kMostIterations;
    options.max_linesearch = 50;
    options.linesearch = LBFGS_LINESEARCH_BACKTRACKING_WOLFE;
    for (int restart = 0; restart < kMostRestarts && slope_ > kTightSlope; ++restart) {
      for (int i = 0; i < count; ++i) x.get()[i] = CoordinateAt(i).FromValue(best_->values[i]);
      const double before = least_;
      lbfgs(count, x.get(), nullptr, Evaluate, Report, this, &options);
      if (failure_) std::rethrow_exception(failure_);
      if (!(least_ < before - 1e-9)) break;
    }
    best_->converged = slope_ <= kLooseSlope;
    return first_ - least_;
  }

  double LossAt(std::span<const double> values) const {
    std::vector<double> gradient(values.size());
    return LossAt(values, gradient);
  }

 private:
  double LossAt(std::span<const double> values, std::span<double> gradient) const {
    double loss = -objective_->Evaluate(values, gradient);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double distance = values[i] - objective_->unknowns()[i].start;
      loss += l2_ * distance * distance / 2;
      gradient[i] = (l2_ * distance) - gradient[i];
    }
    return loss;
  }

  Coordinate CoordinateAt(std::size_t i) const { return {&objective_->unknowns()[i]}; }

  double Loss(std::span<const double> x, std::span<double> gradient) {
    std::vector<double> values;
    for (const double own : x) values.push_back(CoordinateAt(values.size()).ToValue(own));
    const double loss = LossAt(values, gradient);
    double slope = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
      gradient[i] *= CoordinateAt(i).SlopeAt(values[i]);
      slope = std::max(slope, std::abs(gradient[i]));
    }
    if (!std::isfinite(loss)) return kInfinity;
    if (first_ == kInfinity) first_ = loss;
    slope /= std::sqrt(1 + std::abs(loss));
    // Near the end, the gradient tells points apart when the loss no longer does.
    if (loss < least_ || (loss < least_ + (1e-12 * std::abs(least_)) && slope < slope_)) {
      least_ = loss;
      slope_ = slope;
      best_->values = std::move(values);
    }
    return loss;
  }

  // No exception may pass through the library.

  static double Evaluate(void* instance, const double* x, double* gradient, int count,
                         double /*step*/) {
    auto& search = *static_cast<Search*>(instance);
    const auto size = static_cast<std::size_t>(count);
    try {
      if (!search.failure_) return search.Loss({x, size}, {gradient, size});
    } catch (...) {
      search.failure_ = std::current_exception();
    }
    return kInfinity;
  }

  static int Report(void* instance, const double* /*x*/, const double* /*gradient*/, double loss,
                    double /*x_norm*/, double /*gradient_norm*/, double /*step*/, int /*count*/,
                    int /*iteration*/, int /*evaluations*/) {
    auto& search = *static_cast<Search*>(instance);
    if (!search.objective_->is_sampled()) ++search.best_->iterations;
    if (!search.objective_->is_sampled() && search.watch_.Seconds() > 1) {
      const BudgetScope unmetered(nullptr);
      Log(LogLevel::kInfo, "learn: iteration {}, log likelihood {:.4f}", search.best_->iterations,
          -loss);
      search.watch_ = {};
    }
    return search.failure_ || search.slope_ <= kTightSlope ? 1 : 0;
  }

  Objective* objective_;
  double l2_;
  Maximum* best_;
  double first_ = kInfinity;
  double least_ = kInfinity;
  double slope_ = kInfinity;
  std::exception_ptr failure_;
  Stopwatch watch_;
};

/// A search that has run into the edge of the valid weights cannot slide along it. It then starts
/// again behind a barrier that fades.
void Climb(Objective& objective, double l2, Maximum& best) {
  const std::vector<double> start = best.values;
  Search(objective, l2, best).Run();
  if (best.converged) return;
  Maximum inside{start, best.iterations};
  for (const double strength : {1e-1, 1e-2, 1e-3, 1e-4, 1e-5}) {
    objective.set_barrier(strength);
    Search(objective, l2, inside).Run();
  }
  objective.set_barrier(0);
  if (Search(objective, l2, best).LossAt(inside.values) <
      Search(objective, l2, best).LossAt(best.values))
    best = inside;
}

/// A param that moves no weight at the start, as in `exp(a * b)` from 0, may stand on a saddle.
void LeaveSaddle(Objective& objective, double l2, Maximum& best) {
  for (const double sign : {1.0, -1.0}) {
    Maximum other = best;
    double nudge = 0.1;
    for (std::size_t i = 0; i < other.values.size(); ++i) {
      if (objective.unknowns()[i].reach == 0) other.values[i] += std::exchange(nudge, nudge * sign);
    }
    Search search(objective, l2, other);
    if (other.values == best.values || !std::isfinite(search.LossAt(other.values))) return;
    search.Run();
    if (search.LossAt(other.values) < search.LossAt(best.values) - 1e-6) best = other;
  }
}

/// Each draw gives a quadratic to maximise, so this is Newton's method with sampled derivatives.
void MaximiseByDraws(Objective& objective, double l2, double seconds, Maximum& found) {
  std::vector<std::vector<double>> settled;
  double last_gain = kInfinity;
  while (settled.size() < kSettledDraws && found.iterations < kMostDraws) {
    objective.DrawAt(found.values, ++found.iterations, seconds);
    Maximum next = found;
    const double gain = Search(objective, l2, next).Run();
    // Noise may gain a little for each param, and does not go on falling.
    const double most_noise = 0.05 * static_cast<double>(found.values.size());
    const bool is_noise =
        gain < 0.1 + (gain > last_gain / 2 ? most_noise : std::min(most_noise, 0.25));
    last_gain = gain;
    const bool is_clipped = objective.Distance(found.values, next.values) > kLongestStep;
    while (objective.Distance(found.values, next.values) > kLongestStep) {
      for (std::size_t i = 0; i < next.values.size(); ++i)
        next.values[i] = std::lerp(found.values[i], next.values[i], 0.8);
    }
    found.values = next.values;
    if (is_clipped && gain > 0.1) {
      settled.clear();
    } else if (is_noise || !settled.empty()) {
      settled.push_back(found.values);
    }
    Log(LogLevel::kInfo, "learn: draw {} promises a gain of {:.3g} in log likelihood",
        found.iterations, gain);
  }
  found.converged = settled.size() == kSettledDraws;
  for (std::size_t i = 0; found.converged && i < found.values.size(); ++i) {
    found.values[i] = 0;
    for (const std::vector<double>& values : settled) found.values[i] += values[i] / kSettledDraws;
  }
}

void MaximiseBySimplex(Objective& objective, double l2, Maximum& found) {
  const auto values_at = [&](std::span<const double> point) {
    std::vector<double> values;
    for (const double own : point)
      values.push_back(Coordinate{&objective.unknowns()[values.size()]}.ToValue(own));
    return values;
  };
  std::vector<double> point;
  for (const double value : found.values)
    point.push_back(Coordinate{&objective.unknowns()[point.size()]}.FromValue(value));
  const Search search(objective, l2, found);
  const auto loss = [&](std::span<const double> tried) {
    const double own = search.LossAt(values_at(tried));
    ++found.iterations;
    Log(found.iterations % 10 == 1 && !objective.is_exact() ? LogLevel::kInfo : LogLevel::kDebug,
        "learn: trial {} at {:.4g} has a squared error of {:.6g}", found.iterations,
        fmt::join(values_at(tried), ", "), own);
    return own;
  };
  const std::size_t count = point.size();
  found.converged = MinimiseBySimplex(loss, point,
                                      objective.is_exact() ? SimplexLimits{1, 1e-6, 1000 * count}
                                                           : SimplexLimits{2, 0.25, 30 * count});
  found.values = values_at(point);
}

}  // namespace

Maximum Maximise(Objective& objective, double l2, double seconds_per_draw) {
  Maximum found{.converged = true};
  for (const Objective::Unknown& unknown : objective.unknowns())
    found.values.push_back(unknown.start);
  if (found.values.empty()) return found;
  const Progress progress("learn", "iteration");
  if (objective.Distance(found.values, found.values) > 0 ||
      (!objective.is_sampled() &&
       !std::isfinite(Search(objective, l2, found).LossAt(found.values))))
    throw Error(ErrorCode::kWeight,
                "some weight has no derivative at the params' values, as sqrt(w) has none at 0; "
                "start from others");
  if (objective.is_by_marginals()) {
    MaximiseBySimplex(objective, l2, found);
  } else if (!objective.is_sampled()) {
    Climb(objective, l2, found);
    LeaveSaddle(objective, l2, found);
  } else {
    MaximiseByDraws(objective, l2, seconds_per_draw, found);
  }
  progress.Finish(found.iterations);
  return found;
}

}  // namespace mvdb
