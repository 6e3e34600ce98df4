#pragma once

#include <span>
#include <string>
#include <vector>

#include "query/check/body_checker.h"
#include "storage/columns/keys.h"

// Warnings about statements that are valid, but probably do not say what was meant.

namespace mvdb {

/// Notes in `program` what may surprise about a statement that has been checked as `rule`.
void NoteSurprises(const syntax::Statement& statement, const Rule& rule,
                   const ExpressionChecker& expressions, const RelationLookup& lookup,
                   Program& program);

/// Each with its place and a rewrite. `data` has the grounded relations that are at hand, by
/// number; their rows rule some warnings in or out.
std::vector<std::string> WarningsOf(const Program& program, std::span<const Relation> data,
                                    const KeyTest& is_key);

}  // namespace mvdb
