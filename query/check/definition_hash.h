#pragma once

#include <cstdint>

#include "query/program/program.h"

namespace mvdb {

/// Stands for what the rules of one stratum of a model say, whatever their layout, their variables'
/// names and the rest of the model. Other relations count by their names.
std::uint64_t DefinitionHash(const Program& model, const Stratum& stratum);

}  // namespace mvdb
