#pragma once

#include <string_view>

#include "import/network/discrete_network.h"

namespace mvdb {

/// Reads a Markov or Bayesian network in the format of the UAI competitions. `order` names the
/// order of a table's entries: "standard", "pgmpy" or "pyagrum". If it is empty, the file decides.
DiscreteNetwork ParseUai(const SourceText& source, std::string_view order = {});

/// Marks the observed variables. It takes the formats with and without a leading number of samples.
void ReadUaiEvidence(const SourceText& source, DiscreteNetwork& network);

}  // namespace mvdb
