#include "cli/answer_output.h"

namespace mvdb {

void DeclareQuery(const Command& root) {
  struct Arguments {
    std::string database;
    AnswerOutput output;
  };
  Command command = root.Add("query", "Answer a query from a database",
                             "mvdb query dblp.db 'Q(a) :- Advisor($s, a)' --param s=5");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  arguments.output.Declare(command);
  command.SetAction(kQueryScope, [&arguments](const Invocation& invocation) {
    arguments.output.Answer(arguments.database, arguments.output.MakeRequest(invocation),
                            invocation);
  });
}

}  // namespace mvdb
