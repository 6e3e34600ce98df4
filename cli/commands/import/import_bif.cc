#include "cli/command.h"
#include "config/budgets.h"
#include "import/bif/bif_parser.h"
#include "import/network/network_file.h"

namespace mvdb {

void DeclareImportBif(const Command& import) {
  struct Arguments {
    std::string network;
    std::string out;
  };
  Command command = import.Add("bif", "Turn a Bayesian network in BIF or XMLBIF into a model",
                               "mvdb import bif alarm.bif.gz --out alarm");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("NETWORK", arguments.network, "The network, plain or compressed");
  command.Required("--out", "DIR", arguments.out, "The folder for model.mv and its CSV files");
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    Budget budget = BuildBudget(invocation.settings, invocation.cancellation);
    const BudgetScope scope(&budget);
    WriteModel(ParseBif(ReadNetworkFile(arguments.network)), arguments.out);
  });
}

}  // namespace mvdb
