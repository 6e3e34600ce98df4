#pragma once

#include <span>
#include <vector>

#include "index/circuits/circuit.h"
#include "index/circuits/variable_source.h"
#include "index/eliminate/counters.h"

namespace mvdb {

/// A distribution as potentials and counters.
struct Encoding {
  FactorGraph graph;
  std::vector<Counter> counters;
  /// For each variable of the circuit, when it holds.
  std::vector<ValueTest> tests;
  /// Whether encoding with `allow_loose_vertices` off would give another graph.
  bool has_loose_vertex = false;
};

/// Adds a circuit to `encoding`. Each soft root has its weight in `odds`, and a hard conjunction
/// has been split. A variable whose test has no vertex yet gets one, with its prior.
///
/// Tuples that exclude each other become one vertex, and the roots over the same vertices one
/// potential. Soft roots may scale all weights by a constant; hard ones never do.
/// The last `watched` roots ask for nothing, and each gets a test after those of the variables.
void Encode(const Circuit& circuit, std::size_t watched, std::span<const Scaled> odds,
            VariableSource& variables, bool allow_loose_vertices, Encoding& encoding);

}  // namespace mvdb
