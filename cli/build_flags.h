#pragma once

#include <string>

#include "base/log.h"
#include "base/text/text.h"
#include "cli/allocator.h"
#include "cli/command.h"
#include "mvdb/build.h"

namespace mvdb {

/// The arguments that `build`, `rebuild` and `run` share.
class BuildFlags {
 public:
  void Declare(const Command& command) {
    command.Option("--data", "DIR", data_,
                   "The folder that the model's paths start from; its own by default");
    command.Option("--postgres", "URL", postgres_,
                   "Where `from postgres` connects; the PG* variables by default");
  }

  BuildOptions Options(const Invocation& invocation) const {
    if (RetainFreedMemory != nullptr) RetainFreedMemory();
    return {invocation.settings, data_, postgres_, invocation.cancellation};
  }

  static void Report(const BuildReport& report) {
    Log(LogLevel::kInfo, "built generation {} in {:.2f} s: {}, {}, {}, {}", report.generation,
        report.seconds, Counted(report.uncertain_tuples, "uncertain tuple"),
        Counted(report.view_tuples, "view tuple"), Counted(report.partitions, "partition"),
        Counted(report.nodes, "node"));
  }

 private:
  std::string data_;
  std::string postgres_;
};

}  // namespace mvdb
