#include "cli/building.h"

namespace mvdb {

void DeclareRebuild(const Command& root) {
  struct Arguments {
    std::string database;
    std::string model;
    std::map<std::string, std::string> tables;
    Building building;
  };
  Command command = root.Add("rebuild", "Compile a new generation from the stored tables",
                             "mvdb rebuild dblp.db --table HomePage=pages.csv");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  command.Option("--model", "FILE", arguments.model, "A model to replace the stored one");
  command.Pairs("--table", "NAME=FILE", arguments.tables,
                "A file to replace a stored table; repeat for more");
  arguments.building.Declare(command);
  command.Run(kBuildScope, [&arguments](const Invocation& invocation) {
    RebuildOptions options{arguments.building.Options(invocation)};
    if (!arguments.model.empty()) options.model = arguments.model;
    options.tables.insert(arguments.tables.begin(), arguments.tables.end());
    Building::Report(rebuild(arguments.database, options));
  });
}

}  // namespace mvdb
