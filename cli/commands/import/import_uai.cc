#include "cli/command.h"
#include "config/budgets.h"
#include "import/network/network_file.h"
#include "import/uai/uai_parser.h"

namespace mvdb {

void DeclareImportUai(const Command& import) {
  struct Arguments {
    std::string network;
    std::string evidence;
    std::string out;
    std::string order;
  };
  Command command = import.Add("uai", "Turn a network of the UAI competitions into a model",
                               "mvdb import uai grid.uai grid.uai.evid --out grid");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("NETWORK", arguments.network, "The network, plain or compressed");
  command.OptionalPositional("EVIDENCE", arguments.evidence,
                             "The observed variables, which are fixed");
  command.Required("--out", "DIR", arguments.out, "The folder for model.mv and its CSV files");
  command.Choice("--order", {"standard", "pgmpy", "pyagrum"}, arguments.order,
                 "Whose order the entries of a table are in [told from the file]");
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    Budget budget = BuildBudget(invocation.settings, invocation.cancellation);
    const BudgetScope scope(&budget);
    DiscreteNetwork network = ParseUai(ReadNetworkFile(arguments.network), arguments.order);
    if (!arguments.evidence.empty()) ReadUaiEvidence(ReadNetworkFile(arguments.evidence), network);
    WriteModel(network, arguments.out);
  });
}

}  // namespace mvdb
