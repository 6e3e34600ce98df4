#pragma once

#include <functional>

#include "base/log.h"
#include "query/eval/fitted_plan.h"
#include "query/groups/grouper.h"
#include "query/rows/row_union.h"
#include "storage/sources/rows/table_loader.h"

// The one evaluator: it grounds a model's relations and views, and computes a query's lineage.

namespace mvdb {

/// Hands the tuples of one rule to `sink` as they are completed. No tuple comes twice. Their gates
/// may last only while `sink` runs, and their lineage may be Events.
void StreamRule(const Relation& schema, const FittedPlan& fitted, const EvalContext& context,
                Lineage& lineage, const RowSink& sink);

/// Supplies the rows of a rule that has a source.
using SourceReader = std::function<LoadedTable(const Rule& rule)>;

/// Adds the tuples of one rule to `all`, and their gates to `lineage`. A cause's coins are left
/// out.
void AddRule(const Rule& rule, const EvalContext& context, Lineage& lineage, RowUnion& all,
             const SourceReader& read_source = {}, Progress* progress = nullptr);

/// The union of rules that have no source and no coins: sorted and distinct.
Rows EvaluateRules(const DefinedRelation& relation, const EvalContext& context, Lineage& lineage);

/// The datums of a program's constants.
std::vector<Datum> InternConstants(const Program& program, Texts& texts);

/// The datum of a value from outside, whose text may not be normalised.
Datum InternValue(const Value& value, Texts& texts);

}  // namespace mvdb
