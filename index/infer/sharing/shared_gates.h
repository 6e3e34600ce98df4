#pragma once

#include <array>
#include <boost/unordered/unordered_flat_set.hpp>
#include <deque>
#include <functional>
#include <memory>

#include "index/infer/sharing/evidence.h"
#include "index/infer/sharing/stand_in_variables.h"

namespace mvdb {

/// Keeps each answer from walking a large gate that many share, as all those of `Q(x) :- R(x),
/// S(y)` do. For one thread.
///
/// Such a gate is solved once. Where it is independent of the rest of an answer, one variable
/// stands in for it. Where it is not, the rest is solved given the gate and given its negation, and
/// those are evidence like any other: conditioned on once, and then looked up.
class SharedGates {
  struct Shared;

 public:
  /// Whether a variable can only be estimated. Null when none is so.
  using IsSampled = std::function<bool(VariableId)>;

  SharedGates(Evidence& evidence, StandInVariables& variables, IsSampled is_sampled,
              unsigned depth = 0)
      : evidence_(&evidence),
        lineage_(&evidence.solver().lineage()),
        variables_(&variables),
        is_sampled_(std::move(is_sampled)),
        depth_(depth) {}

  /// An answer with stand-ins for the shared gates that are independent of the rest of it.
  struct Reduced {
    Formula formula;
    bool is_sampled = false;
    /// One of the shared gates that are left.
    Shared* entangled = nullptr;
    /// Gates below this number keep their meaning from answer to answer, and so may be shared.
    std::uint32_t lasting_gates = 0;
  };
  Reduced Reduce(Formula formula, std::uint32_t lasting_gates);
  /// `answer` is not sampled.
  Mass Solve(const Reduced& answer);

 private:
  /// The evidence with a gate, or its negation, added.
  struct Branch;

  struct Shared {
    std::uint32_t gate = 0;
    /// Gates of different families are independent.
    std::uint32_t family = 0;
    VariableId example{};
    bool is_sampled = false;
    bool was_tried = false;
    std::optional<Mass> mass;
    std::optional<Formula> stand_in;
    /// In steps: what branching would cost, and what answers have spent without it.
    std::uint64_t size = 0;
    std::uint64_t spent = 0;
    std::array<std::shared_ptr<Branch>, 2> branches;
  };
  /// What a formula reads, down to shared gates.
  struct Outline {
    std::vector<VariableId> variables;
    std::vector<Shared*> shared;
  };
  struct Sighting {
    std::uint64_t answer = 0;
    Shared* shared = nullptr;
  };

  Outline OutlineOf(std::span<const Formula> formulas, std::uint32_t lasting_gates, unsigned depth);
  Shared* Sight(std::uint32_t gate, std::uint32_t lasting_gates, unsigned depth);
  Shared& Analyse(std::uint32_t gate, std::uint32_t lasting_gates, unsigned depth);
  Reduced Reduce(Formula formula, const Outline& outline, std::uint32_t lasting_gates,
                 unsigned depth);
  Mass MassOf(Shared& shared, std::uint32_t lasting_gates, unsigned depth);

  Evidence* evidence_;
  Lineage* lineage_;
  StandInVariables* variables_;
  IsSampled is_sampled_;
  unsigned depth_;
  std::uint64_t answers_ = 0;
  /// A second attempt at one answer shares nothing with the first.
  Formula last_answer_;
  boost::unordered_flat_map<std::uint32_t, Sighting> sightings_;
  std::deque<Shared> shared_;
  DisjointSets families_{0};
  /// By Evidence::KeyOf.
  boost::unordered_flat_map<ComponentId, std::uint32_t> family_of_;
};

}  // namespace mvdb
