#pragma once

#include <functional>
#include <optional>

#include "index/learn/partition_function.h"

namespace mvdb {

/// The `view` of a factor that is a label. It is hard, and its `row` is the label's place.
inline constexpr std::uint32_t kLabelView = ~std::uint32_t{0};

/// The partitions that the model has with labels as hard factors, less those without any label.
Lists<Factor> LabelledPartitions(GroundModel& model, std::vector<Factor> factors,
                                 std::span<const Formula> labels);

/// The log probability of some labels together, as a function of the shifts of some log weights.
///
/// It is the log weight of the worlds that meet the labels, less that of all worlds, and only
/// partitions with a label do not cancel. So its derivative by a log weight is the marginal given
/// the labels, less the marginal without them.
class LabelLikelihood {
 public:
  /// The place of the shift for a variable's weight or a factor's, if it has one.
  struct ShiftIndexes {
    std::function<std::optional<std::uint32_t>(VariableId)> of_variable;
    std::function<std::optional<std::uint32_t>(const Factor&)> of_factor;
  };

  /// `labelled` is from LabelledPartitions. `indexes` is asked once for each weight, and on this
  /// thread.
  LabelLikelihood(GroundModel& model, const Lists<Factor>& labelled, const ShiftIndexes& indexes,
                  const Settings& settings, Budget& budget);

  double Evaluate(std::span<const double> shifts, std::span<double> gradient);

  /// If not, Evaluate holds only near the shifts that DrawAt was last given, and up to a constant.
  bool is_exact() const;
  bool is_sampled() const;
  void DrawAt(std::span<const double> shifts, std::uint64_t seed, double seconds);

 private:
  /// One term of the sum.
  struct Part {
    /// 1 with the labels, and -1 without.
    double sign = 1;
    std::vector<Factor> factors;
    std::vector<WeightParameter> parameters;
    std::unique_ptr<PartitionFunction> function;
    std::vector<double> marginals;
    double log_weight = 0;
  };

  void AddParts(GroundModel& model, const Lists<Factor>& labelled, const ShiftIndexes& indexes);

  unsigned threads_;
  std::vector<Part> parts_;
  /// Where the parts of each task end.
  std::vector<std::size_t> task_ends_;
  /// The parameters that only labels touch, and their priors.
  std::vector<std::pair<std::uint32_t, Mass>> untied_;
};

}  // namespace mvdb
