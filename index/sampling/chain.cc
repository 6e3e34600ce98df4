#include "index/sampling/chain.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace mvdb {
namespace {

constexpr std::size_t kLargestBlock = 4096;

std::ptrdiff_t NodesAllowed(std::size_t block_size) {
  return 96 + (8 * static_cast<std::ptrdiff_t>(block_size));
}

}  // namespace

Chain::Chain(const Network& network, const std::vector<bool>& start, std::uint64_t seed,
             Budget& budget)
    : network_(&network),
      random_(seed),
      ticker_(budget),
      memory_(budget),
      values_(network.wire_count(), kUnknown),
      falses_(network.wire_count()),
      unknowns_(network.wire_count()),
      energies_(network.energies),
      bans_(network.bans),
      reached_(network.wire_count()) {
  memory_.Cover(BytesOf(values_, falses_, unknowns_, energies_, bans_));
  for (std::size_t wire = 0; wire < network.wire_count(); ++wire)
    unknowns_[wire] = static_cast<std::uint32_t>(network.inputs[wire].size());
  for (std::uint32_t variable = 0; variable < start.size(); ++variable) {
    Set(variable, start[variable] ? kTrue : kFalse);
    if (network.under_strong[variable]) seeds_.push_back(variable);
  }
}

/// The recursion is as deep as the model's rules read one another.
void Chain::Set(std::uint32_t wire, Truth value) {
  const Truth old = std::exchange(values_[wire], value);
  energy_ += energies_[wire] * ((value == kTrue ? 1 : 0) - (old == kTrue ? 1 : 0));
  violations_ += ((bans_[wire] >> value) & 1) - ((bans_[wire] >> old) & 1);
  const int unknowns = (value == kUnknown ? 1 : 0) - (old == kUnknown ? 1 : 0);
  for (const Network::Literal reader : network_->readers[wire]) {
    const std::uint32_t gate = reader / 2;
    const std::uint32_t failing = reader % 2;
    falses_[gate] += (value == failing ? 1 : 0) - (old == failing ? 1 : 0);
    unknowns_[gate] += unknowns;
    const Truth next = falses_[gate] > 0 ? kFalse : (unknowns_[gate] > 0 ? kUnknown : kTrue);
    if (next == values_[gate]) continue;
    if (next == kUnknown && network_->IsStrong(gate)) opened_.emplace_back(gate, values_[gate]);
    Set(gate, next);
  }
}

/// What flipping would add to the energy; minus infinity if it would break a hard factor.
double Chain::GainOfFlip(std::uint32_t variable) {
  if (bans_[variable] != 0) return -kInfinity;
  const Truth value = values_[variable];
  double gain = value == kTrue ? -energies_[variable] : energies_[variable];
  for (const Network::Literal reader : network_->readers[variable]) {
    const std::uint32_t gate = reader / 2;
    const std::uint32_t fails = value == reader % 2 ? 1 : 0;
    if (falses_[gate] != fails) [[likely]]
      continue;
    if (bans_[gate] != 0 && network_->inputs[gate].back() / 2 < network_->variables.size())
      return -kInfinity;
    gain += fails != 0 ? energies_[gate] : -energies_[gate];
    if (bans_[gate] == 0 && network_->readers[gate].empty()) continue;
    // The change runs on through other gates, so it is tried out.
    const double before = energy_;
    Set(variable, value == kTrue ? kFalse : kTrue);
    gain = violations_ > 0 ? -kInfinity : energy_ - before;
    Set(variable, value);
    energy_ = before;
    break;
  }
  return gain;
}

void Chain::Resample(std::uint32_t variable) {
  ticker_.Tick(1 + (network_->readers[variable].size() / 16));
  if (random_.Uniform() * (1 + std::exp(-sharpness_ * GainOfFlip(variable))) < 1)
    Set(variable, Holds(variable) ? kFalse : kTrue);
}

