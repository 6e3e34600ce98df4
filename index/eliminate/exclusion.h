#pragma once

#include <vector>

#include "base/containers.h"
#include "index/circuits/circuit.h"

namespace mvdb {

/// Sets of a circuit's variables of which hard roots let at most one hold.
struct Exclusions {
  struct Set {
    std::vector<std::uint32_t> variables;
    /// Whether a hard root also needs one of them.
    bool needs_one = false;
    /// Whether it becomes a vertex. Those that do share no variable, and the rest become counters.
    bool is_vertex = false;
  };

  std::vector<Set> sets;
  /// By root: whether the sets say all that it does.
  std::vector<bool> is_implied;
  /// Whether some set that needs none is a vertex, which is not always the better form.
  bool has_loose_vertex = false;
};

/// Finds the choices, and cliques of roots `not (a and b)` among the variables that are `free`.
Exclusions FindExclusions(const Circuit& circuit, const std::vector<bool>& free,
                          bool allow_loose_vertices);

}  // namespace mvdb
