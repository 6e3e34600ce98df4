#pragma once

#include "import/network/discrete_network.h"

namespace mvdb {

/// Reads a Bayesian network in the Bayesian Interchange Format, or in its XML form.
DiscreteNetwork ParseBif(const SourceText& source);

}  // namespace mvdb
