#include "storage/sources/files/file_list.h"

#include <glob.h>

#include <algorithm>
#include <memory>
#include <set>

#include "mvdb/error.h"

namespace mvdb {
namespace {

std::vector<std::string> ExpandGlob(const std::filesystem::path& folder,
                                    const std::string& pattern) {
  const std::filesystem::path plain = folder / pattern;
  std::error_code ignored;
  if (pattern.find_first_of("*?[") == std::string::npos || exists(plain, ignored)) return {plain};

  std::string escaped;
  for (const char c : folder.string()) {
    if (std::string_view("*?[\\").find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  glob_t found{};
  const std::unique_ptr<glob_t, decltype(&globfree)> owner(&found, globfree);
  const int status = glob((std::filesystem::path(escaped) / pattern).c_str(),
                          GLOB_ERR | GLOB_NOSORT, nullptr, &found);
  if (status != 0) {
    throw Error(ErrorCode::kData,
                (status == GLOB_NOMATCH ? "no file matches " : "cannot list the files of ") +
                    plain.string());
  }
  std::vector<std::string> paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  std::ranges::sort(paths);
  return paths;
}

/// What Spark and its kin leave beside their data.
bool IsMarker(const std::string& name) {
  return name == "_SUCCESS" || name == "_metadata" || name == "_common_metadata" ||
         name == "_temporary" || name.starts_with("_committed_") || name.starts_with("_started_");
}

/// Whether a wildcard of the pattern has matched a marker, at any depth.
bool PassesMarker(const std::filesystem::path& path, const std::filesystem::path& pattern) {
  return std::ranges::any_of(path, [&](const std::filesystem::path& part) {
    return IsMarker(part) && std::ranges::find(pattern, part) == pattern.end();
  });
}

/// The log of such a table says which of its files still count.
void RefuseTableFormat(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (const char* log : {"_delta_log", ".hoodie", "_spark_metadata"}) {
    if (!exists(folder / log, ignored)) continue;
    throw Error(ErrorCode::kData,
                "this table has a log of its own, and some of its files may be out of date; export "
                "it as plain Parquet",
                {folder});
  }
}

void AddFilesIn(const std::filesystem::path& folder, std::vector<std::string>& files) {
  RefuseTableFormat(folder);
  std::error_code failure;
  std::vector<std::filesystem::path> entries{std::filesystem::directory_iterator(folder, failure),
                                             {}};
  if (failure)
    throw Error(ErrorCode::kData,
                "cannot list the files of " + folder.string() + ": " + failure.message());
  std::ranges::sort(entries);
  for (const std::filesystem::path& entry : entries) {
    const std::string name = entry.filename();
    const bool is_folder = is_directory(entry, failure);
    if (name.starts_with('.') ||
        (name.starts_with('_') && !(is_folder && name.find('=') != std::string::npos)))
      continue;
    is_folder ? AddFilesIn(entry, files) : files.push_back(entry);
  }
}

}  // namespace

std::vector<std::string> FilesOf(const std::filesystem::path& folder, const std::string& pattern) {
  std::vector<std::string> files;
  std::set<std::filesystem::path> checked;
  for (const std::filesystem::path path : ExpandGlob(folder, pattern)) {
    std::error_code ignored;
    const bool is_folder = is_directory(path, ignored);
    // A file that is named alone is read wherever it lies.
    if (is_folder || path != folder / pattern) {
      auto above = path.parent_path();
      for (; checked.insert(above).second; above = above.parent_path()) RefuseTableFormat(above);
    }
    if (PassesMarker(path, folder / pattern)) continue;
    is_folder ? AddFilesIn(path, files) : files.push_back(path);
  }
  if (files.empty())
    throw Error(ErrorCode::kData, (folder / pattern).string() + " holds no data file");
  return files;
}

}  // namespace mvdb
