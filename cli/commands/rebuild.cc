#include "cli/build_flags.h"

namespace mvdb {

void DeclareRebuild(const Command& root) {
  struct Arguments {
    std::string database;
    std::string model;
    std::map<std::string, std::string> tables;
    BuildFlags flags;
  };
  Command command = root.Add("rebuild", "Compile a new generation from the stored tables",
                             "mvdb rebuild dblp.db --table HomePage=pages.csv");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  command.Option("--model", "FILE", arguments.model, "A model to replace the stored one");
  command.Pairs("--table", "NAME=FILE", arguments.tables,
                "A file to replace a stored table; repeat for more");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    RebuildOptions options{arguments.flags.Options(invocation)};
    if (!arguments.model.empty()) options.model = arguments.model;
    options.tables.insert(arguments.tables.begin(), arguments.tables.end());
    BuildFlags::Report(rebuild(arguments.database, options));
  });
}

}  // namespace mvdb
