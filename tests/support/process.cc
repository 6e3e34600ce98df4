#include "tests/support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>
#include <utility>

namespace mvdb::test {
namespace {

std::vector<char*> Pointers(const Words& words) {
  std::vector<char*> pointers;
  for (const std::string& word : words) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

}  // namespace

Process::Process(const Words& command, const Words& environment, const std::string& input) {
  Words variables = environment;
  for (char** entry = environ; *entry != nullptr; ++entry) variables.emplace_back(*entry);
  const Words paths{files_.Write("in", input), files_.Write("out", ""), files_.Write("err", "")};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int fd : {0, 1, 2}) {
    posix_spawn_file_actions_addopen(&actions, fd, paths[static_cast<std::size_t>(fd)].c_str(),
                                     O_RDWR, 0);
  }
  errno = posix_spawnp(&pid_, command[0].c_str(), &actions, nullptr, Pointers(command).data(),
                       Pointers(variables).data());
  posix_spawn_file_actions_destroy(&actions);
  if (errno != 0) ThrowSystemError("run " + command[0]);
}

Process::~Process() {
  if (pid_ == 0) return;
  Signal(SIGKILL);
  waitpid(pid_, nullptr, 0);
}

void Process::Signal(int signal) const {
  if (pid_ != 0) kill(pid_, signal);
}

Outcome Process::Wait() {
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          ReadFile(files_.Path("out")), ErrorsSoFar()};
}

Words Mvdb(Words arguments) {
  arguments.insert(arguments.begin(), MVDB_BINARY);
  return arguments;
}

Outcome RunMvdb(const Words& arguments, const Words& environment, const std::string& input) {
  return Process(Mvdb(arguments), environment, input).Wait();
}

bool Eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

}  // namespace mvdb::test
