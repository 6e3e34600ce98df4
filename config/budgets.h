#pragma once

#include <cstdint>

#include "base/running/budget.h"
#include "mvdb/settings.h"

// The budgets that the settings allow.

namespace mvdb {

/// A build is charged for all the memory that the process gains while it runs.
Budget BuildBudget(const Settings& settings, const Cancellation* cancellation);

/// Those of a build, for a change that does not rebuild. It is charged for what it reserves, since
/// queries run beside it.
Budget::Limits ChangeLimits(const Settings& settings);

/// `hot_bytes`, but at most half of what a container allows.
std::uint64_t HotBytes(const Settings& settings);

/// A query is charged for what it reserves. `timeout_ms` can only tighten the setting.
Budget QueryBudget(const Settings& settings, const Cancellation* cancellation,
                   std::int64_t timeout_ms = 0);

}  // namespace mvdb
