#pragma once

#include <optional>
#include <span>
#include <vector>

#include "storage/columns/relation.h"

namespace mvdb {

/// The columns of all the sources of one relation, side by side. Those of the first come first.
///
/// Columns of one name go together. So do those of the relation itself that have the same place in
/// two sources, if neither source has the other's name.
struct SourceColumns {
  SourceColumns(std::span<const Relation* const> sources, std::size_t relation_columns);

  /// The first source's column of each name.
  std::vector<const Column*> all;
  /// By source, and then by column of `all`: its place in that source.
  std::vector<std::vector<std::optional<std::uint32_t>>> places;
};

}  // namespace mvdb
