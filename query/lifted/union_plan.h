#pragma once

#include <optional>
#include <vector>

#include "query/lifted/shattering.h"

namespace mvdb::lifted {

/// One step of a plan for a safe union. It gives a probability for each value of `depth` keys: the
/// variables of the head, and then the separators above it. Any other value has the probability 0.
struct PlanNode {
  enum class Kind : std::uint8_t {
    /// Those of `fragment`, with `columns` as their keys.
    kTuples,
    /// That any or all of the independent inputs hold.
    kAny,
    kAll,
    /// Inclusion and exclusion: each input times its coefficient. It is 0 without the first
    /// `required`.
    kSum,
    /// That the input holds for any value of the key at `key`.
    kProject,
    /// The last key of these is a variable of an inequality. Each row is an independent event, and
    /// the
    /// least one that holds has the distribution of the least value that satisfies a subquery, or
    /// likewise the greatest. This has such rows for both inputs together, where only the first has
    /// that key.
    kExtreme,
    /// That the inputs have values in some order. They are tried for each value in turn, and each
    /// only
    /// after those of its `needs`, a bit for each.
    kOrdered
  };

  Kind kind = Kind::kAny;
  std::size_t depth = 0;
  std::vector<std::size_t> inputs;
  std::size_t fragment = 0;
  std::vector<std::size_t> columns;
  std::vector<int> coefficients;
  std::size_t required = 0;
  std::size_t key = 0;
  Type type = Type::kInt;
  bool is_greatest = false;
  std::vector<std::uint32_t> needs;
};

/// Each node comes after its inputs, and the last is the answer's.
using UnionPlan = std::vector<PlanNode>;

/// Nothing unless the query is safe, and its head is made of separators.
std::optional<UnionPlan> PlanUnion(const ShatteredQuery& query, std::size_t head_size);

}  // namespace mvdb::lifted
