#pragma once

#include <optional>

#include "query/check/body_checker.h"

namespace mvdb {

/// The statement with an argument for each column of each atom, such as `R(_, x, _)` for `R(b: x)`.
/// Nothing if no atom names a column.
std::optional<syntax::Statement> WithAllColumns(const syntax::Statement& statement,
                                                const RelationLookup& lookup,
                                                const SourceText& source);

}  // namespace mvdb
