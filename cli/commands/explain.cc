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
  };
  Command command = root.Add("explain", "Show the tuples and views behind each answer",
                             "mvdb explain dblp.db 'Q(a) :- Advisor(4, a)' --top 5");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  arguments.request.DeclareQuery(command);
  command.Option("--top", "N", arguments.top,
                 "List at most N tuples and N view tuples for each answer [100]");
  command.Choice("--format", {"table", "json"}, arguments.format, "The output; tables by default");
  command.SetAction(kQueryScope, [&arguments](const Invocation& invocation) {
    ExplainRequest request{arguments.request.MakeRequest(invocation)};
    request.top = FlagNumber<std::uint64_t>(arguments.top, "--top").value_or(request.top);
    const Explanations result = OpenForOneRequest(arguments.database, invocation).Explain(request);
    Warn(result);
    if (arguments.format != "json") return Print(AsText(result));
    std::string text;
    RenderExplanations(result, text);
    Print(text);
  });
}

}  // namespace mvdb
