#pragma once

#include <filesystem>

#include "mvdb/cancellation.h"
#include "mvdb/settings.h"

namespace mvdb {

/// Writes the four CSV files of the DBLP model to `folder`.
void ImportDblp(const std::filesystem::path& xml, const std::filesystem::path& folder,
                const Settings& settings, const Cancellation* cancellation);

}  // namespace mvdb
