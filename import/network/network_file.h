#pragma once

#include <filesystem>
#include <string_view>

#include "base/text/source_text.h"

namespace mvdb {

/// A file that may be compressed.
SourceText ReadNetworkFile(const std::filesystem::path& path);

/// Refuses a file in a known format that the subcommand `importer` does not read, and says what to
/// do with it.
void RequireFormat(const SourceText& source, std::string_view importer);

}  // namespace mvdb
