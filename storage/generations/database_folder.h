#pragma once

#include <cstdint>
#include <filesystem>

#include "base/file.h"
#include "storage/generations/checksum_manifest.h"

// A database is a folder of numbered, immutable generations; the highest number is the current one.
// Processes coordinate by flock on the folders themselves, which works on a read-only file system
// and ends with the process: a builder holds the database exclusively, and each reader holds its
// generation shared. docs/internals/storage.md describes the protocol.

namespace mvdb {

inline constexpr std::uint32_t kFormatVersion = 3;

/// Keeps a generation from being removed, by any process, until it is destroyed.
struct GenerationLease {
  std::uint64_t number = 0;
  std::filesystem::path path;
  File lock;
  ChecksumManifest checksums;
};

std::filesystem::path GenerationPath(const std::filesystem::path& database, std::uint64_t number);

/// Leases the current generation, after checking its format version and its checksum manifest.
GenerationLease LeaseNewestGeneration(const std::filesystem::path& database);

/// Leases a generation that is not published yet.
GenerationLease LeaseGeneration(const std::filesystem::path& path, std::uint64_t number);

/// The current generation's number.
std::uint64_t NewestGeneration(const std::filesystem::path& database);

/// Whether the lease is on the current generation. The number does not tell, since a database that
/// is removed and built again counts from 1.
bool IsNewestGeneration(const std::filesystem::path& database, const GenerationLease& lease);

/// Removes the older generations that nobody holds, once the checksums of the current one have
/// passed. They are not read again if it has the identity `verified`. Failures are left for the
/// next call.
void RemoveUnusedGenerations(const std::filesystem::path& database,
                             std::uint64_t verified = 0) noexcept;

/// The right to change a database, which one process has at a time and which keeps builds out.
class WriterLock {
 public:
  /// Throws kBusy, with the name of the holder, if the database is being written or built.
  explicit WriterLock(std::filesystem::path database, bool is_build = false);
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;
  ~WriterLock();

  const std::filesystem::path& database() const { return database_; }

 private:
  std::filesystem::path database_;
  File lock_;
};

/// The right to add one generation to a database, which is created if need be. Unless the
/// generation is published, destruction leaves the folder as it was found.
class PendingGeneration {
 public:
  /// Refuses a non-empty folder that is not a database, and a database that is being built.
  explicit PendingGeneration(std::filesystem::path database);
  /// For the writer, which may have several at once and publishes one of them.
  explicit PendingGeneration(const WriterLock& lock);
  PendingGeneration(const PendingGeneration&) = delete;
  PendingGeneration& operator=(const PendingGeneration&) = delete;
  ~PendingGeneration() { Abandon(); }

  std::uint64_t number() const { return number_; }

  /// The folder to write the generation's files in.
  const std::filesystem::path& path() const { return path_; }

  /// Writes the checksums of the files and syncs them, after which the generation can be opened.
  void Seal();

  /// Makes the sealed generation the current one, by one rename.
  void Publish();
  bool is_published() const { return published_; }

 private:
  void Claim();
  void MakeFolder(const std::string& name);
  void Abandon() noexcept;

  std::filesystem::path database_;
  std::filesystem::path path_;
  File lock_;
  std::uint64_t number_ = 0;
  bool made_folder_ = false;
  bool made_marker_ = false;
  bool published_ = false;
};

}  // namespace mvdb
