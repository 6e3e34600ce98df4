#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>

#include "index/infer/intersector.h"
#include "index/infer/splitter.h"

namespace mvdb {

/// The exact probability of a lineage under the views. For one thread.
///
/// It multiplies independent parts, and factors out what all the terms of a disjunction share,
/// which together solve a hierarchical query in linear time. Only what stays connected gets an
/// OBDD and is intersected with the index.
class Solver {
 public:
  /// Gates are added to `lineage`, for the caller to truncate.
  Solver(IndexReader& index, VariableSource& variables, Lineage& lineage, Budget& budget)
      : index_(&index),
        variables_(&variables),
        budget_(&budget),
        lineage_(&lineage),
        splitter_(index, lineage, budget),
        diagram_(index, variables, budget),
        intersector_(index, variables, budget) {}

  Mass Solve(Formula formula, unsigned depth = 0);

  /// The worlds in which `formula`, which is possible, holds: a diagram over its variables and all
  /// of
  /// the partitions that it touches.
  Diagram WorldsWhere(Formula formula);

  IndexReader& index() { return *index_; }
  Lineage& lineage() { return *lineage_; }
  Budget& budget() { return *budget_; }
  Splitter& splitter() { return splitter_; }

  std::uint64_t nodes_visited() const { return intersector_.nodes_visited(); }

 private:
  Mass SolveGate(std::uint32_t gate, unsigned depth);
  Mass SolveLiterals(std::span<const Formula> literals);
  Mass SolveIndependent(const Lists<Formula>& parts, std::size_t begin, std::size_t end,
                        unsigned depth);
  Mass SolveConnected(std::span<const Formula> conjuncts, unsigned depth);
  std::optional<Formula> Factored(std::span<const Formula> conjuncts);

  IndexReader* index_;
  VariableSource* variables_;
  Budget* budget_;
  Lineage* lineage_;
  Splitter splitter_;
  QueryDiagram diagram_;
  Intersector intersector_;
  std::vector<Intersector::Literal> literals_;
};

}  // namespace mvdb
