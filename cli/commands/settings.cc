#include <fmt/core.h>

#include "cli/command.h"
#include "cli/output.h"

namespace mvdb {

void DeclareSettings(const Command& root) {
  root.Add("settings", "List every setting with its default and range")
      .SetAction(kLogScope, [](const Invocation&) {
        std::string table = "| setting | default | range | meaning |\n|---|---|---|---|\n";
        for (const Setting& setting : AllSettings()) {
          table += fmt::format("| `{}` | {} | {} | {} |\n", setting.name, setting.default_text,
                               setting.Range(), setting.help);
        }
        Print(table);
      });
}

}  // namespace mvdb
