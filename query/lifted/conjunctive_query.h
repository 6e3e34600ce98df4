#pragma once

#include <compare>
#include <cstdint>
#include <vector>

namespace mvdb::lifted {

using Variable = std::uint32_t;

/// An atom without constants, in which no variable comes twice.
struct Subgoal {
  std::uint32_t symbol = 0;
  std::vector<Variable> variables;

  bool Has(Variable variable) const;
  auto operator<=>(const Subgoal&) const = default;
};

struct Inequality {
  Variable low = 0;
  Variable high = 0;
  bool is_strict = true;

  auto operator<=>(const Inequality&) const = default;
};

/// A conjunctive query. Unless it has a head, it is Boolean.
struct Conjunction {
  std::vector<Subgoal> subgoals;
  std::vector<Inequality> order;
  std::vector<Variable> head;

  bool IsOrdered(Variable variable) const;
};

using Union = std::vector<Conjunction>;

/// Whether there is a homomorphism from `b` to `a` (Chandra and Merlin, 1977). Both are Boolean.
bool Implies(const Conjunction& a, const Conjunction& b);
bool Implies(const Union& a, const Union& b);

/// Removes the subgoals and the conjunctions that add nothing.
void Minimise(Union& query);

/// The parts that no variable connects, and with `by_order` no inequality either. Without it, they
/// have none.
std::vector<Conjunction> ComponentsOf(const Conjunction& query, bool by_order = true);

/// Ascending and distinct.
std::vector<std::uint32_t> SymbolsOf(const Union& query);

}  // namespace mvdb::lifted
