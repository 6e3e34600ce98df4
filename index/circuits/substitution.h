#pragma once

#include <functional>
#include <optional>

#include "base/lineage.h"

namespace mvdb {

/// What to put in place of a variable or a gate, given without its sign; nothing to leave it.
using Replacement = std::function<std::optional<Formula>(Formula)>;

/// `formula` with parts replaced, and constants folded away. Gates that do not change are kept.
Formula Substitute(Lineage& lineage, Formula formula, const Replacement& replace);

}  // namespace mvdb
