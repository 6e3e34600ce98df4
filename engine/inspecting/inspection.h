#pragma once

#include "mvdb/settings.h"
#include "mvdb/status.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

RelationInfo DescribeRelation(const Relation& relation);
std::vector<RelationInfo> DescribeRelations(const Snapshot& snapshot);

std::vector<std::string> ModelWarnings(const Snapshot& snapshot);

/// All but what only the writer knows.
ChangeInfo DescribeChanges(const Snapshot& snapshot);

/// All of the status but the hot tier and the changes.
Status DescribeSnapshot(const Snapshot& snapshot, const Settings& settings);

}  // namespace mvdb
