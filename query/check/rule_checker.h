#pragma once

#include "query/check/body_checker.h"

namespace mvdb {

/// Checks one statement on its own.
Rule CheckRule(const syntax::Statement& statement, ExpressionChecker& expressions,
               const RelationLookup& lookup);

}  // namespace mvdb
