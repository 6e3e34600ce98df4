#include "base/file.h"
#include "cli/answer_output.h"
#include "cli/build_flags.h"

namespace mvdb {

void DeclareRun(const Command& root) {
  struct Arguments {
    std::string model;
    BuildFlags flags;
    AnswerOutput output;
  };
  Command command = root.Add("run", "Build a model in a temporary folder and answer one query",
                             "mvdb run examples/weather.mv 'Q(day) :- Rain(day)'");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  arguments.output.Declare(command);
  arguments.flags.Declare(command);
  command.SetAction(
      kBuildScope | kQueryScope,
      [&arguments](const Invocation& invocation) {
        const Request request = arguments.output.MakeRequest(invocation);
        const TemporaryFolder folder;
        BuildFlags::Report(
            build(arguments.model, folder.path(), arguments.flags.Options(invocation)));
        arguments.output.Answer(folder.path(), request, invocation);
      },
      [](Settings& settings) { settings.log_level = "warn"; });
}

}  // namespace mvdb
