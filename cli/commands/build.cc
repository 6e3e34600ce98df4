#include "cli/build_flags.h"

namespace mvdb {

void DeclareBuild(const Command& root) {
  struct Arguments {
    std::string model;
    std::string database;
    BuildFlags flags;
  };
  Command command = root.Add("build", "Load, ground and compile a model into a database",
                             "mvdb build examples/dblp/dblp.mv dblp.db");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  command.Positional("DB", arguments.database,
                     "The database folder; an existing one gets a new generation");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    BuildFlags::Report(
        build(arguments.model, arguments.database, arguments.flags.Options(invocation)));
  });
}

}  // namespace mvdb
