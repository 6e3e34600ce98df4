#pragma once

#include <functional>
#include <optional>
#include <string>

#include "index/obdd/synthesizer.h"
#include "index/order/width_estimate.h"
#include "mvdb/error.h"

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

  OrderSearch(const Circuit& circuit, Synthesizer& synthesizer, Budget& budget)
      : circuit_(&circuit), synthesizer_(&synthesizer), budget_(&budget) {}

  /// Adds one candidate. A `trusted` one is known to give a diagram of constant width.
  void Offer(Order order, bool trusted = false);

  /// Adds the candidates of orders.h, until one is narrow.
  void OfferStructural(const Adapt& adapt = {});

  /// Adds the best candidate, annealed, if building it would take long enough to repay that.
  void OfferAnnealed();

  /// That of the best candidate.
  double estimated_nodes() const { return candidates_.at(0).estimate.nodes; }
  bool HasNarrow() const;
  /// An estimate is about right only for soft conjunctions of variables.
  bool MayBeatEstimate() const;
  /// Whether the estimate is so large that only a short trial is worth its time.
  bool IsHopeless() const;

  // These leave the diagram in the synthesizer.
  /// Only if some candidate gives a diagram that is linear in the circuit.
  std::optional<NodeId> BuildIfLinear();
  /// Only if that is cheaper than `nodes` nodes, and never at more than a fraction of their cost.
  std::optional<NodeId> BuildIfBelow(double nodes);
  /// Throws ObddTooLarge once it is clear that no candidate fits the budget.
  NodeId Build(std::uint64_t trial_steps);
  /// The order of the diagram, or of the last attempt.
  const Order& order() const { return candidates_.at(chosen_).order; }

  /// ", estimated width 2^60", or nothing before there is an estimate.
  std::string DescribeWidth() const;

 private:
  struct Candidate {
    Order order;
    WidthEstimate estimate;
    bool trusted;
  };

  std::optional<NodeId> Probe(std::size_t candidate, std::uint64_t allowance, std::int64_t width);
  NodeId Race();
  WidthEstimate Project() const;
  void RequireFit(WidthEstimate estimate, double margin) const;

  const Circuit* circuit_;
  Synthesizer* synthesizer_;
  Budget* budget_;
  std::vector<Candidate> candidates_;
  std::size_t chosen_ = 0;
};

/// Whether it has adders or a recursion, of whose diagrams an estimate says little.
bool IsDeep(const Circuit& circuit);

/// The error for a circuit that fits neither as an OBDD, if that was tried, nor as `plan`, if there
/// is one. It names a setting only where raising it could work.
Error Refusal(const std::optional<ObddTooLarge>& failure, const TreePlan* plan, bool keeps_messages,
              const Budget& budget);

}  // namespace mvdb
