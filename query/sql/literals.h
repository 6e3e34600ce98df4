#pragma once

#include <optional>

#include "mvdb/request.h"

namespace mvdb::sql {

/// The same SQL query with parameters in place of the integers and texts that columns are compared
/// with, so that one plan serves all their values. Nothing if it has none, or has parameters.
///
/// Its errors and warnings quote a text that the user never wrote.
std::optional<Request> WithoutLiterals(const Request& request);

}  // namespace mvdb::sql
