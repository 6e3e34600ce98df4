#pragma once

#include <vector>

#include "index/learn/label_likelihood.h"

namespace mvdb {

struct LabelConflicts {
  /// The indexes of the labels that take part in some clash, ascending.
  std::vector<Row> labels;
  /// The first few clashes, each with its labels and its hard view tuples.
  std::vector<std::vector<Factor>> examples;
};

/// Finds labels that cannot hold together under the hard factors. What remains without them can.
LabelConflicts FindConflicts(GroundModel& model, const Lists<Factor>& labelled, unsigned threads);

}  // namespace mvdb
