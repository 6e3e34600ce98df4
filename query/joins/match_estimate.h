#pragma once

#include "query/expressions/context.h"

namespace mvdb {

/// About how many matches a rule's body has, in a small fraction of the time that finding them
/// takes. Each step runs on a random sample of the matches before it, so a small rule is counted
/// exactly.
double EstimateMatches(const Rule& rule, const EvalContext& context, const GateSource& gates);

}  // namespace mvdb
