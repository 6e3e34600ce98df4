#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>

#include "base/lineage.h"

namespace mvdb {

/// What a variable of a query's own says about the clusters of one block. Its value follows from
/// the block's pairs, but a partition may know it far more cheaply than by the paths between them.
struct Link {
  enum class Kind : std::uint8_t {
    /// The two records share a cluster.
    kTogether,
    /// No record before `first` shares its cluster.
    kLeads,
    /// `first` is with some record that it is with in none of the sampled worlds.
    kWithUnseen
  };

  /// The formula of the clustering's factor.
  Formula block;
  Kind kind = Kind::kTogether;
  std::uint32_t first = 0;
  std::uint32_t second = 0;
  /// One of the block's pairs.
  VariableId example{};

  auto operator<=>(const Link&) const = default;
};

using Links = boost::unordered_flat_map<VariableId, Link>;

/// The formula with gates over pairs in place of its links. Throws if a block is too wide for that.
Formula SpellOutLinks(Formula formula, const Links& links, Lineage& lineage);

}  // namespace mvdb
