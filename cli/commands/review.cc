#include "cli/answer_output.h"
#include "cli/command.h"
#include "engine/worlds/givens.h"

namespace mvdb {

void DeclareReview(const Command& root) {
  struct Arguments {
    std::string database;
    std::string relation;
    std::string limit;
    AnswerOutput output;
  };
  Command command = root.Add("review", "List the tuples that are most worth a verdict",
                             "mvdb review people.db Match --limit 50");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  command.Positional("RELATION", arguments.relation, "An uncertain relation");
  arguments.output.DeclareEvidence(command);
  command.Option("--limit", "N", arguments.limit, "List N tuples [20]");
  arguments.output.DeclareFormat(command);
  command.SetAction(kQueryScope, [&arguments](const Invocation& invocation) {
    ReviewRequest request{arguments.output.MakeRequest(invocation), arguments.relation};
    request.query = AsGivens(request.query);
    request.limit = FlagNumber<std::uint64_t>(arguments.limit, "--limit");
    arguments.output.Show(OpenForOneRequest(arguments.database, invocation).Review(request));
  });
}

}  // namespace mvdb
