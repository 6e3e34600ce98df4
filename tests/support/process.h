#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

#include "tests/support/workspace.h"

namespace mvdb::test {

using Words = std::vector<std::string>;

struct Outcome {
  /// The exit status, or 128 plus the signal.
  int status = 0;
  std::string out;
  std::string err;
};

/// A running program, which is killed if it outlives this object.
class Process {
 public:
  /// `environment` has entries such as "A=1", added to the test's own.
  explicit Process(const Words& command, const Words& environment = {},
                   const std::string& input = {});
  ~Process();

  pid_t pid() const { return pid_; }
  void Signal(int signal) const;
  std::string ErrorsSoFar() const { return ReadFile(files_.Path("err")); }
  Outcome Wait();

 private:
  Workspace files_;
  pid_t pid_ = 0;
};

/// The real binary with these arguments.
Words Mvdb(Words arguments);
Outcome RunMvdb(const Words& arguments, const Words& environment = {},
                const std::string& input = {});

/// Polls until `condition` holds. False if it has not after a minute.
bool Eventually(const std::function<bool()>& condition);

}  // namespace mvdb::test
