#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>

#include "index/infer/intersect/intersector.h"
#include "index/infer/exact/splitter.h"

namespace mvdb {

enum class LineageMethod : std::uint8_t { kCheaper, kIntersect, kEliminate, kSweep };

/// The mass of two independent formulas together.
inline Mass Both(Mass a, Mass b) {
  return Mass{a.yes * b.yes, a.no + (a.yes * b.no)}.Normalized();
}

/// Thrown by a thrifty Solver in place of doing costly work.
struct TooCostly : std::exception {};

/// The exact probability of a lineage under the views. For one thread.
///
/// It multiplies independent parts, and factors out what all the terms of a disjunction share,
/// which together solve a hierarchical query in linear time. What stays connected either gets an
/// OBDD and is intersected with the index, or is eliminated, whichever is estimated to be cheaper.
class Solver {
 public:
  /// Gates are added to `lineage`, for the caller to truncate. An impatient solver, for which an
  /// approximation can stand in, gives up sooner on a large OBDD.
  Solver(IndexReader& index, VariableSource& variables, Lineage& lineage, Budget& budget,
         LineageMethod method, bool is_impatient)
      : method_(method),
        is_impatient_(is_impatient),
        index_(&index),
        variables_(&variables),
        budget_(&budget),
        lineage_(&lineage),
        splitter_(index, lineage, budget),
        tools_(std::in_place, index, variables, budget) {}

  Mass Solve(Formula formula, unsigned depth = 0);

  /// The mass of each formula, if they are read off a few wires over independent tuples.
  std::optional<std::vector<Mass>> SweepTogether(std::span<const Formula> formulas);

  /// Makes the solver thrifty or not while it lives.
  class Mode {
   public:
    Mode(Solver& solver, bool is_thrifty)
        : solver_(&solver), before_(std::exchange(solver.is_thrifty_, is_thrifty)) {}
    Mode(const Mode&) = delete;
    Mode& operator=(const Mode&) = delete;
    ~Mode() { solver_->is_thrifty_ = before_; }

   private:
    Solver* solver_;
    bool before_;
  };

  /// Runs `work` with a solver that throws TooCostly for anything that is not cheap. False if it
  /// has.
  template <typename Work>
  bool Thriftily(Work work) {
    const Mode mode(*this, true);
    try {
      work();
      return true;
    } catch (const TooCostly&) {
      return false;
    }
  }
  /// Frees what a failed attempt has left.
  void Release() { tools_.emplace(*index_, *variables_, *budget_); }

  /// The worlds in which `formula`, which is possible, holds: a partition over its variables and
  /// all of the partitions that it touches.
  Overlay WorldsWhere(Formula formula);

  IndexReader& index() { return *index_; }
  VariableSource& variables() { return *variables_; }
  Lineage& lineage() { return *lineage_; }
  Budget& budget() { return *budget_; }
  Splitter& splitter() { return splitter_; }

  std::uint64_t nodes_visited() const { return tools_->intersector.nodes_visited(); }

 private:
  struct Tools {
    Tools(IndexReader& index, VariableSource& variables, Budget& budget)
        : diagram(index, budget), intersector(index, variables, budget) {}
    QueryDiagram diagram;
    Intersector intersector;
    CircuitCutter cutter;
  };

  Mass SolveGate(std::uint32_t gate, unsigned depth);
  std::optional<Mass> SolveLiterals(std::span<const Formula> literals);
  std::optional<std::vector<Mass>> IndependentMasses(const Circuit& circuit);
  std::optional<Mass> BySweep(std::span<const Formula> conjuncts, std::size_t most_rows);
  Mass SolveWhole(std::span<const Formula> conjuncts);
  template <typename Intersect, typename Eliminate>
  auto ByCheaperMethod(std::span<const Formula> conjuncts, bool is_for_conditioning,
                       Intersect intersect, Eliminate eliminate);
  Mass SolveIndependent(const Lists<Formula>& parts, std::size_t begin, std::size_t end,
                        unsigned depth);
  Mass SolveConnected(std::span<const Formula> conjuncts, unsigned depth);
  std::optional<Formula> Factored(std::span<const Formula> conjuncts);

  LineageMethod method_;
  bool is_impatient_;
  IndexReader* index_;
  VariableSource* variables_;
  Budget* budget_;
  Lineage* lineage_;
  Splitter splitter_;
  std::optional<Tools> tools_;
  bool is_thrifty_ = false;
  std::vector<Intersector::Literal> literals_;
};

}  // namespace mvdb
