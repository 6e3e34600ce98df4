#pragma once

#include <optional>

#include "query/eval/fitted_plan.h"

namespace mvdb {

/// The rows of a large rule whose means have different terms, such as a count of rows and one of
/// distinct values. Each kind gets a lifted plan of its own. Nothing unless all of them have one.
std::optional<Rows> MeansApart(const FittedPlan& fitted, const EvalContext& context,
                               Lineage& lineage);

}  // namespace mvdb
