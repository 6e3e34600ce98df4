#include "index/sampling/moves/exclusion_mover.h"

#include <algorithm>
#include <array>

#include "base/running/work.h"

namespace mvdb {

ExclusionMover::ExclusionMover(const Network& network, const Structure& structure, Random& random)
    : structure_(&structure),
      random_(&random),
      proposer_(random),
      rarity_(HasManyBound(network) ? 4 : 1),
      is_taken_(structure.sets.size()),
      holders_(structure.sets.size()) {
  for (std::uint32_t set = 0; set < structure.sets.size(); ++set) {
    double sum = 0;
    for (const std::uint32_t member : structure.sets[set]) {
      chances_.push_back(sum += std::exp(std::clamp(network.energies[member], -20.0, 2.0) / 2));
      const std::span<const std::uint32_t> sets = structure.sets_of[member];
      members_.push_back(
          {member, sets.size() > 2 ? kEmpty : (sets[0] == set ? sets.back() : sets[0])});
    }
  }
}

void ExclusionMover::Step(NetworkState& state, double beta) {
  if (holders_.empty()) return;
  if (proposer_.Begin(state, beta)) {
    Tick(4 * members_.size());
    for (Member& member : members_) member.odds = std::exp(proposer_.EnergyOf(member.variable));
  }
  std::ranges::fill(is_taken_, 0);
  for (std::uint32_t variable = 0; variable < structure_->sets_of.size(); ++variable) {
    if (!state.Holds(variable)) continue;
    const std::span<const std::uint32_t> sets = structure_->sets_of[variable];
    if (!sets.empty()) Give({variable, sets[0], sets.size() > 2 ? kEmpty : sets.back()}, true);
  }
  // Where sets are mere pairs they outnumber the variables, and only so many get a turn.
  const std::size_t turns = std::min(holders_.size(), structure_->sets_of.size());
  for (std::size_t turn = 0; turn < turns; ++turn) {
    const auto first = static_cast<std::uint32_t>(
        turns == holders_.size() ? turn : random_->Below(holders_.size()));
    block_.assign(1, first);
    // A larger block costs several times more, and is as much rarer.
    for (std::size_t size = 1;
         size < kLargestStructuredBlock && random_->Below((rarity_ * size * size) + 2) < 2;
         ++size) {
      std::uint32_t next = NeighbourOf(block_.back());
      if (random_->Below(8) != 0) next = NeighbourOf(next);
      if (std::ranges::count(block_, next) == 0) block_.push_back(next);
    }
    Resample();
  }
}

/// Through a likely member, another set of that member if it has one.
std::uint32_t ExclusionMover::NeighbourOf(std::uint32_t set) {
  const std::span<const Member> members = MembersOf(set);
  const auto chances = std::span(chances_).subspan(structure_->sets.BeginOf(set), members.size());
  const Member& member = members[static_cast<std::size_t>(
      std::ranges::lower_bound(chances, random_->Uniform() * chances.back()) - chances.begin())];
  if (member.other != kEmpty) return member.other;
  const std::span<const std::uint32_t> sets = structure_->sets_of[member.variable];
  const std::uint32_t other = sets[random_->Below(sets.size() - 1)];
  return other == set ? sets.back() : other;
}

inline void ExclusionMover::Give(const Held& held, bool holds) {
  const std::array both{held.set, held.other};
  for (const std::uint32_t set : held.other != kEmpty ? std::span<const std::uint32_t>(both)
                                                      : structure_->sets_of[held.variable]) {
    is_taken_[set] = holds ? 1 : 0;
    if (holds) holders_[set] = held;
  }
}

/// A variable of an earlier set of the block has had its chance there.
inline bool ExclusionMover::MayTake(const Member& member, std::size_t depth) const {
  for (const std::uint32_t set : member.other != kEmpty ? std::span(&member.other, 1)
                                                        : structure_->sets_of[member.variable]) {
    if (is_taken_[set] != 0) return false;
    for (std::size_t earlier = 0; earlier < depth; ++earlier) {
      if (block_[earlier] == set) return false;
    }
  }
  return true;
}

void ExclusionMover::Resample() {
  old_.clear();
  for (const std::uint32_t set : block_) {
    if (is_taken_[set] != 0) Give(old_.emplace_back(holders_[set]), false);
  }
  nodes_left_ = kStructuredBlockNodes + std::ssize(structure_->sets[block_[0]]);
  total_ = 0;
  Enumerate(0, 1);
  flips_.clear();
  if (nodes_left_ >= 0) {
    for (const auto& [some, others] : {std::pair{&old_, &chosen_}, std::pair{&chosen_, &old_}}) {
      for (const Held& held : *some) {
        if (std::ranges::count(*others, held.variable, &Held::variable) == 0)
          flips_.push_back(held.variable);
      }
    }
  }
  const bool has_moved = !flips_.empty() && proposer_.Try(flips_);
  for (const Held& held : has_moved ? chosen_ : old_) Give(held, true);
}

/// The last set's options are summed first, since most of the time none of them is chosen.
void ExclusionMover::Enumerate(std::size_t depth, double weight) {
  if (--nodes_left_ < 0) return;
  const std::uint32_t set = block_[depth];
  const bool is_last = depth + 1 == block_.size();
  const bool is_open = is_taken_[set] == 0;
  const double stay = is_open && structure_->needs_one[set] ? 0 : 1;
  const std::span<const Member> members = is_open ? MembersOf(set) : std::span<const Member>();
  if (!is_last && stay > 0) Enumerate(depth + 1, weight);
  Tick(8 + members.size());
  double sum = stay;
  for (const Member& member : members) {
    const bool may_take = MayTake(member, depth);
    sum += may_take ? member.odds : 0;
    if (is_last || !may_take) continue;
    Give(taken_.emplace_back(Held{member.variable, set, member.other}), true);
    Enumerate(depth + 1, weight * member.odds);
    Give(taken_.back(), false);
    taken_.pop_back();
  }
  if (!is_last || sum == 0) return;
  total_ += weight * sum;
  if (random_->Uniform() * total_ >= weight * sum) return;
  chosen_ = taken_;
  double mark = (random_->Uniform() * sum) - stay;
  Held last;
  for (auto member = members.begin(); mark >= 0 && member != members.end(); ++member) {
    if (!MayTake(*member, depth)) continue;
    mark -= member->odds;
    last = {member->variable, set, member->other};
  }
  if (last.variable != kEmpty) chosen_.push_back(last);
}

}  // namespace mvdb
