#pragma once

#include "query/expressions/context.h"

namespace mvdb {

/// The same rule, with the share of rows that passes each condition on one atom, and with the most
/// selective conditions first. A disjunction across atoms also gives each a condition of its own.
Rule WithSelectivities(Rule rule, const EvalContext& context);

}  // namespace mvdb
