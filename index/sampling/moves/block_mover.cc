#include "index/sampling/moves/block_mover.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

using enum NetworkState::Truth;

std::ptrdiff_t NodesAllowed(std::size_t block_size) {
  return 96 + (8 * static_cast<std::ptrdiff_t>(block_size));
}

}  // namespace

BlockMover::BlockMover(const Network& network, const SolvedGroups& solved, Random& random)
    : network_(&network), random_(&random), reached_(network_->node_count()) {
  for (std::uint32_t variable = 0; variable < network_->variables.size(); ++variable) {
    if (network_->under_strong[variable] && !solved.is_cheap[variable]) seeds_.push_back(variable);
  }
}

void BlockMover::Step(NetworkState& state, double beta) {
  state_ = &state;
  beta_ = beta;
  if (seeds_.empty()) return;
  // Blocks get about the time of the sweep; on a small network, where that is nothing, more.
  const auto sweep = static_cast<double>(network_->readers.items.size());
  for (credit_ += std::max(sweep / 2, std::min(20 * sweep, 1e4)); credit_ > 0;) {
    Grow();
    double readers = 0;
    for (const std::uint32_t variable : block_)
      readers += static_cast<double>(network_->readers[variable].size());
    const auto size = static_cast<double>(block_.size());
    const double work =
        std::min(std::exp2(size + 1), static_cast<double>(NodesAllowed(block_.size()))) * readers /
        size;
    credit_ -= work;
    Tick(static_cast<std::size_t>(work));
    Resample();
  }
}

/// Breadth first, to a size that doubles with probability one half, so each scale gets equal work.
void BlockMover::Grow() {
  std::size_t size = 4;
  while (size < tuning.largest_block && random_->Below(2) == 0) size *= 2;
  block_.clear();
  std::vector<std::uint32_t> nodes;
  const auto reach = [&](std::uint32_t node) {
    if (reached_[node] || !network_->under_strong[node]) return false;
    reached_[node] = true;
    nodes.push_back(node);
    if (node < network_->variables.size()) block_.push_back(node);
    return true;
  };
  const auto reach_all = [&](std::span<const Network::Literal> literals, auto then) {
    const std::size_t first = literals.empty() ? 0 : random_->Below(literals.size());
    for (std::size_t i = 0; i < literals.size() && block_.size() < size; ++i) {
      if (const std::uint32_t node = literals[(first + i) % literals.size()] / 2; reach(node))
        then(node);
    }
  };
  const auto reach_inputs = [&](std::uint32_t gate) {
    reach_all(network_->inputs[gate], [](std::uint32_t) {});
  };
  reach(seeds_[random_->Below(seeds_.size())]);
  for (std::size_t next = 0; next < nodes.size() && block_.size() < size; ++next) {
    reach_inputs(nodes[next]);
    reach_all(network_->readers[nodes[next]], reach_inputs);
  }
  for (const std::uint32_t node : nodes) reached_[node] = false;
}

void BlockMover::Resample() {
  std::vector<Truth> values;
  state_->opened.clear();
  for (const std::uint32_t variable : block_) {
    values.push_back(state_->values[variable]);
    state_->Set(variable, kUnknown);
  }
  std::vector<std::pair<std::uint32_t, Truth>> sliced;
  if (random_->Below(2) == 0) sliced.swap(state_->opened);
  for (const auto& [node, value] : sliced) Slice(node, value);

  const double energy = state_->energy;
  Draw draw{NodesAllowed(block_.size())};
  Enumerate(0, draw);
  state_->energy = energy;
  if (draw.nodes_left >= 0) values = std::move(draw.chosen);

  for (const auto& [node, value] : sliced) {
    state_->energies[node] = network_->energies[node];
    state_->bans[node] = network_->bans[node];
  }
  for (std::size_t i = 0; i < block_.size(); ++i) state_->Set(block_[i], values[i]);
}

/// Replaces a gate's weight by nothing, or by the demand that it keep the value that it favours.
void BlockMover::Slice(std::uint32_t node, Truth value) {
  const double energy = beta_ * std::exchange(state_->energies[node], 0);
  const bool is_favoured = (value == kTrue) == (energy > 0);
  if (is_favoured && random_->Uniform() >= std::exp(-std::abs(energy)))
    state_->bans[node] |= value == kTrue ? 1U << kFalse : 1U << kTrue;
}

/// Each world found replaces the chosen one with its share of the weight so far.
void BlockMover::Enumerate(std::size_t depth, Draw& draw) {
  if (depth == block_.size()) {
    const double energy = beta_ * state_->energy;
    draw.log_total =
        std::max(draw.log_total, energy) + std::log1p(std::exp(-std::abs(draw.log_total - energy)));
    if (random_->Uniform() >= std::exp(energy - draw.log_total)) return;
    draw.chosen.clear();
    for (const std::uint32_t variable : block_) draw.chosen.push_back(state_->values[variable]);
    return;
  }
  for (const Truth value : {kFalse, kTrue}) {
    if (--draw.nodes_left < 0) break;
    state_->Set(block_[depth], value);
    if (state_->violations == 0) Enumerate(depth + 1, draw);
  }
  state_->Set(block_[depth], kUnknown);
}

}  // namespace mvdb
