#include "base/log.h"
#include "cli/command.h"
#include "net/server.h"

namespace mvdb {

void DeclareServe(const Command& root) {
  Command command =
      root.Add("serve", "Serve HTTP and PostgreSQL's protocol, and with --writable take changes",
               "mvdb serve dblp.db --listen 127.0.0.1:8080");
  auto& database = command.Hold<std::string>();
  command.Positional("DB", database, "The database folder");
  command.SetAction(kServeScope | kQueryScope, [&database](const Invocation& invocation) {
    UseTimestampsInLog();
    Serve(database, invocation.settings, *invocation.cancellation);
  });
}

}  // namespace mvdb
