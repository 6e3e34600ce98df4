#include "cli/build_flags.h"

namespace mvdb {

void DeclareBuild(const Command& root) {
  struct Arguments {
    std::string model;
    std::string database;
    bool discards_changes = false;
    BuildFlags flags;
  };
  Command command = root.Add("build", "Load, ground and compile a model into a database",
                             "mvdb build examples/dblp/dblp.mv dblp.db");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  command.Positional("DB", arguments.database,
                     "The database folder; an existing one gets a new generation");
  command.Flag("--discard-changes", arguments.discards_changes,
               "Replace a database whose rows have been changed, and lose the changes");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    BuildOptions options = arguments.flags.Options(invocation);
    options.discard_changes = arguments.discards_changes;
    BuildFlags::Report(build(arguments.model, arguments.database, options));
  });
}

}  // namespace mvdb
