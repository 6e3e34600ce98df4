#include "import/dblp/import_dblp.h"

#include "cli/command.h"

namespace mvdb {

void DeclareImportDblp(const Command& import) {
  struct Arguments {
    std::string xml;
    std::string out;
  };
  Command command = import.Add("dblp", "Turn dblp.xml into the four CSV files of the DBLP model",
                               "mvdb import dblp dblp.xml.gz --out dblp");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("XML", arguments.xml, "dblp.xml or dblp.xml.gz, with its DTD beside it");
  command.Required("--out", "DIR", arguments.out, "The folder for the CSV files");
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    ImportDblp(arguments.xml, arguments.out, invocation.settings, invocation.cancellation);
  });
}

}  // namespace mvdb
