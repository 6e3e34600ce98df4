#pragma once

#include "query/sql/lower/program_writer.h"

namespace mvdb::sql {

/// That a bool is true.
Condition ConditionOf(Expr test, Typer& typer);

/// Turns a block into the body of a rule, with slots for only those variables that the rule needs.
class BodyWriter {
 public:
  /// `roots` are all the expressions that will be placed. A variable that is among them twice gets
  /// a slot of its own.
  BodyWriter(ProgramWriter& program, const Block& block, std::span<const Expr> roots,
             std::size_t at);

  /// The same expression over the rule's slots.
  Expr Place(const Expr& expr);
  Rule Finish();

 private:
  void Count(const Expr& expr, int weight);
  void FindLiveAtoms();
  /// Makes two columns one slot, if the test says no more than that they are equal.
  bool Unify(const Expr& test);
  Variable ClassOf(Variable variable);
  std::size_t AtomsWith(Variable variable);
  bool IsRead(Variable variable);
  void NarrowClusters(std::size_t atom);
  Slot SlotOf(Variable variable);
  Atom AtomOf(const Use& use);

  ProgramWriter* program_;
  const Block* block_;
  Rule rule_;
  std::vector<Use> atoms_;
  std::vector<Expr> tests_;
  /// How often each variable is read. Of a class of equal columns, the first has the sum.
  std::map<Variable, int> reads_;
  /// Those of `count(DISTINCT x)`.
  Variables counted_;
  std::map<Variable, Variable> parents_;
  /// For the first of each class, a bit for each atom that has it.
  std::map<Variable, std::uint64_t> atoms_with_;
  std::map<Variable, Slot> slots_;
  /// Those with a slot, whose definitions are not written yet.
  std::vector<Variable> undefined_;
};

}  // namespace mvdb::sql
