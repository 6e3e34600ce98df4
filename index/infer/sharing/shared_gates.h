#pragma once

#include <array>
#include <boost/unordered/unordered_flat_set.hpp>
#include <deque>
#include <functional>
#include <memory>

#include "index/infer/sharing/auxiliary_variables.h"
#include "index/infer/sharing/evidence.h"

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

  SharedGates(Evidence& evidence, AuxiliaryVariables& variables, IsSampled is_sampled,
              unsigned depth = 0)
      : evidence_(&evidence),
        lineage_(&evidence.solver().lineage()),
        variables_(&variables),
        is_sampled_(std::move(is_sampled)),
        depth_(depth) {}

  /// An answer with auxiliary variables for the shared gates that are independent of the rest of
  /// it.
  struct Reduced {
    Formula formula;
    bool is_sampled = false;
    /// One of the shared gates that are left.
    Shared* correlated = nullptr;
    /// Gates below this number keep their meaning from answer to answer, and so may be shared.
    std::uint32_t watermark = 0;
  };
  /// A shared gate that is too hard to solve stays as it is.
  Reduced Reduce(Formula formula, std::uint32_t watermark);
  /// `answer` is not sampled. Nothing if the effort is not enough.
  std::optional<Mass> Solve(const Reduced& answer, const Effort& effort);

 private:
  /// The evidence with a gate, or its negation, added.
  struct Branch;

  struct Shared {
    std::uint32_t gate = 0;
    /// Gates of different components are independent.
    std::uint32_t component = 0;
    VariableId example{};
    bool is_sampled = false;
    bool was_tried = false;
    std::optional<Mass> mass;
    std::optional<Formula> auxiliary;
    /// What branching on it would cost, in steps.
    double price = 0;
    SharingRule rule;
    std::array<std::shared_ptr<Branch>, 2> branches;
  };
  /// What a formula reads, down to shared gates.
  struct Outline {
    std::vector<VariableId> variables;
    std::vector<Shared*> shared;
  };
  struct FirstVisit {
    std::uint64_t answer = 0;
    Shared* shared = nullptr;
  };

  Outline OutlineOf(std::span<const Formula> formulas, std::uint32_t watermark, unsigned depth);
  Shared* Visit(std::uint32_t gate, std::uint32_t watermark, unsigned depth);
  Shared& Analyse(std::uint32_t gate, std::uint32_t watermark, unsigned depth);
  Reduced Reduce(Formula formula, const Outline& outline, std::uint32_t watermark, unsigned depth);
  bool HasMass(Shared& shared, std::uint32_t watermark, unsigned depth);
  std::optional<Mass> SolveGiven(const Reduced& answer, bool holds, const Effort& effort);

  Evidence* evidence_;
  Lineage* lineage_;
  AuxiliaryVariables* variables_;
  IsSampled is_sampled_;
  unsigned depth_;
  std::uint64_t answers_ = 0;
  /// A second attempt at one answer shares nothing with the first.
  Formula last_answer_;
  boost::unordered_flat_map<std::uint32_t, FirstVisit> first_visits_;
  std::deque<Shared> shared_;
  DisjointSets components_{0};
  /// By Evidence::KeyOf.
  boost::unordered_flat_map<ComponentId, std::uint32_t> component_of_;
};

}  // namespace mvdb
