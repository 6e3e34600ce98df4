#pragma once

#include <filesystem>

#include "mvdb/settings.h"

namespace mvdb {

/// Writes a ProbLog program as `model.mv`, and its queries and evidence as `query.mv`.
void ImportProblog(const std::filesystem::path& program, const std::filesystem::path& folder,
                   const Settings& settings);

}  // namespace mvdb
