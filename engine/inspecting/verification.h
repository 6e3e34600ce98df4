#pragma once

#include "mvdb/cancellation.h"
#include "mvdb/status.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// Reads every record that the manifest implies, past the hot tier, and checks the index's nodes.
VerifyReport VerifyGeneration(const Generation& generation, const Cancellation* cancellation);

}  // namespace mvdb
