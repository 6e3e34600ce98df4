#include "engine/learning/standard_errors.h"

#include <Eigen/Eigenvalues>
#include <cmath>

#include "base/log.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

constexpr Eigen::Index kMostUnknowns = 2000;
constexpr double kMostSteps = 3e10;
/// In units of log weight, as all below.
constexpr double kStep = 1e-4;
/// Information below this is rounding, by itself or as a share of what each unknown has alone.
constexpr double kLeastInformation = 1e-10;
constexpr double kLeastShare = 1e-7;
constexpr double kLargestUsefulError = 20;
/// Where labels are fitted perfectly, Newton's step stays about 1 however far it has gone.
constexpr double kLongestLastStep = 0.25;

/// How far an unknown moves to change a log weight by about 1.
double UnitOf(const Objective::Unknown& unknown, double value) {
  if (unknown.is_probability) return value * (1 - value);
  return unknown.is_odds ? value : (std::isnormal(unknown.reach) ? 1 / unknown.reach : 1);
}

bool FallsBothWays(Objective& objective, std::span<const double> values,
                   const Eigen::VectorXd& move) {
  std::vector<double> gradient(values.size());
  const auto at = [&](double sign) {
    const Eigen::VectorXd far =
        Eigen::Map<const Eigen::VectorXd>(values.data(), move.size()) + sign * move;
    return objective.Evaluate({far.data(), values.size()}, gradient);
  };
  return std::ranges::all_of(std::array{at(1), at(-1)}, [peak = at(0)](double far) {
    return std::isfinite(far) && far < peak - 0.5;
  });
}

/// The curvature along a direction that looks flat, or 0 if it is. A feature far from 0, such as a
/// Unix time, gives a slight one. Unlike rounding, or a ridge that bends, it is the same near and
/// far.
double SlightCurvature(Objective& objective, std::span<const double> values,
                       const Eigen::VectorXd& direction) {
  const auto slope_at = [&](double step) {
    const Eigen::VectorXd near =
        Eigen::Map<const Eigen::VectorXd>(values.data(), direction.size()) + step * direction;
    Eigen::VectorXd gradient(direction.size());
    const double value =
        objective.Evaluate({near.data(), values.size()}, {gradient.data(), values.size()});
    return std::isfinite(value) ? gradient.dot(direction) : std::nan("");
  };
  const auto within = [&](double step) { return (slope_at(-step) - slope_at(step)) / (2 * step); };
  const double far = within(1);
  return far > 1e-13 && std::abs(within(0.1) - far) < far / 10 ? far : 0;
}

}  // namespace

std::vector<Certainty> FindCertainties(Objective& objective, std::span<const double> values) {
  const auto count = static_cast<Eigen::Index>(values.size());
  Eigen::VectorXd units(count);
  for (Eigen::Index i = 0; i < count; ++i) units[i] = UnitOf(objective.unknowns()[i], values[i]);
  const auto gradient_at = [&](Eigen::Index moved, double step) -> std::optional<Eigen::VectorXd> {
    std::vector<double> near(values.begin(), values.end());
    near[moved] += step * units[moved];
    Eigen::VectorXd gradient(count);
    if (!std::isfinite(objective.Evaluate(near, {gradient.data(), values.size()})))
      return std::nullopt;
    return gradient.cwiseProduct(units);
  };
  if (count == 0 || count > kMostUnknowns) return {};
  const std::uint64_t work = WorkDone();
  const Eigen::VectorXd gradient = gradient_at(0, 0).value_or(Eigen::VectorXd::Zero(count));
  if (2 * static_cast<double>(WorkDone() - work) * static_cast<double>(count) > kMostSteps)
    return {};

  Progress progress("standard errors", "param");
  std::vector<Certainty> certainties(values.size());
  Eigen::MatrixXd information = Eigen::MatrixXd::Zero(count, count);
  Eigen::VectorXd scales = Eigen::VectorXd::Zero(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const auto below = gradient_at(i, -kStep);
    const auto above = gradient_at(i, kStep);
    if (below && above) information.col(i) = (*below - *above) / (2 * kStep);
    if (information(i, i) > kLeastInformation) scales[i] = 1 / std::sqrt(information(i, i));
    const bool has_run_away =
        !below || !above || std::abs(values[i] - objective.unknowns()[i].start) > 5 * units[i];
    if (scales[i] == 0)
      certainties[i].flaw =
          has_run_away ? Certainty::Flaw::kUnbounded : Certainty::Flaw::kUndetermined;
    progress.Advance(1);
  }

  const Eigen::MatrixXd scaled = scales.asDiagonal() * information * scales.asDiagonal();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver((scaled + scaled.transpose()) / 2);
  Eigen::ArrayXd curvatures = solver.eigenvalues().array();
  for (Eigen::Index i = 0; i < count && curvatures[i] < kLeastShare; ++i)
    curvatures[i] = SlightCurvature(
        objective, values, solver.eigenvectors().col(i).cwiseProduct(scales).cwiseProduct(units));
  const Eigen::ArrayXd is_flat = (curvatures == 0).cast<double>();
  const Eigen::ArrayXd inverses = (1 - is_flat) / (curvatures + is_flat);
  const Eigen::ArrayXd pulls =
      (solver.eigenvectors().transpose() * gradient.cwiseProduct(scales)).array();
  for (Eigen::Index i = 0; i < count; ++i) {
    if (scales[i] == 0) continue;
    const Eigen::ArrayXd shares = solver.eigenvectors().row(i).transpose().array();
    if ((shares.square() * is_flat).sum() > 1e-6) {
      certainties[i].flaw = Certainty::Flaw::kUndetermined;
      continue;
    }
    const double error = scales[i] * std::sqrt((shares.square() * inverses).sum());
    const double step = scales[i] * (shares * inverses * pulls).sum();
    certainties[i].standard_error = error * units[i];
    if (error < kLargestUsefulError && (!objective.is_exact() || std::abs(step) < kLongestLastStep))
      continue;
    // It is suspect. A peak would show as a fall well beyond it, with the others following as they
    // must.
    const Eigen::VectorXd profile =
        (solver.eigenvectors() * (shares * inverses).matrix()).cwiseProduct(scales);
    const Eigen::VectorXd move = profile / profile[i] * std::max(4 * error, 4 * std::abs(step));
    if (!objective.is_exact() || !FallsBothWays(objective, values, move.cwiseProduct(units)))
      certainties[i].flaw = Certainty::Flaw::kUnbounded;
  }
  return certainties;
}

}  // namespace mvdb
