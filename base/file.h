#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "mvdb/error.h"

namespace mvdb {

/// An open file or folder. Every failure is an Error that names the path.
class File {
 public:
  File() = default;
  File(int descriptor, std::filesystem::path path)
      : descriptor_(descriptor), path_(std::move(path)) {}
  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), path_(std::move(other.path_)) {}
  File& operator=(File&& other) noexcept;
  ~File();

  /// `code` says whose fault it is when the file cannot be opened.
  static File Open(const std::filesystem::path& path, ErrorCode code = ErrorCode::kIo);
  static File Create(const std::filesystem::path& path, ErrorCode code = ErrorCode::kIo);

  /// Reads up to `buffer.size()` bytes; 0 at the end.
  std::size_t Read(std::span<char> buffer) const;
  std::string ReadAll() const;
  void Write(std::string_view bytes) const;
  void Sync() const;

  /// Takes an advisory lock, which lasts until the file is closed or the process ends. False when
  /// another holder is in the way.
  bool TryLock(bool exclusive) const;
  /// The same, but it waits.
  void Lock(bool exclusive) const;

  /// Whether `path` still names this very file, and not one that has taken its place.
  bool IsAt(const std::filesystem::path& path) const;
  int descriptor() const { return descriptor_; }

 private:
  int descriptor_ = -1;
  std::filesystem::path path_;
};

/// A new private folder under TMPDIR, removed with all that it holds on destruction.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

/// Creates a folder and its parents, unless it exists.
void CreateFolder(const std::filesystem::path& path, ErrorCode code = ErrorCode::kIo);

/// Makes a hard link, or a copy where the file system has none.
void LinkOrCopy(const std::filesystem::path& file, const std::filesystem::path& path);

/// Writes a file under another name and then renames it, so that a failure leaves what was there.
/// What is no plain file, such as a pipe, is written to as it is.
void ReplaceFile(const std::filesystem::path& path, std::string_view bytes);

}  // namespace mvdb
