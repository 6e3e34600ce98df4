#include <optional>

#include "cli/worlds.h"

namespace mvdb {

void DeclareMap(const Command& root) {
  Command command =
      root.Add("map", "Find the most likely world",
               "mvdb map dblp.db 'given Advisor(4, 2).' --tables Advisor --format csv");
  auto& worlds = command.Hold<WorldFlags>();
  worlds.Declare(command);
  command.SetAction(kQueryScope, [&worlds](const Invocation& invocation) {
    worlds.PrintWorlds(std::nullopt, invocation);
  });
}

}  // namespace mvdb
