#pragma once

#include "import/network/discrete_network.h"

namespace mvdb {

/// Reads a Markov or Bayesian network in the format of the UAI competitions.
DiscreteNetwork ParseUai(const SourceText& source);

/// Marks the observed variables. It takes the formats with and without a leading number of samples.
void ReadUaiEvidence(const SourceText& source, DiscreteNetwork& network);

}  // namespace mvdb
