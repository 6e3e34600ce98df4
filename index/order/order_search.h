#pragma once

#include <functional>
#include <optional>
#include <string>

#include "index/obdd/synthesizer.h"
#include "index/order/width_estimate.h"

namespace mvdb {

/// Chooses a variable order among candidates, and builds the circuit's OBDD under it.
///
/// An estimate is an upper bound, and hard constraints or disjunctions can make a diagram far
/// smaller. So a wide estimate is put to a short trial, and a long attempt goes on only while what
/// it has built so far says that the whole will fit.
class OrderSearch {
 public:
  /// Turns a candidate into the orders that the caller can use.
  using Adapt = std::function<std::vector<Order>(Order)>;

  OrderSearch(const Circuit& circuit, Synthesizer& synthesizer, Budget& budget);

  /// Adds one candidate. A `trusted` one is known to give a diagram of constant width.
  void Offer(Order order, bool trusted = false);

  /// Adds the candidates of orders.h, until one is narrow.
  void OfferStructural(const Adapt& adapt = {});

  /// That of the best candidate.
  double estimated_nodes() const { return candidates_.at(0).estimate.nodes; }
  /// Whether the estimate promises a diagram that is narrow, or has at most `nodes`.
  bool Promises(double nodes) const;
  /// An estimate is about right only for soft conjunctions of variables.
  bool MayBeatEstimate() const;
  /// Whether the estimate is so large that only a short trial is worth its time.
  bool IsHopeless() const;
  /// Whether a short trial could show the estimate wrong.
  bool IsWorthATrial() const { return MayBeatEstimate() && !(IsHopeless() && is_deep_); }
  bool is_deep() const { return is_deep_; }
  /// What every trial gets besides its own steps, since even a narrow diagram takes that long.
  double linear_steps() const { return 64 * size(); }

  // These leave the diagram in the synthesizer, and give nothing once `steps` are spent.

  /// In the best order.
  std::optional<NodeId> Build(StepBudget steps) { return BuildIn(0, {steps}); }
  /// Only if some candidate gives a diagram that is linear in the circuit.
  std::optional<NodeId> BuildIfLinear(StepBudget steps);
  /// Only if that is cheaper than `nodes` nodes, and never at more than a fraction of their cost.
  std::optional<NodeId> BuildIfBelow(double nodes, StepBudget steps);
  /// Gives up as soon as trials of about `trial_steps` show that no candidate fits the budget.
  std::optional<NodeId> BuildByTrials(double trial_steps, StepBudget steps);

  /// The order of the diagram, or of the last attempt.
  const Order& order() const { return candidates_.at(chosen_).order; }

  /// ", estimated width 2^60", or nothing before there is an estimate.
  std::string DescribeWidth() const;
  /// Why the last attempt failed, or its layout with that `overflow`. It names a setting only where
  /// raising it could work.
  std::string WhyNot(Overflow overflow = Overflow::kNone) const;

 private:
  struct Candidate {
    Order order;
    WidthEstimate estimate;
    bool trusted;
  };

  bool HasNarrow() const;
  double size() const { return static_cast<double>(circuit_->size()); }
  std::optional<NodeId> BuildIn(std::size_t candidate, const ObddLimits& limits);
  std::optional<NodeId> Race(StepBudget steps);
  WidthEstimate Project() const;
  bool MayFit(WidthEstimate estimate, double margin);

  const Circuit* circuit_;
  Synthesizer* synthesizer_;
  Budget* budget_;
  bool is_deep_;
  std::vector<Candidate> candidates_;
  std::size_t chosen_ = 0;
  Overflow overflow_ = Overflow::kNone;
  /// What the diagram that did not fit was expected to take, if that is known.
  double needed_nodes_ = 0;
};

/// Whether it has adders or a recursion, of whose diagrams an estimate says little.
bool IsDeep(const Circuit& circuit);

}  // namespace mvdb
