#include "cli/asking.h"
#include "cli/building.h"
#include "storage/file.h"

namespace mvdb {

void DeclareRun(const Command& root) {
  struct Arguments {
    std::string model;
    Building building;
    Asking asking;
  };
  Command command = root.Add("run", "Build a model in a temporary folder and answer one query",
                             "mvdb run examples/weather.mv 'Q(day) :- Rain(day)'");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  arguments.asking.Declare(command);
  arguments.building.Declare(command);
  command.Run(
      kBuildScope | kQueryScope,
      [&arguments](const Invocation& invocation) {
        const Request request = arguments.asking.MakeRequest(invocation);
        const TemporaryFolder folder;
        Building::Report(
            build(arguments.model, folder.path(), arguments.building.Options(invocation)));
        arguments.asking.Answer(folder.path(), request, invocation);
      },
      [](Settings& settings) { settings.log_level = "warn"; });
}

}  // namespace mvdb