void Chain::Step(double sharpness) {
  sharpness_ = sharpness;
  for (std::uint32_t variable = 0; variable < network_->variables.size(); ++variable)
    Resample(variable);
  if (seeds_.empty()) return;
  // Blocks get about the time of the sweep; on a small network, where that is nothing, more.
  const auto sweep = static_cast<double>(network_->readers.items.size());
  for (credit_ += std::max(sweep / 2, std::min(20 * sweep, 1e4)); credit_ > 0;) {
    GrowBlock();
    double readers = 0;
    for (const std::uint32_t variable : block_)
      readers += static_cast<double>(network_->readers[variable].size());
    const auto size = static_cast<double>(block_.size());
    const double work =
        std::min(std::exp2(size + 1), static_cast<double>(NodesAllowed(block_.size()))) * readers /
        size;
    credit_ -= work;
    ticker_.Tick(static_cast<std::size_t>(work));
    ResampleBlock();
  }
}

/// Breadth first, to a size that doubles with probability one half, so each scale gets equal work.
void Chain::GrowBlock() {
  std::size_t size = 4;
  while (size < kLargestBlock && random_.Below(2) == 0) size *= 2;
  block_.clear();
  std::vector<std::uint32_t> wires;
  const auto reach = [&](std::uint32_t wire) {
    if (reached_[wire] || !network_->under_strong[wire]) return false;
    reached_[wire] = true;
    wires.push_back(wire);
    if (wire < network_->variables.size()) block_.push_back(wire);
    return true;
  };
  const auto reach_all = [&](std::span<const Network::Literal> literals, auto then) {
    const std::size_t first = literals.empty() ? 0 : random_.Below(literals.size());
    for (std::size_t i = 0; i < literals.size() && block_.size() < size; ++i) {
      if (const std::uint32_t wire = literals[(first + i) % literals.size()] / 2; reach(wire))
        then(wire);
    }
  };
  const auto reach_inputs = [&](std::uint32_t gate) {
    reach_all(network_->inputs[gate], [](std::uint32_t) {});
  };
  reach(seeds_[random_.Below(seeds_.size())]);
  for (std::size_t next = 0; next < wires.size() && block_.size() < size; ++next) {
    reach_inputs(wires[next]);
    reach_all(network_->readers[wires[next]], reach_inputs);
  }
  for (const std::uint32_t wire : wires) reached_[wire] = false;
}

void Chain::ResampleBlock() {
  std::vector<Truth> values;
  opened_.clear();
  for (const std::uint32_t variable : block_) {
    values.push_back(values_[variable]);
    Set(variable, kUnknown);
  }
  std::vector<std::pair<std::uint32_t, Truth>> sliced;
  if (random_.Below(2) == 0) sliced.swap(opened_);
  for (const auto& [wire, value] : sliced) Slice(wire, value);

  const double energy = energy_;
  Draw draw{NodesAllowed(block_.size())};
  Enumerate(0, draw);
  energy_ = energy;
  if (draw.nodes_left >= 0) values = std::move(draw.chosen);

  for (const auto& [wire, value] : sliced) {
    energies_[wire] = network_->energies[wire];
    bans_[wire] = network_->bans[wire];
  }
  for (std::size_t i = 0; i < block_.size(); ++i) Set(block_[i], values[i]);
}

/// Replaces a gate's weight by nothing, or by the demand that it keep the value that it favours.
void Chain::Slice(std::uint32_t wire, Truth value) {
  const double energy = sharpness_ * std::exchange(energies_[wire], 0);
  const bool is_favoured = (value == kTrue) == (energy > 0);
  if (is_favoured && random_.Uniform() >= std::exp(-std::abs(energy)))
    bans_[wire] |= value == kTrue ? 1U << kFalse : 1U << kTrue;
}

/// Each world found replaces the chosen one with its share of the weight so far.
void Chain::Enumerate(std::size_t depth, Draw& draw) {
  if (depth == block_.size()) {
    const double energy = sharpness_ * energy_;
    draw.log_total =
        std::max(draw.log_total, energy) + std::log1p(std::exp(-std::abs(draw.log_total - energy)));
    if (random_.Uniform() >= std::exp(energy - draw.log_total)) return;
    draw.chosen.clear();
    for (const std::uint32_t variable : block_) draw.chosen.push_back(values_[variable]);
    return;
  }
  for (const Truth value : {kFalse, kTrue}) {
    if (--draw.nodes_left < 0) break;
    Set(block_[depth], value);
    if (violations_ == 0) Enumerate(depth + 1, draw);
  }
  Set(block_[depth], kUnknown);
}

}  // namespace mvdb
