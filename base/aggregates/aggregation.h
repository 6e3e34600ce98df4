#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "base/lineage.h"
#include "base/numbers/scaled.h"

namespace mvdb {

/// The aggregates of one group as `query` tells them to `index`. Each term that holds in a world
/// brings an amount to each part. The *state* of the world is what they make together, starting
/// from zeros.
struct Aggregation {
  /// Wide enough for the exact sum of floats in fixed point.
  using Amount = __int128_t;

  struct Part {
    /// Whether it keeps the largest amount, rather than their sum.
    bool is_max = false;
    /// A sum stops here. That is only below its total if no amount is negative.
    Amount cap = Amount{1} << 126;

    Amount Combine(Amount a, Amount b) const {
      return is_max ? std::max(a, b) : std::min(a + b, cap);
    }
  };

  std::span<const Amount> AmountsOf(std::size_t term) const {
    return std::span(amounts).subspan(term * parts.size(), parts.size());
  }

  /// A bound on the number of its states.
  double MostStates() const;

  std::vector<Part> parts;
  /// Distinct.
  std::vector<Formula> terms;
  std::vector<Amount> amounts;
};

/// A weight for each of some states of an aggregation, which must outlive it.
class Distribution {
 public:
  /// More states than this are refused.
  static constexpr std::size_t kMostStates = 1 << 21;

  explicit Distribution(const Aggregation& aggregation) : aggregation_(&aggregation) {}
  /// The one state of no term.
  static Distribution Start(const Aggregation& aggregation, Scaled weight = Scaled::One());
  /// That of one term.
  static Distribution Of(const Aggregation& aggregation, std::size_t term, Mass mass);

  /// The states ascend.
  std::size_t size() const { return weights_.size(); }
  std::span<const Aggregation::Amount> StateAt(std::size_t index) const {
    return std::span(states_).subspan(index * aggregation_->parts.size(),
                                      aggregation_->parts.size());
  }
  Scaled WeightAt(std::size_t index) const { return weights_[index]; }
  /// Whether it has one sum, whose states are consecutive, as a count's are. It is not empty.
  bool IsRun() const;

  /// With `amounts` brought to each state, and each weight multiplied.
  Distribution Shifted(std::span<const Aggregation::Amount> amounts, Scaled factor) const;
  /// That of either of two cases.
  friend Distribution operator+(const Distribution& a, const Distribution& b);
  /// That of two independent sets of terms together.
  friend Distribution operator*(const Distribution& a, const Distribution& b);

  /// The state is not below the last.
  void Append(std::span<const Aggregation::Amount> state, Scaled weight);

  /// Scales the weights to a sum of 1.
  void Normalize();
  /// Drops the states whose probability no double could show, however many were added up.
  void Trim();

 private:
  Distribution Convolved(const Distribution& other, std::size_t begin, std::size_t end) const;

  Distribution ConvolvedRuns(const Distribution& other) const;
  Distribution Maximum(const Distribution& other) const;

  const Aggregation* aggregation_;
  std::vector<Aggregation::Amount> states_;
  std::vector<Scaled> weights_;
};

/// The distribution of many independent sets of terms together.
class Convolution {
 public:
  /// With `trims`, the weights are probabilities, and negligible states are dropped on the way.
  Convolution(const Aggregation& aggregation, bool trims)
      : aggregation_(&aggregation), trims_(trims), pending_{Distribution::Start(aggregation)} {}

  void Add(Distribution part);
  Distribution Finish();

 private:
  void JoinLastTwo();

  const Aggregation* aggregation_;
  bool trims_;
  /// Small parts are joined first, so that a long distribution is rewritten less often.
  std::vector<Distribution> pending_;
};

}  // namespace mvdb
