#pragma once

#include "query/language/token_cursor.h"
#include "storage/sources/rows/source.h"

namespace mvdb {

/// Parses what follows `from`: a path with its options, or a database and its SQL.
Source ParseSource(TokenCursor& tokens);

}  // namespace mvdb
