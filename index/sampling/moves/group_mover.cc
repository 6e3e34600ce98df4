#include "index/sampling/moves/group_mover.h"

#include "base/running/work.h"

namespace mvdb {
namespace {

/// A part has at least this many variables on average.
constexpr double kSmallestPart = 4;
/// A draw whose log weight is off by less is as good as a Gibbs step.
constexpr double kNegligibleSurplus = 0.1;
/// What a proposal takes breaking a hard factor outside the group to cost, in log weight.
constexpr double kOutsidePenalty = 1000;

void SetAll(const SolvedGroup& group, const std::vector<bool>& values, NetworkState& state) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::uint32_t variable = group.variables[i];
    if (state.Holds(variable) == values[i]) continue;
    Tick(1 + state.network->readers[variable].size());
    state.Announce(variable, values[i] ? NetworkState::kTrue : NetworkState::kFalse);
  }
  state.Settle();
}

void ReadAll(const SolvedGroup& group, const NetworkState& state, std::vector<bool>& values) {
  values.clear();
  for (const std::uint32_t variable : group.variables) values.push_back(state.Holds(variable));
}

/// The log weight of the compiled soft gates that hold.
double CompiledEnergy(const SolvedGroup& group, const NetworkState& state) {
  double energy = 0;
  for (const std::uint32_t gate : group.soft_gates)
    energy += state.Holds(gate) ? state.network->energies[gate] : 0;
  return energy;
}

}  // namespace

GroupMover::GroupMover(const SolvedGroups& solved, Random& random)
    : random_(&random), covers_(solved.is_solved.size()) {
  for (const SolvedGroup& group : solved.groups)
    groups_.push_back(
        {&group, group.make_sampler(), {}, std::vector<double>(group.variables.size())});
}

void GroupMover::Start(std::span<const double> log_odds, std::vector<bool>& world) {
  for (Group& group : groups_) {
    const std::vector<std::uint32_t>& variables = group.solved->variables;
    if (group.solved->is_partial) {
      for (const std::uint32_t variable : variables) group.reference.push_back(world[variable]);
      continue;
    }
    for (std::size_t i = 0; i < variables.size(); ++i) group.log_odds[i] = log_odds[variables[i]];
    group.sampler->Weigh(group.log_odds);
    group.is_stale = false;
    group.reference.resize(variables.size());
    group.sampler->Draw(*random_, group.reference);
    for (std::size_t i = 0; i < variables.size(); ++i) world[variables[i]] = group.reference[i];
  }
}

void GroupMover::Adapt(const NetworkState& state) {
  for (Group& group : groups_) {
    ReadAll(*group.solved, state, group.reference);
    group.is_stale = true;
    group.was_exact = std::exchange(group.is_exact, true);
    if (group.solved->is_partial) continue;
    for (const std::uint32_t variable : group.solved->variables)
      covers_[variable] = group.solved->is_cheap && group.was_exact;
  }
}

void GroupMover::Step(NetworkState& state, double beta) {
  for (Group& group : groups_) {
    Resample(group, state, beta, 1);
    if (!group.solved->is_cheap || group.was_exact) continue;
    const auto size = static_cast<double>(group.solved->variables.size());
    for (double share = 0.5; share * size >= kSmallestPart; share /= 2)
      Resample(group, state, beta, share);
  }
}

/// Frees a random `share` of the variables, and fixes the others as they are.
void GroupMover::Weigh(Group& group, NetworkState& state, double beta, double share) {
  const SolvedGroup& solved = *group.solved;
  // One reference would propose the same worlds too seldom each time, and a chain would stick
  // there.
  const bool scrambles = solved.is_cheap && random_->Below(2) == 0;
  after_ = before_;
  for (std::size_t i = 0; i < after_.size(); ++i) {
    const bool is_free = share == 1 || random_->Uniform() < share;
    group.log_odds[i] = is_free ? 0 : (before_[i] ? kInfinity : -kInfinity);
    if (is_free) after_[i] = scrambles ? random_->Below(2) == 0 : group.reference[i];
  }
  for (const std::uint32_t gate : solved.soft_gates) state.energies[gate] = 0;
  for (const std::uint32_t gate : solved.hard_gates) state.bans[gate] = 0;
  const Heat heat{beta, solved.is_partial ? kOutsidePenalty : 0};
  SetAll(solved, after_, state);
  for (std::size_t i = 0; i < after_.size(); ++i) {
    if (group.log_odds[i] != 0) continue;
    Tick(4 + (state.network->readers[solved.variables[i]].size() / 4));
    const double gain = state.GainOfFlip(solved.variables[i], heat);
    group.log_odds[i] = after_[i] ? -gain : gain;
  }
  SetAll(solved, before_, state);
  for (const std::uint32_t gate : solved.soft_gates)
    state.energies[gate] = state.network->energies[gate];
  for (const std::uint32_t gate : solved.hard_gates) state.bans[gate] = state.network->bans[gate];
  group.sampler->Weigh(group.log_odds);
  group.is_stale = false;
}

void GroupMover::Resample(Group& group, NetworkState& state, double beta, double share) {
  const SolvedGroup& solved = *group.solved;
  const double energy = state.energy;
  ReadAll(solved, state, before_);
  if (solved.is_cheap || group.is_stale) Weigh(group, state, beta, share);
  state.energy = energy;
  after_.resize(before_.size());
  group.sampler->Draw(*random_, after_);

  double proposed = -CompiledEnergy(solved, state);
  SetAll(solved, after_, state);
  proposed += CompiledEnergy(solved, state);
  for (std::size_t i = 0; i < after_.size(); ++i) {
    if (after_[i] != before_[i]) proposed += after_[i] ? group.log_odds[i] : -group.log_odds[i];
  }
  const double surplus =
      state.violations > 0 ? -kInfinity : (beta * (state.energy - energy)) - proposed;
  group.is_exact = group.is_exact && std::abs(surplus) < kNegligibleSurplus;
  if (surplus >= 0 || random_->Uniform() < std::exp(surplus)) return;
  SetAll(solved, before_, state);
  state.energy = energy;
}

}  // namespace mvdb
