#pragma once

#include <map>
#include <mutex>
#include <span>
#include <vector>

#include "base/containers.h"
#include "base/datum.h"
#include "query/program/program.h"

namespace mvdb {

/// The weight of one tuple as a function of the params alone, in postfix order. All else in it has
/// been worked out.
struct Tape {
  struct Node {
    /// A kParam is `value` times the number at `index`.
    Op op = Op::kConstant;
    std::uint32_t index = 0;
    double value = 0;

    bool operator==(const Node&) const = default;
  };

  std::span<const Node> nodes;
  bool is_probability = false;

  bool is_constant() const { return nodes.size() == 1 && nodes[0].op == Op::kConstant; }
};

/// The tapes of a model's weights, kept while it is grounded for learning. Threads may add at once.
class WeightTapes {
 public:
  /// One number to learn: a param and a key.
  using Name = std::pair<std::uint32_t, std::vector<Datum>>;

  std::uint32_t NumberOf(Name name);
  /// Returns the tag of the first; the others follow.
  Datum Add(const Lists<Tape::Node>& tapes, bool is_probability);

  // Nothing is being added while these are called.
  Tape operator[](Datum tag) const;
  bool AreSame(Datum one, Datum other) const;
  const std::map<Name, std::uint32_t>& numbers() const { return numbers_; }

 private:
  std::mutex mutex_;
  std::map<Name, std::uint32_t> numbers_;
  Lists<Tape::Node> tapes_;
  std::vector<bool> is_probability_;
};

/// Evaluates tapes, with their derivatives by a pass backwards. For one thread.
class TapeEvaluator {
 public:
  /// The parts of a weight may be far beyond a double, as in `1 / (1 + exp(-2000 * w))`.
  using Real = long double;

  /// The logarithm of the tape's value, or with `as_odds` of the odds of that probability. It is
  /// not finite for a weight that is hard or no weight at all.
  double LogOf(Tape tape, std::span<const double> numbers, bool as_odds);

  /// Adds `factor` times the derivative of the last logarithm.
  void AddDerivative(double factor, std::span<double> gradient) {
    AddOfNode(top_, factor * slope_, gradient);
  }
  /// The same for the value itself.
  void AddDerivativeOfValue(double factor, std::span<double> gradient) {
    AddOfNode(values_.size() - 1, factor, gradient);
  }

 private:
  double LogOddsNearOne(std::span<const double> numbers) const;
  void AddOfNode(std::size_t top, Real factor, std::span<double> gradient);

  Tape tape_;
  // By node: its value, where its subtree starts, and its derivative.
  std::vector<Real> values_;
  std::vector<std::size_t> starts_;
  std::vector<Real> adjoints_;
  /// The logarithm changes with this node, by this much.
  std::size_t top_ = 0;
  Real slope_ = 0;
};

}  // namespace mvdb
