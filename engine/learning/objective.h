#pragma once

#include <span>
#include <vector>

#include "engine/learning/labelled_model.h"
#include "index/learn/label_marginals.h"

namespace mvdb {

/// How well a model fits its labels, as a function of its params: by their log likelihood, or by
/// their marginals.
class Objective {
 public:
  /// One number to learn.
  struct Unknown {
    std::uint32_t param = 0;
    std::vector<Value> key;
    double start = 0;
    /// How much a log weight that reads it changes with it, as a root mean square; 0 if none does.
    double reach = 0;
    /// Whether a weight is this number alone, as odds or as a probability. It must then stay above
    /// 0, or between 0 and 1.
    bool is_odds = false;
    bool is_probability = false;
  };

  /// `labelled` is from LabelledPartitions. Throws if the start makes some weight hard.
  Objective(LabelledModel& model, const Lists<Factor>& labelled, const Settings& settings,
            bool by_marginals = false);

  /// Those that a weight near a label reads, by their params and keys.
  const std::vector<Unknown>& unknowns() const { return unknowns_; }

  /// Minus infinity where the values give some tuple no valid weight.
  double Evaluate(std::span<const double> values, std::span<double> gradient);

  /// Takes about `strength` times the size of each log weight off the likelihood, which keeps a
  /// search from the edge of the valid values.
  void set_barrier(double strength) { barrier_ = strength; }

  /// Takes `strength / 2` times the squared change of each log weight off the likelihood, shared
  /// among the weights that read a param. It is a ridge penalty on the predictions rather than on
  /// the coefficients, like Zellner's g-prior, so no linear change of a feature alters the fit.
  void set_penalty(double strength) { penalty_ = strength; }

  /// It then has no gradient, and needs no draws.
  bool is_by_marginals() const { return marginals_ != nullptr; }
  bool is_exact() const { return marginals_ ? marginals_->is_exact() : likelihood_->is_exact(); }
  bool is_sampled() const { return marginals_ ? !is_exact() : likelihood_->is_sampled(); }
  void DrawAt(std::span<const double> values, std::uint64_t seed, double seconds);
  /// The largest change of a log weight between two valid sets of values.
  double Distance(std::span<const double> from, std::span<const double> to);

 private:
  /// The weight of a tuple or a view tuple.
  struct Weight {
    Tape tape;
    /// The logarithm of the odds that it was grounded with.
    double base = 0;
    /// The place of its choice, if it is in one.
    std::optional<std::size_t> choice;
    /// Its shift at the start, and its share of the penalty.
    double start = 0;
    double share = 0;
  };
  struct Choice {
    std::vector<Tape> members;
    /// Whether the probabilities leave a chance of none, which the odds are relative to.
    bool has_rest = false;
  };

  std::optional<std::uint32_t> AddWeight(TupleRef tuple, TupleWeight grounded);
  std::optional<std::size_t> AddChoice(TupleRef tuple);
  void RequireSoftStart();
  void ListUnknowns();
  void SharePenalty();
  bool FindShifts(std::span<const double> values);
  void AddDerivatives(std::span<const double> slopes);

  LabelledModel* model_;
  const WeightTapes* tapes_;
  TapeEvaluator evaluator_;
  double barrier_ = 0;
  double penalty_ = 0;
  std::vector<Weight> weights_;
  std::vector<Choice> choices_;
  std::map<std::pair<const Relation*, Row>, std::size_t> choice_places_;
  std::vector<Unknown> unknowns_;
  // By the numbers of the tapes.
  std::vector<double> numbers_;
  std::vector<double> derivatives_;
  /// By unknown.
  std::vector<std::uint32_t> number_of_;
  // By weight, and by choice.
  std::vector<double> shifts_;
  std::vector<double> rests_;
  std::unique_ptr<LabelLikelihood> likelihood_;
  std::unique_ptr<LabelMarginals> marginals_;
};

}  // namespace mvdb
