#pragma once

#include "query/eval/operator.h"

namespace mvdb {

/// Makes the plan's first scan skip each key that has too few rows for the rule's `count(x) > n`,
/// where it can tell: the principle of Apriori (Agrawal and Srikant, 1994). Under skew, many rows
/// have such keys.
void SkipRareKeys(const Plan& plan, Workspace& workspace, Morsel morsel);

}  // namespace mvdb
