#include "cli/building.h"

namespace mvdb {

void DeclareBuild(const Command& root) {
  struct Arguments {
    std::string model;
    std::string database;
    Building building;
  };
  Command command = root.Add("build", "Load, ground and compile a model into a database",
                             "mvdb build examples/dblp/dblp.mv dblp.db");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  command.Positional("DB", arguments.database,
                     "The database folder; an existing one gets a new generation");
  arguments.building.Declare(command);
  command.Run(kBuildScope, [&arguments](const Invocation& invocation) {
    Building::Report(
        build(arguments.model, arguments.database, arguments.building.Options(invocation)));
  });
}

}  // namespace mvdb
