#pragma once

#include <string>
#include <vector>

#include "mvdb/mvdb.h"

namespace mvdb {

// Results as text for a terminal.

std::string AsTable(const Result& result);
std::string AsTable(const std::vector<RelationInfo>& relations);
std::string AsText(const Explanations& result);
std::string AsText(const QueryPlan& plan);

/// Logs the summary's warning, if it has one.
void Warn(const Summary& summary);

}  // namespace mvdb
