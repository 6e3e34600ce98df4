#pragma once

#include "index/infer/intersect/query_diagram.h"
#include "index/stored/diagram.h"

namespace mvdb {

/// The distribution of the worlds in which `evidence` holds, as a diagram over its variables and
/// all of every stored partition that it touches. The evidence must be possible.
///
/// It is the product of the two, annotated again: one pass up and one down, after which each
/// marginal under the evidence is a lookup. Nothing if it passes `steps` or the budget.
std::optional<Diagram> ConditionOn(QueryDiagram& evidence, IndexReader& index,
                                   VariableSource& variables, Budget& budget, StepBudget steps);

}  // namespace mvdb
