#include "index/infer/sharing/shared_gates.h"

#include <algorithm>

#include "config/tuning.h"
#include "index/circuits/substitution.h"

namespace mvdb {
namespace {

/// How deep shared gates may lie in one another, and how many an answer may be conditioned on.
constexpr unsigned kDeepestSharing = 6;

}  // namespace

struct SharedGates::Branch {
  Branch(SharedGates& outer, Formula formula)
      : evidence(*outer.evidence_, formula),
        gates(evidence, *outer.variables_, {}, outer.depth_ + 1) {}

  Evidence evidence;
  SharedGates gates;
};

SharedGates::Outline SharedGates::OutlineOf(std::span<const Formula> formulas,
                                            std::uint32_t watermark, unsigned depth) {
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
    if (!IsSmallGate(inputs) && !seen.insert(gate).second) continue;
    const bool may_share =
        gate < watermark && inputs.size() >= tuning.shared_gate_inputs && depth < kDeepestSharing;
    Shared* shared = may_share ? Visit(gate, watermark, depth) : nullptr;
    shared != nullptr ? outline.shared.push_back(shared) : reach(inputs);
  }
  return outline;
}

/// A gate is shared once a second answer has met it.
SharedGates::Shared* SharedGates::Visit(std::uint32_t gate, std::uint32_t watermark,
                                        unsigned depth) {
  const FirstVisit first = first_visits_.try_emplace(gate, FirstVisit{answers_}).first->second;
  if (first.shared != nullptr || first.answer == answers_) return first.shared;
  Shared& shared = Analyse(gate, watermark, depth + 1);
  return first_visits_[gate].shared = &shared;
}

SharedGates::Shared& SharedGates::Analyse(std::uint32_t gate, std::uint32_t watermark,
                                          unsigned depth) {
  const Outline outline = OutlineOf(lineage_->Inputs(gate), watermark, depth);
  Shared shared{gate, components_.Add(),
                outline.shared.empty() ? outline.variables[0] : outline.shared[0]->example};
  boost::unordered_flat_set<const Evidence::Part*> parts;
  for (const VariableId variable : outline.variables) {
    Tick();
    components_.Unite(
        shared.component,
        component_of_.emplace(evidence_->KeyOf(variable), shared.component).first->second);
    shared.is_sampled = shared.is_sampled || (is_sampled_ && is_sampled_(variable));
    const Evidence::Part* part = evidence_->PartOf(variable);
    shared.price += 16 + (part != nullptr && parts.insert(part).second ? 4 * part->pass_cost : 0);
  }
  for (const Shared* inner : outline.shared) {
    components_.Unite(shared.component, inner->component);
    shared.is_sampled = shared.is_sampled || inner->is_sampled;
    shared.price += inner->price;
  }
  return shared_.emplace_back(std::move(shared));
}

SharedGates::Reduced SharedGates::Reduce(Formula formula, std::uint32_t watermark) {
  if (!formula.is_gate()) return {formula, is_sampled_ && is_sampled_(formula.variable())};
  if (watermark <= 1 && !is_sampled_) return {formula};
  answers_ +=
      std::exchange(last_answer_, formula) == formula && formula.index() < watermark ? 0 : 1;
  return Reduce(formula, OutlineOf({&formula, 1}, watermark, 0), watermark, 0);
}

