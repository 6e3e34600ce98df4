#pragma once

#include "query/check/body_checker.h"

namespace mvdb {

/// Checks one statement on its own.
Rule CheckRule(const syntax::Statement& statement, ExpressionChecker& expressions,
               const RelationLookup& lookup);

/// Reads the terms of a head as dates, timestamps or decimals, where its relation has those.
void FitHead(Rule& rule, std::span<const Column> columns, ExpressionChecker& expressions);

/// The coins of a `maybe` statement, as yet without a name. `cause` is its rule, and loses its
/// weight to them.
DefinedRelation SplitOffCoins(const syntax::Statement& statement, Rule& cause,
                              ExpressionChecker& expressions, const RelationLookup& lookup);

}  // namespace mvdb
