#include "index/sampling/trader.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace mvdb {

Trader::Trader(NetworkState& state, Random& random, Ticker& ticker)
    : state_(&state), random_(&random), ticker_(&ticker) {
  const Network& network = *state.network;
  for (std::uint32_t variable = 0; variable < network.variables.size(); ++variable) {
    const auto first = std::ssize(partners_.items);
    for (const Network::Literal reader : network.readers[variable]) {
      const std::span<const Network::Literal> inputs = network.inputs[reader / 2];
      if (network.bans[reader / 2] == 0 || inputs.size() != 2 ||
          inputs[1] / 2 >= network.variables.size())
        continue;
      partners_.items.emplace_back(inputs[inputs[0] / 2 == variable ? 1 : 0] / 2, reader);
    }
    std::sort(partners_.items.begin() + first, partners_.items.end());
    partners_.Close();
    if (!partners_[variable].empty()) traders_.push_back(variable);
  }
}

/// Empty when the variable is free to flip alone, or is blocked in some other way.
Trader::Trade Trader::TradeOf(std::uint32_t variable) const {
  Trade trade;
  for (const auto& [partner, reader] : partners_[variable]) {
    const bool blocks = state_->falses[reader / 2] == 1 && state_->values[variable] == reader % 2;
    if (!blocks || (!trade.empty() && trade.back() == partner)) continue;
    if (trade.size() == 2) return {};
    trade.push_back(partner);
  }
  if (trade.size() == 2) {
    const auto others = partners_[trade[1]];
    auto other = others.begin();
    for (const auto& [partner, reader] : partners_[trade[0]]) {
      while (other != others.end() && other->first < partner) ++other;
      if (other == others.end() || other->first != partner || partner == variable) continue;
      trade.push_back(partner);
      break;
    }
    if (trade.size() == 2) return {};
  }
  if (!trade.empty()) trade.push_back(variable);
  std::ranges::sort(trade);
  return trade;
}

double Trader::WaysToPick(const Trade& trade) const {
  return static_cast<double>(std::ranges::count_if(
      trade, [&](std::uint32_t variable) { return TradeOf(variable) == trade; }));
}

void Trader::Try(const Trade& trade, double sharpness) {
  const double before = state_->energy;
  const double ways_there = WaysToPick(trade);
  for (const std::uint32_t variable : trade) state_->Flip(variable);
  if (state_->violations == 0 &&
      random_->Uniform() * ways_there <
          WaysToPick(trade) * std::exp(sharpness * (state_->energy - before)))
    return;
  for (const std::uint32_t variable : trade) state_->Flip(variable);
  state_->energy = before;
}

/// A trade costs some twenty times a variable's turn in the sweep, so few are tried.
void Trader::Step(double sharpness) {
  constexpr std::size_t kFewestTries = 16;
  for (std::size_t tries = std::max(traders_.size() / 16, std::min(traders_.size(), kFewestTries));
       tries > 0; --tries) {
    const std::uint32_t variable = traders_[random_->Below(traders_.size())];
    ticker_->Tick(partners_[variable].size());
    if (const Trade trade = TradeOf(variable); !trade.empty()) Try(trade, sharpness);
  }
}

}  // namespace mvdb
