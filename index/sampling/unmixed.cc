#include "index/sampling/unmixed.h"

#include "index/sampling/mixing.h"
#include "index/sampling/tilts.h"

namespace mvdb {
namespace {

/// Under hard gates that no move is known to get past, a variable that stood still may have worlds
/// that the chains cannot reach. A spare chain pushes those, with no weights to hold them back, for
/// as long as some give way.
void MarkFrozen(Target& target, const std::vector<bool>& world, std::span<const Recorder> recorders,
                std::span<const std::array<double, 2>> bounds, Random& random, Budget& budget,
                std::vector<bool>& marks) {
  constexpr int kIdleSteps = 16;
  const Network& network = target.network;
  std::vector<std::uint32_t> still;
  for (std::uint32_t i = 0; i < world.size(); ++i) {
    const auto stood = [&](const Recorder& own) {
      return own.CountOf(i) == (world[i] ? own.steps() : 0);
    };
    const double other = world[i] ? 1 - bounds[i][0] : bounds[i][1];
    if (target.structure.is_unexplained[i] && other * kChains * recorders[0].steps() > 1 &&
        std::ranges::all_of(recorders, stood))
      still.push_back(i);
  }
  if (still.empty()) return;
  Chain pushed(target, world, random.Bits(), budget);
  for (int idle = 0; idle < kIdleSteps && !still.empty(); ++idle) {
    Tilt tilt(world.size());
    for (const std::uint32_t i : still)
      tilt[i] = FullTilt(network) * (world[i] ? -1 : 1) * random.Uniform();
    pushed.StepTilted(tilt, 0);
    if (std::erase_if(still, [&](std::uint32_t i) { return pushed.state().Holds(i) != world[i]; }) >
        0)
      idle = 0;
  }
  // One variable that is not fixed puts its whole group in doubt.
  DisjointSets groups = network.Connect(target.structure.is_unexplained);
  for (const std::uint32_t i : still) {
    if (!marks[groups.Find(i)] && !target.Forces(i, world[i])) marks[groups.Find(i)] = true;
  }
}

}  // namespace

std::vector<bool> FindUnmixed(Target& target, const Chains& chains,
                              std::span<const Recorder> recorders,
                              std::span<const std::array<double, 2>> bounds, Random& random,
                              Budget& budget) {
  std::vector<bool> unmixed = FindTrapped(recorders, bounds.size());
  // A ladder that carries few worlds across may yet have melted a mode and lost it.
  const bool has_failed = chains.rungs > 1 && chains.round_trips() < 2 * kChains;
  for (std::size_t i = 0; i < unmixed.size(); ++i)
    unmixed[i] =
        unmixed[i] || (has_failed && chains.was_trapped[i]) || target.solved.is_intractable[i];
  if (!target.structure.explains_hard_gates)
    MarkFrozen(target, chains.members[0]->state().world(), recorders, bounds, random, budget,
               unmixed);
  return unmixed;
}

}  // namespace mvdb
