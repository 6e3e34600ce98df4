#pragma once

#include <functional>

#include "engine/answering/aggregates/answer_aggregates.h"
#include "query/expressions/context.h"

namespace mvdb {

/// The last resort of an approximation, for a relation that reads helpers whose lineage would be
/// too large. It draws worlds, and runs the rules in a batch of them at a time. All rows share the
/// draws.
///
/// `evaluate_helpers` evaluates those helpers again, in the context of a batch. Each row's lineage
/// is an estimated variable of `inference`, or else it has a tag of `aggregates` for its means.
Rows DrawRows(const DefinedRelation& relation, const EvalContext& context, Inference& inference,
              AnswerAggregates& aggregates,
              const std::function<void(const EvalContext&)>& evaluate_helpers);

}  // namespace mvdb
