#include "base/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>

namespace mvdb {

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(path_, other.path_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

File File::Open(const std::filesystem::path& path, ErrorCode code) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) ThrowSystemError("open " + path.string(), code);
  return {descriptor, path};
}

File File::Create(const std::filesystem::path& path, ErrorCode code) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor < 0) ThrowSystemError("create " + path.string(), code);
  return {descriptor, path};
}

std::size_t File::Read(std::span<char> buffer) const {
  const ssize_t count = read(descriptor_, buffer.data(), buffer.size());
  if (count >= 0) return static_cast<std::size_t>(count);
  // Only the handler of Ctrl-C is installed without SA_RESTART, to end a wait on a pipe.
  if (errno == EINTR) throw Error(ErrorCode::kCancelled, "cancelled");
  ThrowSystemError("read " + path_.string(), errno == EISDIR ? ErrorCode::kUsage : ErrorCode::kIo);
}

std::string File::ReadAll() const {
  std::string bytes;
  std::array<char, 1 << 16> buffer{};
  while (const std::size_t count = Read(buffer)) bytes.append(buffer.data(), count);
  return bytes;
}

void File::Write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno == EINTR) throw Error(ErrorCode::kCancelled, "cancelled");
    if (count < 0) ThrowSystemError("write " + path_.string());
    bytes.remove_prefix(static_cast<std::size_t>(count));
  }
}

void File::Sync() const {
  if (fsync(descriptor_) != 0) ThrowSystemError("sync " + path_.string());
}

bool File::IsAt(const std::filesystem::path& path) const {
  struct stat own{};
  struct stat named{};
  return fstat(descriptor_, &own) == 0 && stat(path.c_str(), &named) == 0 &&
         own.st_dev == named.st_dev && own.st_ino == named.st_ino;
}

void File::Lock(bool exclusive) const {
  while (flock(descriptor_, exclusive ? LOCK_EX : LOCK_SH) != 0) {
    if (errno != EINTR) ThrowSystemError("lock " + path_.string());
  }
}

bool File::TryLock(bool exclusive) const {
  if (flock(descriptor_, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) ThrowSystemError("lock " + path_.string());
  return false;
}

TemporaryFolder::TemporaryFolder() {
  std::error_code failure;
  const std::filesystem::path parent = std::filesystem::temp_directory_path(failure);
  if (failure) throw Error(ErrorCode::kIo, "cannot use TMPDIR: " + failure.message());
  std::string name = parent / "mvdb-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) ThrowSystemError("create a folder in " + parent.string());
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

void CreateFolder(const std::filesystem::path& path, ErrorCode code) {
  std::error_code failure;
  std::filesystem::create_directories(path, failure);
  if (failure) throw Error(code, "cannot create " + path.string() + ": " + failure.message());
}

void LinkOrCopy(const std::filesystem::path& file, const std::filesystem::path& path) {
  std::error_code failure;
  std::filesystem::create_hard_link(file, path, failure);
  if (failure) std::filesystem::copy_file(file, path, failure);
  if (failure)
    throw Error(ErrorCode::kIo, "cannot copy " + file.string() + ": " + failure.message());
}

void ReplaceFile(const std::filesystem::path& path, std::string_view bytes) {
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::symlink_status(path, ignored);
  if (exists(status) && !is_regular_file(status))
    return File::Create(path, ErrorCode::kUsage).Write(bytes);
  const std::filesystem::path partial = path.string() + "." + std::to_string(getpid()) + ".part";
  try {
    const File file = File::Create(partial, ErrorCode::kUsage);
    file.Write(bytes);
    file.Sync();
    if (std::rename(partial.c_str(), path.c_str()) != 0) ThrowSystemError("write " + path.string());
  } catch (const Error&) {
    std::filesystem::remove(partial, ignored);
    throw;
  }
}

}  // namespace mvdb
