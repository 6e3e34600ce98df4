#include <cstdint>
#include <string>

#include "cli/worlds.h"

namespace mvdb {

void DeclareSample(const Command& root) {
  Command command = root.Add("sample", "Draw independent random worlds",
                             "mvdb sample dblp.db --tables Advisor --count 3 --seed 1");
  auto& worlds = command.Hold<WorldFlags>();
  auto& count = command.Hold<std::string>();
  worlds.Declare(command);
  command.Option("--count", "N", count, "The number of worlds [1]");
  command.SetAction(kQueryScope, [&worlds, &count](const Invocation& invocation) {
    worlds.PrintWorlds(FlagNumber<std::uint64_t>(count, "--count").value_or(1), invocation);
  });
}

}  // namespace mvdb
