// Preloaded into the real binary. At the FAULT_AT-th call that changes the file system, it kills
// the process (FAULT_MODE=kill), fails that call (once), or fails every call from there on (full).
// It creates the folder FAULT_MARK when it strikes, and a full disk has room once that is removed.
//
// With FAULT_ROOT, a kill fills the mark with what a loss of power would leave of that folder: each
// file as it was when it was last synced, under the names that its folder had when that was.

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>
#include <string>

namespace {

namespace fs = std::filesystem;

std::atomic<long> calls;
thread_local bool is_in_shim = false;

/// What is surely on the disk, by inode.
class SyncedState {
 public:
  explicit SyncedState(const char* root) : root_(root != nullptr ? Remember(root, true) : 0) {}

  void Sync(int fd) {
    const std::lock_guard lock(mutex_);
    if (root_ != 0) Remember("/proc/self/fd/" + std::to_string(fd), false);
  }

  /// No sync counts from here on.
  void WriteOut(const fs::path& path) {
    mutex_.lock();
    if (root_ != 0) WriteOut(root_, path);
  }

 private:
  struct Node {
    bool is_folder = false;
    std::string bytes;
    std::map<std::string, ino_t> entries;
  };

  /// Each stays open, so that its inode is never given to another file. 0 if it is gone.
  ino_t Pin(const fs::path& path) {
    const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    struct stat status{};
    if (fstat(fd, &status) != 0) return 0;
    if (!nodes_.try_emplace(status.st_ino, Node{S_ISDIR(status.st_mode)}).second) close(fd);
    return status.st_ino;
  }

  ino_t Remember(const fs::path& path, bool with_contents) {
    const ino_t inode = Pin(path);
    Node& node = nodes_[inode];
    if (!node.is_folder) {
      std::ifstream file(path, std::ios::binary);
      node.bytes.assign(std::istreambuf_iterator(file), {});
      return inode;
    }
    node.entries.clear();
    for (const fs::directory_entry& entry : fs::directory_iterator(path)) {
      if (const ino_t own = with_contents ? Remember(entry, true) : Pin(entry))
        node.entries[entry.path().filename()] = own;
    }
    return inode;
  }

  void WriteOut(ino_t inode, const fs::path& path) {
    const Node& node = nodes_[inode];
    if (!node.is_folder) return void(std::ofstream(path, std::ios::binary) << node.bytes);
    fs::create_directory(path);
    for (const auto& [name, own] : node.entries) WriteOut(own, path / name);
  }

  std::mutex mutex_;
  std::map<ino_t, Node> nodes_;
  ino_t root_;
};

/// It is made before the first change, and outlives every thread.
SyncedState& Synced() {
  static SyncedState& state = *new SyncedState(std::getenv("FAULT_ROOT"));
  return state;
}

/// Freeing space works on a full disk, so such a call can only be a point to be killed at.
bool Strikes(bool frees_space = false) {
  const char* at = std::getenv("FAULT_AT");
  const char* mode = std::getenv("FAULT_MODE");
  const char* mark = std::getenv("FAULT_MARK");
  if (is_in_shim || at == nullptr || mode == nullptr || (frees_space && mode[0] != 'k'))
    return false;
  Synced();
  const long lateness = ++calls - std::atol(at);
  if (lateness < 0 || (lateness > 0 && (mode[0] != 'f' || access(mark, F_OK) != 0))) return false;
  syscall(SYS_mkdirat, AT_FDCWD, mark, 0700);
  if (mode[0] == 'k') {
    is_in_shim = true;
    Synced().WriteOut(mark);
    syscall(SYS_kill, getpid(), SIGKILL);
  }
  errno = mode[0] == 'f' ? ENOSPC : EIO;
  return true;
}

template <typename... Arguments>
int Call(bool fails, long number, Arguments... arguments) {
  return fails ? -1 : static_cast<int>(syscall(number, arguments...));
}

int Sync(long number, int fd) {
  const int result = Call(Strikes(), number, fd);
  if (result == 0) Synced().Sync(fd);
  return result;
}

}  // namespace

extern "C" {

ssize_t write(int fd, const void* bytes, size_t size) {
  struct stat status{};
  const bool is_file = fd > STDERR_FILENO && fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
  return Call(is_file && Strikes(), SYS_write, fd, bytes, size);
}
int fsync(int fd) {
  return Sync(SYS_fsync, fd);
}
int fdatasync(int fd) {
  return Sync(SYS_fdatasync, fd);
}
int mkdir(const char* path, mode_t mode) {
  return Call(Strikes(), SYS_mkdirat, AT_FDCWD, path, mode);
}
int rename(const char* from, const char* to) {
  return Call(Strikes(), SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, 0);
}
/// As on a file system without hard links.
int link(const char* /*from*/, const char* /*to*/) noexcept {
  errno = EPERM;
  return -1;
}
int unlinkat(int folder, const char* path, int flags) noexcept {
  return Call(Strikes(true), SYS_unlinkat, folder, path, flags);
}
}
