#include "mvdb/translate.h"

#include "cli/command.h"

namespace mvdb {

void DeclareTranslate(const Command& root) {
  struct Arguments {
    std::string database;
    std::string out;
  };
  Command command =
      root.Add("translate", "Write the equivalent tuple-independent database, for other engines",
               "mvdb translate dblp.db --out independent");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  command.Required("--out", "DIR", arguments.out,
                   "The folder for the CSV files and W.rules; new or empty");
  command.SetAction(kLogScope, [&arguments](const Invocation& invocation) {
    translate(arguments.database, arguments.out, invocation.cancellation);
  });
}

}  // namespace mvdb
