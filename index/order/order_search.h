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
/// The first candidate with a narrow estimate wins at once. If all look wide, each is tried with an
/// allowance linear in the circuit, since hard constraints can make a wide estimate a narrow
/// diagram. Failing that, the best estimate gets the whole budget, unless it is far beyond the
/// budget and there is no hard constraint that could make it wrong.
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

  /// Leaves the diagram in the synthesizer. Throws ObddTooLarge when no candidate fits the budget.
  NodeId Build();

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

  bool HasNarrow() const;
  std::optional<NodeId> Probe(std::size_t candidate);

  const Circuit* circuit_;
  Synthesizer* synthesizer_;
  Budget* budget_;
  std::vector<Candidate> candidates_;
  std::size_t chosen_ = 0;
};

/// The error for a diagram past its budget: "needs more than ...", with the setting to raise.
Error ToError(const ObddTooLarge& failure, const Budget& budget);

}  // namespace mvdb
