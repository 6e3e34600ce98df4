#pragma once

#include "base/text/source_text.h"
#include "import/network/discrete_network.h"

namespace mvdb {

/// Reads a Bayesian network in XMLBIF 0.3. It opens no other file, whatever the DOCTYPE names.
DiscreteNetwork ParseXmlBif(const SourceText& source);

}  // namespace mvdb