SharedGates::Reduced SharedGates::Reduce(Formula formula, const Outline& outline,
                                         std::uint32_t watermark, unsigned depth) {
  Reduced reduced{formula, is_sampled_ && std::ranges::any_of(outline.variables, is_sampled_),
                  nullptr, watermark};
  if (outline.shared.empty()) return reduced;
  boost::unordered_flat_map<std::uint32_t, unsigned> readers;
  for (const Shared* shared : outline.shared) ++readers[components_.Find(shared->component)];
  for (const VariableId variable : outline.variables) {
    if (const auto component = component_of_.find(evidence_->KeyOf(variable));
        component != component_of_.end())
      ++readers[components_.Find(component->second)];
  }
  std::vector<Shared*> independent;
  boost::unordered_flat_map<std::uint32_t, Formula> replacements;
  for (Shared* shared : outline.shared) {
    replacements[shared->gate] = Formula::Gate(shared->gate);
    reduced.is_sampled = reduced.is_sampled || shared->is_sampled;
    if (!shared->is_sampled && readers[components_.Find(shared->component)] == 1) {
      independent.push_back(shared);
    } else if (reduced.correlated == nullptr || shared->price > reduced.correlated->price) {
      reduced.correlated = shared;
    }
  }
  std::erase_if(independent, [&](Shared* shared) { return !HasMass(*shared, watermark, depth); });
  if (independent.empty()) return reduced;
  for (Shared* shared : independent) {
    if (!shared->auxiliary) shared->auxiliary = variables_->Add(*shared->mass, shared->example);
    replacements[shared->gate] = *shared->auxiliary;
  }
  reduced.formula = Substitute(*lineage_, formula, [&](Formula part) {
    const auto found = part.is_gate() ? replacements.find(part.index()) : replacements.end();
    return found == replacements.end() ? std::nullopt : std::optional(found->second);
  });
  return reduced;
}

/// It serves every later answer, and so gets one full attempt.
bool SharedGates::HasMass(Shared& shared, std::uint32_t watermark, unsigned depth) {
  if (!std::exchange(shared.was_tried, true)) {
    const Outline outline = OutlineOf(lineage_->Inputs(shared.gate), watermark, depth + 1);
    const Formula gate = Reduce(Formula::Gate(shared.gate), outline, watermark, depth + 1).formula;
    shared.mass =
        evidence_->solver().TryHard([&](Effort effort) { return evidence_->Solve(gate, effort); });
  }
  return shared.mass.has_value();
}

std::optional<Mass> SharedGates::Solve(const Reduced& answer, const Effort& effort) {
  Shared* const shared = answer.correlated;
  const auto solve_alone = [&] { return evidence_->Solve(answer.formula, effort); };
  if (shared == nullptr || depth_ == kDeepestSharing) return solve_alone();
  if (!shared->rule.HasPaid(shared->price) || !HasMass(*shared, answer.watermark, 0))
    return shared->rule.Charging(solve_alone);
  Mass total;
  for (const bool holds : {true, false}) {
    const Scaled weight = holds ? shared->mass->yes : shared->mass->no;
    if (weight.is_zero()) continue;
    const std::optional<Mass> given = SolveGiven(answer, holds, effort);
    if (!given) return std::nullopt;
    total = {total.yes + (weight * given->yes), total.no + (weight * given->no)};
  }
  return total.Normalized();
}

/// Given that the answer's correlated gate `holds`, or fails.
std::optional<Mass> SharedGates::SolveGiven(const Reduced& answer, bool holds,
                                            const Effort& effort) {
  Shared& shared = *answer.correlated;
  const Formula rest =
      Substitute(*lineage_, answer.formula, [&](Formula part) -> std::optional<Formula> {
        if (!part.is_gate()) return std::nullopt;
        if (part.index() == shared.gate) return Formula::True().NegatedIf(!holds);
        const auto seen = first_visits_.find(part.index());
        return seen != first_visits_.end() && seen->second.shared != nullptr ? std::optional(part)
                                                                             : std::nullopt;
      });
  if (rest.is_constant()) return evidence_->solver().Solve(rest, effort);
  std::shared_ptr<Branch>& branch = shared.branches[holds ? 1 : 0];
  if (!branch)
    branch = std::make_shared<Branch>(*this, Formula::Gate(shared.gate).NegatedIf(!holds));
  return branch->gates.Solve(branch->gates.Reduce(rest, answer.watermark), effort);
}

}  // namespace mvdb
