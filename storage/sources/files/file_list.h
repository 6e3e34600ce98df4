#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace mvdb {

/// The files that a path or a glob names from `folder`, in order. There is at least one. A file
/// whose own name holds `*`, `?` or
/// `[` is taken as it is. A folder stands for all files in it, at any depth, but for those whose
/// names start with `_` or `.`.
std::vector<std::string> FilesOf(const std::filesystem::path& folder, const std::string& pattern);

}  // namespace mvdb
