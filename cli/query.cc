#include "cli/asking.h"

namespace mvdb {

void DeclareQuery(const Command& root) {
  struct Arguments {
    std::string database;
    Asking asking;
  };
  Command command = root.Add("query", "Answer a query from a database",
                             "mvdb query dblp.db 'Q(a) :- Advisor($s, a)' --param s=5");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  arguments.asking.Declare(command);
  command.Run(kQueryScope, [&arguments](const Invocation& invocation) {
    arguments.asking.Answer(arguments.database, arguments.asking.MakeRequest(invocation),
                            invocation);
  });
}

}  // namespace mvdb
