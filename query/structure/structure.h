#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "query/program/program.h"

// The analysis of the paper's section 4.2, on the rules alone. W is the union of the views' bodies,
// each with an atom NV over its head. Only uncertain atoms count: certain ones put no variable in
// a lineage.

namespace mvdb {

struct ViewStructure {
  /// Whether some variable is in every atom of each body, always in the same column of a relation.
  /// Tuples that differ in it then fall in different partitions.
  bool has_separator = false;
  /// Whether permutations of the columns exist under which the OBDD needs only concatenation for
  /// each variable. Its width is then the same for any data, and its size linear.
  bool is_inversion_free = false;

  /// Those permutations, by relation number. Columns that only ever hold constants come last.
  std::map<std::uint32_t, std::vector<std::uint32_t>> permutations;
  /// The separator's columns, such as "Advisor.student".
  std::vector<std::string> separator;
  /// Why there is no separator, and why there is an inversion, in a user's words.
  std::string why_no_separator;
  std::string why_inversion;
};

/// Analyses the given views of a model together.
ViewStructure AnalyseViews(const Program& model, std::span<const std::uint32_t> views);

}  // namespace mvdb
