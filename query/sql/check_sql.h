#pragma once

#include <span>
#include <string_view>

#include "mvdb/settings.h"
#include "query/typing/typer.h"

namespace mvdb {

/// Whether a query is written in SQL. One that is valid as rules never is.
bool IsSql(std::string_view text);

/// Cuts SQL at its semicolons. Each statement keeps its line and its column, by spaces in place of
/// what comes before it.
std::vector<std::string> SplitSql(std::string_view text);

/// Parses and checks a statement, and lowers it to rules. `stored` has the `model_count` relations
/// of the model, and then its sources.
Program CheckSql(SourceText source, std::span<const Relation> stored, std::size_t model_count,
                 Parameters parameters, const Settings& settings);

}  // namespace mvdb
