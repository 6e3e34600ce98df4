#include "storage/generations/checksum_manifest.h"

#include <fmt/core.h>
#include <xxhash.h>

#include <sstream>

#include "base/text/text.h"
#include "storage/generations/database_folder.h"
#include "storage/records/record.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kVersionPrefix = "mvdb format ";
constexpr std::string_view kEnd = "end";

/// A file's name, size and hash. Table files are too large to hash at every open, and have a
/// checksum on each block.
std::string DescribeFile(const fs::path& path) {
  const std::string name = path.filename();
  std::error_code failure;
  const std::uintmax_t size = fs::file_size(path, failure);
  if (failure) ThrowCorrupt(fmt::format("cannot read {}: {}", path.string(), failure.message()));
  if (path.extension() == ".sst") return fmt::format("{} {}", name, size);
  const std::string bytes = File::Open(path).ReadAll();
  return fmt::format("{} {} {:016x}", name, size, XXH3_64bits(bytes.data(), bytes.size()));
}

std::optional<std::uint32_t> VersionOf(std::string_view checksums) {
  if (!checksums.starts_with(kVersionPrefix)) return std::nullopt;
  checksums.remove_prefix(kVersionPrefix.size());
  return ParseNumber<std::uint32_t>(checksums.substr(0, checksums.find('\n')));
}

}  // namespace

void WriteChecksums(const fs::path& generation) {
  std::string checksums = fmt::format("{}{}\n", kVersionPrefix, kFormatVersion);
  for (const fs::directory_entry& entry : fs::directory_iterator(generation)) {
    checksums += DescribeFile(entry.path()) + "\n";
  }
  File::Create(generation / kChecksumsName).Write(fmt::format("{}{}\n", checksums, kEnd));
}

void RefuseNewerFormat(const fs::path& generation) {
  std::error_code ignored;
  if (!fs::exists(generation / kChecksumsName, ignored)) return;
  const auto version = VersionOf(File::Open(generation / kChecksumsName).ReadAll());
  if (version && *version > kFormatVersion) {
    throw Error(
        ErrorCode::kFormat,
        fmt::format("{} has format version {}, and this mvdb reads up to version {}; use a newer "
                    "release",
                    generation.string(), *version, kFormatVersion));
  }
}

ChecksumManifest CheckChecksums(const fs::path& generation) {
  RefuseNewerFormat(generation);
  const fs::path path = generation / kChecksumsName;
  const std::string checksums = File::Open(path, ErrorCode::kCorrupt).ReadAll();
  const std::uint32_t version = VersionOf(checksums).value_or(0);
  if (version == 0) ThrowCorrupt(path.string() + " has no format version");
  std::istringstream lines(checksums);
  std::string line;
  std::getline(lines, line);
  while (std::getline(lines, line)) {
    if (line == kEnd) return {version, XXH3_64bits(checksums.data(), checksums.size())};
    const fs::path file = generation / fs::path(line.substr(0, line.find(' '))).filename();
    if (DescribeFile(file) != line) ThrowCorrupt(file.string() + " has changed since the build");
  }
  ThrowCorrupt(path.string() + " is cut short");
}

}  // namespace mvdb
