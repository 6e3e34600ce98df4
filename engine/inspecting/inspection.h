#pragma once

#include "mvdb/cancellation.h"
#include "mvdb/settings.h"
#include "mvdb/status.h"
#include "storage/generations/generation.h"

namespace mvdb {

RelationInfo DescribeRelation(const Relation& relation);
std::vector<RelationInfo> DescribeRelations(const Generation& generation);

std::vector<std::string> ModelWarnings(const Generation& generation);

/// All of the status but the hot tier.
Status DescribeGeneration(const Generation& generation, const Settings& settings);

/// Reads every record that the manifest implies, past the hot tier, and checks the index's nodes.
VerifyReport VerifyGeneration(const Generation& generation, const Cancellation* cancellation);

}  // namespace mvdb
