#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/text/source_text.h"
#include "mvdb/request.h"
#include "mvdb/settings.h"

namespace mvdb {

struct ShardPlan {
  Type key_type = Type::kInt;
  /// The one that a world is to list.
  std::string relation;
};

/// Proves that a model may be built in shards by these key columns of its large tables, for the
/// answers of `request`, or if that has no query, for the worlds of `relation`. An empty one stands
/// for the only uncertain relation that is keyed. Throws at a rule that may span two keys.
ShardPlan PlanShards(SourceText model,
                     const std::map<std::string, std::vector<std::string>>& key_columns,
                     const Request& request, const std::string& relation, const Settings& settings);

}  // namespace mvdb
