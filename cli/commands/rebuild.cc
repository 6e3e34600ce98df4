#include "cli/build_flags.h"

namespace mvdb {

void DeclareRebuild(const Command& root) {
  struct Arguments {
    std::string database;
    std::string model;
    std::map<std::string, std::string> tables;
    std::map<std::string, std::string> append;
    std::string keep;
    BuildFlags flags;
  };
  Command command = root.Add("rebuild", "Compile a new generation from the stored tables",
                             "mvdb rebuild dblp.db --table HomePage=pages.csv");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  command.Option("--model", "FILE", arguments.model, "A model to replace the stored one");
  command.Pairs("--table", "NAME=FILE", arguments.tables,
                "A file to replace a stored table; repeat for more");
  command.Pairs("--append", "NAME=FILE", arguments.append,
                "A file of rows to add to a stored table; repeat for more");
  command.Option("--keep", "NAME,NAME", arguments.keep,
                 "Tables that keep their stored rows, though their source has changed");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    RebuildOptions options{arguments.flags.Options(invocation)};
    if (!arguments.model.empty()) options.model = arguments.model;
    options.tables.insert(arguments.tables.begin(), arguments.tables.end());
    options.append.insert(arguments.append.begin(), arguments.append.end());
    for (const std::string& name : SplitAtCommas(arguments.keep)) options.keep.insert(name);
    BuildFlags::Report(rebuild(arguments.database, options));
  });
}

}  // namespace mvdb
