#include <fmt/core.h>

#include "base/text/text.h"
#include "cli/command.h"
#include "cli/output.h"
#include "mvdb/database.h"

namespace mvdb {

void DeclareVerify(const Command& root) {
  Command command = root.Add("verify", "Read and check every record of a database");
  auto& database = command.Hold<std::string>();
  command.Positional("DB", database, "The database folder");
  command.SetAction(kLogScope, [&database](const Invocation& invocation) {
    const VerifyReport report =
        Database(database, invocation.settings).Verify(invocation.cancellation);
    Print(fmt::format("generation {} is sound: {}, {}\n", report.generation,
                      Counted(report.records, "record"), FormatBytes(report.bytes)));
  });
}

}  // namespace mvdb
