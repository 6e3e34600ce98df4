#include "mvdb/check.h"

#include <fmt/format.h>

#include "base/log.h"
#include "base/text/text.h"
#include "cli/command.h"
#include "cli/output.h"

namespace mvdb {
namespace {

std::string Describe(const std::string& title, const ViewReport& report) {
  std::string text = title + "\n";
  if (!report.has_separator) {
    text += "  no separator: " + report.why_no_separator + "\n";
  } else if (report.separator.empty()) {
    return text + "  reads no uncertain relation, so it ties no tuples\n";
  } else {
    text += fmt::format("  has a separator: {}\n", fmt::join(report.separator, ", "));
  }
  if (report.is_inversion_free)
    return text + "  inversion-free: its index is linear in the data, whatever the data\n";
  text += "  not inversion-free: " + report.why_inversion + "\n";
  return text + (report.has_separator ? "  cost: each value of the separator compiles on its own; "
                                        "keep the tuples for one value few, or sparsely linked\n"
                                      : "  cost: depends on how the data links tuples. Chains, "
                                        "trees, narrow grids and small clusters compile.\n"
                                        "  If a build is refused, link fewer tuples, or add a key "
                                        "that every uncertain atom shares.\n");
}

}  // namespace

void DeclareCheck(const Command& root) {
  Command command =
      root.Add("check", "Check a model without its data, and say how its views will scale",
               "mvdb check examples/dblp/dblp.mv");
  auto& model = command.Hold<std::string>();
  command.Positional("MODEL", model, "The model file");
  command.SetAction(kBuildScope, [&model](const Invocation& invocation) {
    const ModelReport report = check(model, invocation.settings);
    std::string text =
        fmt::format("no errors in {}, with {}\n", Counted(report.relations, "relation"),
                    Counted(report.views.size(), "view"));
    for (const ViewReport& view : report.views) text += "\n" + Describe("view " + view.name, view);
    if (report.views.size() > 1) text += "\n" + Describe("all views together", report.together);
    for (const std::string& warning : report.warnings) Log(LogLevel::kWarn, "{}", warning);
    Print(text);
  });
}

}  // namespace mvdb
