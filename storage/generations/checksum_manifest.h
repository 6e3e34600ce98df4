#pragma once

#include <filesystem>

// The FORMAT file of a generation gives its format version in plain text, readable whatever
// RocksDB wrote the rest, and lists the other files. RocksDB forgives a truncated MANIFEST, as it
// must after a crash; a generation never changes, so the list lets any such damage be refused.

namespace mvdb {

inline constexpr std::string_view kChecksumsName = "FORMAT";

void WriteChecksums(const std::filesystem::path& generation);

struct ChecksumManifest {
  std::uint32_t format_version = 0;
  /// A hash of the list. It covers the random name that RocksDB gives each database, so only copies
  /// of one generation share it.
  std::uint64_t identity = 0;
};

/// Throws unless the generation has a known format and its files match the list.
ChecksumManifest CheckChecksums(const std::filesystem::path& generation);

/// Throws if the generation says that it has a newer format.
void RefuseNewerFormat(const std::filesystem::path& generation);

}  // namespace mvdb
