#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "import/network/discrete_network.h"

namespace mvdb {

/// The format has the last variable of a table vary fastest, but pgmpy and pyAgrum each write the
/// entries in an order of their own. This is what a file shows of who wrote it.
struct UaiLayout {
  std::string file;
  bool is_bayesian = false;
  /// For each table, the spaces and comments after its scope, and after its number of entries.
  std::vector<std::string_view> after_scope;
  std::vector<std::string_view> after_count;
};

/// Puts the entries into the standard order from the one named `order`. If that is empty, it is
/// inferred, with a warning wherever the file could mean something else.
void StandardiseEntries(const UaiLayout& layout, std::string_view order, DiscreteNetwork& network);

}  // namespace mvdb
