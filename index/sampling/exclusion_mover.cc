#include "index/sampling/exclusion_mover.h"

#include <algorithm>

#include "base/work.h"

namespace mvdb {

ExclusionMover::ExclusionMover(const Network& network, const Structure& structure, Random& random)
    : structure_(&structure), random_(&random), proposer_(random), holders_(structure.sets.size()) {
  for (std::size_t set = 0; set < structure.sets.size(); ++set) {
    double sum = 0;
    for (const std::uint32_t member : structure.sets[set])
      chances_.push_back(sum += std::exp(std::clamp(network.energies[member], -20.0, 2.0) / 2));
  }
}

void ExclusionMover::Step(NetworkState& state, double sharpness) {
  if (holders_.empty()) return;
  proposer_.Begin(state, sharpness);
  std::ranges::fill(holders_, kEmpty);
  for (std::uint32_t variable = 0; variable < structure_->sets_of.size(); ++variable) {
    if (state.Holds(variable)) Give(variable, variable);
  }
  // Where sets are mere pairs they outnumber the variables, and only so many get a turn.
  const std::size_t turns = std::min(holders_.size(), structure_->sets_of.size());
  for (std::size_t turn = 0; turn < turns; ++turn) {
    const auto first = static_cast<std::uint32_t>(
        turns == holders_.size() ? turn : random_->Below(holders_.size()));
    block_.assign(1, first);
    for (std::size_t more = random_->Below(tuning::kLargestStructuredBlock); more > 0; --more) {
      std::uint32_t next = NeighbourOf(block_.back());
      if (random_->Below(8) != 0) next = NeighbourOf(next);
      if (std::ranges::count(block_, next) == 0) block_.push_back(next);
    }
    Resample();
  }
}

/// Through a likely member, another set of that member if it has one.
std::uint32_t ExclusionMover::NeighbourOf(std::uint32_t set) {
  const std::span<const std::uint32_t> members = structure_->sets[set];
  const auto chances = std::span(chances_).subspan(structure_->sets.BeginOf(set), members.size());
  const auto place =
      std::ranges::lower_bound(chances, random_->Uniform() * chances.back()) - chances.begin();
  const std::span<const std::uint32_t> sets =
      structure_->sets_of[members[static_cast<std::size_t>(place)]];
  const std::uint32_t other = sets[sets.size() <= 2 ? 0 : random_->Below(sets.size() - 1)];
  return other == set ? sets.back() : other;
}

void ExclusionMover::Give(std::uint32_t variable, std::uint32_t holder) {
  for (const std::uint32_t set : structure_->sets_of[variable]) holders_[set] = holder;
}

/// A variable of an earlier set of the block has had its chance there.
bool ExclusionMover::MayTake(std::uint32_t variable, std::size_t depth) const {
  const std::span<const std::uint32_t> sets = structure_->sets_of[variable];
  return std::ranges::all_of(sets, [&](std::uint32_t set) { return holders_[set] == kEmpty; }) &&
         std::ranges::find_first_of(sets, std::span(block_).first(depth)) == sets.end();
}

void ExclusionMover::Resample() {
  old_.clear();
  for (const std::uint32_t set : block_) {
    if (holders_[set] != kEmpty) Give(old_.emplace_back(holders_[set]), kEmpty);
  }
  nodes_left_ = tuning::kStructuredBlockNodes + std::ssize(structure_->sets[block_[0]]);
  log_total_ = -kInfinity;
  Enumerate(0, 0);
  flips_.clear();
  if (nodes_left_ >= 0) {
    std::ranges::sort(old_);
    std::ranges::sort(chosen_);
    std::ranges::set_symmetric_difference(old_, chosen_, std::back_inserter(flips_));
  }
  const bool has_moved = !flips_.empty() && proposer_.Try(flips_);
  for (const std::uint32_t variable : has_moved ? chosen_ : old_) Give(variable, variable);
}

void ExclusionMover::Enumerate(std::size_t depth, double energy) {
  if (--nodes_left_ < 0) return;
  if (depth == block_.size()) {
    if (proposer_.Prefers(energy, log_total_)) chosen_ = taken_;
    return;
  }
  const std::uint32_t set = block_[depth];
  if (holders_[set] != kEmpty || !structure_->needs_one[set]) Enumerate(depth + 1, energy);
  if (holders_[set] != kEmpty) return;
  Tick(8 + structure_->sets[set].size());
  for (const std::uint32_t member : structure_->sets[set]) {
    if (!MayTake(member, depth)) continue;
    Give(taken_.emplace_back(member), member);
    Enumerate(depth + 1, energy + proposer_.EnergyOf(member));
    Give(member, kEmpty);
    taken_.pop_back();
  }
}

}  // namespace mvdb
