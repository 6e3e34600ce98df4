#include "import/problog/import_problog.h"

#include "base/running/work.h"
#include "cli/command.h"
#include "config/budgets.h"
#include "config/setting_table.h"

namespace mvdb {

void DeclareImportProblog(const Command& import) {
  struct Arguments {
    std::string program;
    std::string out;
  };
  Command command = import.Add("problog", "Turn a ProbLog program into a model and a query",
                               "mvdb import problog alarm.pl --out alarm");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("PROGRAM", arguments.program, "The clauses, evidence and queries");
  command.Required("--out", "DIR", arguments.out, "The folder for model.mv and query.mv");
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    Budget budget = BuildBudget(invocation.settings, invocation.cancellation);
    const BudgetScope scope(&budget);
    ImportProblog(arguments.program, arguments.out, invocation.settings);
  });
}

}  // namespace mvdb
