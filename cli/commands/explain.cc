#include <cstdint>
#include <string>

#include "cli/output.h"
#include "cli/request_flags.h"
#include "cli/tables.h"
#include "engine/output/render.h"

namespace mvdb {

void DeclareExplain(const Command& root) {
  struct Arguments {
    std::string database;
    RequestFlags request;
    std::string top;
    std::string format;
    bool plan = false;
  };
  Command command = root.Add("explain", "Show the tuples and views behind each answer",
                             "mvdb explain dblp.db 'Q(a) :- Advisor(4, a)' --top 5");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  arguments.request.DeclareQuery(command);
  command.Option("--top", "N", arguments.top,
                 "List at most N tuples and N view tuples for each answer [100]");
  command.Flag("--plan", arguments.plan,
               "Show the join order, the methods and their estimated cost, and solve nothing");
  command.Choice("--format", {"table", "json"}, arguments.format, "The output; tables by default");
  command.SetAction(kQueryScope, [&arguments](const Invocation& invocation) {
    ExplainRequest request{arguments.request.MakeRequest(invocation)};
    request.top = FlagNumber<std::uint64_t>(arguments.top, "--top").value_or(request.top);
    const auto show = [&](const auto& result, auto render) {
      Warn(result);
      if (arguments.format != "json") return Print(AsText(result));
      std::string text;
      render(result, text);
      Print(text);
    };
    const Database database = OpenForOneRequest(arguments.database, invocation);
    arguments.plan ? show(database.Plan(request), RenderQueryPlan)
                   : show(database.Explain(request), RenderExplanations);
  });
}

}  // namespace mvdb
