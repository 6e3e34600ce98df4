#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "build.h"

namespace mvdb {

/// `data` and `frames` serve the labels file too. Without `data`, its paths start from its own
/// folder.
struct ScoreOptions : BuildOptions {
  /// As `model_text` is for the model.
  std::optional<std::string> labels_text;
};

struct LearnOptions : ScoreOptions {
  /// Stands for a slight penalty on the change in the log weights, which is the same whatever the
  /// units or the offset of a feature.
  static constexpr double kAutomatic = std::numeric_limits<double>::lowest();

  /// Half of this times each param's squared distance from its start is taken off the likelihood.
  double l2 = kAutomatic;
  /// Whether labels that contradict hard views or each other are left out, and are not an error.
  bool drop_conflicts = false;

  enum class Objective : std::uint8_t {
    /// The marginals where a label touches a clustering, and otherwise the likelihood.
    kAutomatic,
    /// The probability of all the labels together.
    kLikelihood,
    /// The squared error of each label's own probability.
    kMarginals
  };
  Objective objective = Objective::kAutomatic;
};

struct FittedParam {
  /// Such as `bias` or `trust("web")`.
  std::string name;
  double start = 0;
  double value = 0;
  /// Unset if the labels do not determine it.
  std::optional<double> standard_error;
};

struct Fit {
  std::vector<FittedParam> params;
  /// Of all the labels together, without the penalty. Unset if the fit is not exact.
  std::optional<double> log_likelihood;
  std::uint64_t iterations = 0;
  bool converged = false;
  /// False if it rests on sampling.
  bool exact = true;
  /// The labelled candidates; the tuples observed true that are none; and the labels that were
  /// dropped.
  std::uint64_t observed = 0;
  std::uint64_t not_candidates = 0;
  std::uint64_t conflicts = 0;
  std::vector<std::string> warnings;
  /// The model's own text with the fitted values.
  std::string model;
  /// Set for a fit by marginals, which has no likelihood and no standard errors: their mean squared
  /// error.
  std::optional<double> brier;
};

/// Fits every param of a model to a labels file. With an empty path and no `labels_text`, the
/// labels are the model's own `observe` statements.
MVDB_EXPORT Fit learn(const std::filesystem::path& model, const std::filesystem::path& labels,
                      const LearnOptions& options = {});

/// The labelled candidates whose probabilities lie in one tenth of the range.
struct CalibrationBin {
  std::uint64_t count = 0;
  /// Their mean probability, and the share that is true. Unset if there are none.
  std::optional<double> probability;
  std::optional<double> rate;
};

struct Figures {
  /// Means over the labelled candidates.
  double log_loss = 0;
  double brier = 0;
  /// Of the tuples above 0.5. A true tuple that is no candidate is a miss, and a share of nothing
  /// is 0.
  double precision = 0;
  double recall = 0;
  double f1 = 0;
  std::vector<CalibrationBin> calibration;
};

/// Of the clusters of the most likely world, over all labelled pairs, candidates or not.
struct ClusterFigures {
  double precision = 0;
  double recall = 0;
  double f1 = 0;
};

struct Score : Figures {
  Figures without_views;
  std::uint64_t observed = 0;
  std::uint64_t not_candidates = 0;
  bool exact = true;
  std::vector<std::string> warnings;
  /// Set if some label is on a clustering.
  std::optional<ClusterFigures> clusters;
};

/// Compares a model's marginals with labels, which are not used as evidence.
MVDB_EXPORT Score score(const std::filesystem::path& model, const std::filesystem::path& labels,
                        const ScoreOptions& options = {});

}  // namespace mvdb
