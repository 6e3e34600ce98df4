#pragma once

#include <vector>

#include "base/text/source_text.h"
#include "mvdb/settings.h"
#include "query/language/syntax.h"

namespace mvdb {

/// Parses a model or a query. The text is valid UTF-8. Throws at the first fault, and on
/// expressions deeper than `max_nesting`, so later passes may recurse over them.
std::vector<syntax::Statement> Parse(const SourceText& source, const Settings& settings);

}  // namespace mvdb
