#include "index/infer/sharing/shared_gates.h"

#include <algorithm>

#include "index/circuits/substitution.h"
#include "index/tuning.h"

namespace mvdb {

struct SharedGates::Branch {
  Branch(SharedGates& outer, Formula formula)
      : evidence(*outer.evidence_, formula),
        gates(evidence, *outer.variables_, {}, outer.depth_ + 1) {}

  Evidence evidence;
  SharedGates gates;
};

SharedGates::Outline SharedGates::OutlineOf(std::span<const Formula> formulas,
                                            std::uint32_t lasting_gates, unsigned depth) {
  Outline outline;
  boost::unordered_flat_set<std::uint32_t> seen;
  std::vector<std::uint32_t> pending;
  const auto reach = [&](std::span<const Formula> parts) {
    Tick(parts.size());
    for (const Formula part : parts)
      part.is_gate() ? pending.push_back(part.index())
                     : outline.variables.push_back(part.variable());
  };
  for (reach(formulas); !pending.empty();) {
    const std::uint32_t gate = pending.back();
    pending.pop_back();
    const std::span<const Formula> inputs = lineage_->Inputs(gate);
    const bool is_small =
        inputs.size() <= tuning::kFewGateInputs && std::ranges::none_of(inputs, &Formula::is_gate);
    if (!is_small && !seen.insert(gate).second) continue;
    const bool may_share = gate < lasting_gates && inputs.size() >= tuning::kFewestSharedInputs &&
                           depth < tuning::kDeepestSharing;
    Shared* shared = may_share ? Sight(gate, lasting_gates, depth) : nullptr;
    shared != nullptr ? outline.shared.push_back(shared) : reach(inputs);
  }
  return outline;
}

/// A gate is shared once a second answer has met it.
SharedGates::Shared* SharedGates::Sight(std::uint32_t gate, std::uint32_t lasting_gates,
                                        unsigned depth) {
  const Sighting first = sightings_.try_emplace(gate, Sighting{answers_}).first->second;
  if (first.shared != nullptr || first.answer == answers_) return first.shared;
  Shared& shared = Analyse(gate, lasting_gates, depth + 1);
  return sightings_[gate].shared = &shared;
}

SharedGates::Shared& SharedGates::Analyse(std::uint32_t gate, std::uint32_t lasting_gates,
                                          unsigned depth) {
  const Outline outline = OutlineOf(lineage_->Inputs(gate), lasting_gates, depth);
  Shared shared{gate, families_.Add(),
                outline.shared.empty() ? outline.variables[0] : outline.shared[0]->example};
  boost::unordered_flat_set<const Evidence::Part*> parts;
  for (const VariableId variable : outline.variables) {
    Tick();
    families_.Unite(shared.family,
                    family_of_.emplace(evidence_->KeyOf(variable), shared.family).first->second);
    shared.is_sampled = shared.is_sampled || (is_sampled_ && is_sampled_(variable));
    const Evidence::Part* part = evidence_->PartOf(variable);
    shared.size += 1 + (part != nullptr && parts.insert(part).second ? part->pass_cost : 0);
  }
  for (const Shared* inner : outline.shared) {
    families_.Unite(shared.family, inner->family);
    shared.is_sampled = shared.is_sampled || inner->is_sampled;
    shared.size += inner->size;
  }
  return shared_.emplace_back(std::move(shared));
}

SharedGates::Reduced SharedGates::Reduce(Formula formula, std::uint32_t lasting_gates) {
  if (!formula.is_gate()) return {formula, is_sampled_ && is_sampled_(formula.variable())};
  if (lasting_gates <= 1 && !is_sampled_) return {formula};
  answers_ +=
      std::exchange(last_answer_, formula) == formula && formula.index() < lasting_gates ? 0 : 1;
  return Reduce(formula, OutlineOf({&formula, 1}, lasting_gates, 0), lasting_gates, 0);
}

SharedGates::Reduced SharedGates::Reduce(Formula formula, const Outline& outline,
                                         std::uint32_t lasting_gates, unsigned depth) {
  Reduced reduced{formula, is_sampled_ && std::ranges::any_of(outline.variables, is_sampled_),
                  nullptr, lasting_gates};
  if (outline.shared.empty()) return reduced;
  boost::unordered_flat_map<std::uint32_t, unsigned> readers;
  for (const Shared* shared : outline.shared) ++readers[families_.Find(shared->family)];
  for (const VariableId variable : outline.variables) {
    if (const auto family = family_of_.find(evidence_->KeyOf(variable)); family != family_of_.end())
      ++readers[families_.Find(family->second)];
  }
  std::vector<Shared*> independent;
  boost::unordered_flat_map<std::uint32_t, Formula> replacements;
  for (Shared* shared : outline.shared) {
    replacements[shared->gate] = Formula::Gate(shared->gate);
    reduced.is_sampled = reduced.is_sampled || shared->is_sampled;
    if (!shared->is_sampled && readers[families_.Find(shared->family)] == 1) {
      independent.push_back(shared);
    } else if (reduced.entangled == nullptr || shared->size > reduced.entangled->size) {
      reduced.entangled = shared;
    }
  }
  if (independent.empty()) return reduced;
  for (Shared* shared : independent) {
    if (!shared->stand_in)
      shared->stand_in = variables_->Add(MassOf(*shared, lasting_gates, depth), shared->example);
    replacements[shared->gate] = *shared->stand_in;
  }
  reduced.formula = Substitute(*lineage_, formula, [&](Formula part) {
    const auto found = part.is_gate() ? replacements.find(part.index()) : replacements.end();
    return found == replacements.end() ? std::nullopt : std::optional(found->second);
  });
  return reduced;
}

Mass SharedGates::MassOf(Shared& shared, std::uint32_t lasting_gates, unsigned depth) {
  if (!shared.mass) {
    // It serves every later answer, and so gets one full attempt.
    std::optional<Solver::Mode> lavish;
    if (!std::exchange(shared.was_tried, true)) lavish.emplace(evidence_->solver(), false);
    const Outline outline = OutlineOf(lineage_->Inputs(shared.gate), lasting_gates, depth + 1);
    shared.mass = evidence_->Solve(
        Reduce(Formula::Gate(shared.gate), outline, lasting_gates, depth + 1).formula);
  }
  return *shared.mass;
}

Mass SharedGates::Solve(const Reduced& answer) {
  Shared* const shared = answer.entangled;
  if (shared == nullptr || depth_ == tuning::kDeepestSharing)
    return evidence_->Solve(answer.formula);
  if (shared->spent < tuning::kStepsPerSharedVariable * shared->size) {
    const std::uint64_t start = WorkDone();
    try {
      const Mass mass = evidence_->Solve(answer.formula);
      shared->spent += WorkDone() - start;
      return mass;
    } catch (const TooCostly&) {
      shared->spent += WorkDone() - start;
      throw;
    }
  }
  const Mass own = MassOf(*shared, answer.lasting_gates, 0);
  Mass total;
  for (const bool holds : {true, false}) {
    const Scaled weight = holds ? own.yes : own.no;
    if (weight.is_zero()) continue;
    const Formula rest =
        Substitute(*lineage_, answer.formula, [&](Formula part) -> std::optional<Formula> {
          if (!part.is_gate()) return std::nullopt;
          if (part.index() == shared->gate) return Formula::True().NegatedIf(!holds);
          const auto seen = sightings_.find(part.index());
          return seen != sightings_.end() && seen->second.shared != nullptr ? std::optional(part)
                                                                            : std::nullopt;
        });
    Mass given = Mass{Scaled::One(), {}};
    if (rest == Formula::False()) given = !given;
    if (!rest.is_constant()) {
      std::shared_ptr<Branch>& branch = shared->branches[holds ? 1 : 0];
      if (!branch)
        branch = std::make_shared<Branch>(*this, Formula::Gate(shared->gate).NegatedIf(!holds));
      given = branch->gates.Solve(branch->gates.Reduce(rest, answer.lasting_gates));
    }
    total = {total.yes + (weight * given.yes), total.no + (weight * given.no)};
  }
  return total.Normalized();
}

}  // namespace mvdb
