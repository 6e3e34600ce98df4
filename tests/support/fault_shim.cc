// Preloaded into the real binary. At the FAULT_AT-th call that changes the file system, it kills
// the process (FAULT_MODE=kill), fails that call (once), or fails every call from there on (full).
// It creates the folder FAULT_MARK when it strikes.

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>

namespace {

std::atomic<long> calls;

/// Freeing space works on a full disk, so such a call can only be a point to be killed at.
bool Strikes(bool frees_space = false) {
  const char* at = std::getenv("FAULT_AT");
  const char* mode = std::getenv("FAULT_MODE");
  if (at == nullptr || mode == nullptr || (frees_space && mode[0] != 'k')) return false;
  const long lateness = ++calls - std::atol(at);
  if (lateness < 0 || (lateness > 0 && mode[0] != 'f')) return false;
  syscall(SYS_mkdirat, AT_FDCWD, std::getenv("FAULT_MARK"), 0700);
  if (mode[0] == 'k') syscall(SYS_kill, getpid(), SIGKILL);
  errno = mode[0] == 'f' ? ENOSPC : EIO;
  return true;
}

template <typename... Arguments>
int Call(bool fails, long number, Arguments... arguments) {
  return fails ? -1 : static_cast<int>(syscall(number, arguments...));
}

}  // namespace

extern "C" {

ssize_t write(int fd, const void* bytes, size_t size) {
  const bool is_file = fd > STDERR_FILENO && lseek(fd, 0, SEEK_CUR) >= 0;
  return Call(is_file && Strikes(), SYS_write, fd, bytes, size);
}
int fsync(int fd) {
  return Call(Strikes(), SYS_fsync, fd);
}
int fdatasync(int fd) {
  return Call(Strikes(), SYS_fdatasync, fd);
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
