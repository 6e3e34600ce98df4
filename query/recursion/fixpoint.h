#pragma once

#include <deque>

#include "base/log.h"
#include "query/recursion/growing_relation.h"

namespace mvdb {

/// A rule that gives the candidates of `rule`.
Rule OverCandidates(Rule rule);

/// Finds the candidates of a recursive stratum, semi-naively: each new row meets each atom that
/// could match it once, through a pipeline that is set up once. So a step of a long chain costs no
/// more than a row of a join.
class Fixpoint {
 public:
  Fixpoint(const Stratum& stratum, std::span<const DefinedRelation> definitions,
           const EvalContext& context);
  Fixpoint(const Fixpoint&) = delete;
  Fixpoint& operator=(const Fixpoint&) = delete;
  ~Fixpoint();

  /// Adds what the other rules of a relation gave.
  void Seed(std::uint32_t relation, const Rows& rows);
  void Run(Progress* progress);
  /// Distinct, and in no order.
  Rows TakeRows(std::uint32_t relation);

  /// Throws if an expression has failed in a way that counts. The catalog has the rows by now.
  void JudgeFailures();

 private:
  class Consequence;
  struct Member {
    GrowingRelation rows;
    /// Those that a new row of this relation sets off.
    std::vector<Consequence*> consequences;
    bool is_queued = false;
  };

  void Enqueue(Member& member);
  void Count(const Rule& rule, const Member& member, std::size_t added, bool is_computed);

  Stratum stratum_;
  const EvalContext* context_;
  /// The catalog to plan by.
  std::deque<Relation> outlines_;
  std::vector<const Relation*> catalog_;
  std::deque<Member> members_;
  std::vector<std::unique_ptr<Consequence>> consequences_;
  std::deque<Member*> queue_;
  Lineage no_gates_;
  std::uint64_t computed_rows_ = 0;
  std::size_t bytes_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
