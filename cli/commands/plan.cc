#include "mvdb/plan.h"

#include <fmt/format.h>

#include "cli/build_flags.h"
#include "cli/output.h"
#include "engine/output/render.h"

namespace mvdb {
namespace {

std::string RulesTable(const BuildPlan& plan) {
  TextTable table({"line", "estimated rows", "rule for"});
  for (const std::size_t column : {0U, 1U}) table.AlignRight(column);
  for (const RulePlan& rule : plan.rules) {
    table.Add({std::to_string(rule.line),
               WithCommas(static_cast<std::uint64_t>(std::min(rule.estimated_rows, 1e19))),
               rule.relation + (rule.is_too_large ? ": too large" : "")});
  }
  return plan.rules.empty() ? "" : table.Render() + "\n";
}

std::string GroupsTable(const BuildPlan& plan) {
  TextTable table({"tuples", "partitions", "nodes or entries", "kind"});
  for (const std::size_t column : {0U, 1U, 2U}) table.AlignRight(column);
  for (const PartitionGroup& group : plan.groups) {
    const std::uint64_t least = group.least_variables;
    table.Add({least == 1 ? "1" : WithCommas(least) + " to " + WithCommas((2 * least) - 1),
               WithCommas(group.partitions), group.cost == 0 ? "" : WithCommas(group.cost),
               group.kind});
  }
  return plan.groups.empty() ? "" : table.Render() + "\n";
}

std::string WorstTable(const BuildPlan& plan) {
  TextTable table({"tuples", "width", "kind", "costliest partitions", "view tuples"});
  for (const std::size_t column : {0U, 1U}) table.AlignRight(column);
  for (const PartitionPlan& partition : plan.worst) {
    std::vector<std::string> views;
    for (const ViewShare& view : partition.views)
      views.push_back(fmt::format("{} {}{}", view.name, WithCommas(view.tuples),
                                  view.exact_without ? " (exact without it)" : ""));
    table.Add({WithCommas(partition.variables),
               partition.width == 0 ? "" : WithCommas(partition.width), partition.kind,
               partition.tuple, fmt::format("{}", fmt::join(views, ", "))});
  }
  return plan.worst.empty() ? "" : table.Render() + "\n";
}

std::string Verdict(const BuildPlan& plan) {
  if (!plan.is_grounded)
    return fmt::format(
        "{} is too large to ground: join its atoms on a shared key, or filter them\n",
        plan.rules.back().relation);
  if (plan.exact) return "every partition would be exact\n";
  return "a build needs --approximate" +
         (plan.cut_off
              ? fmt::format("; without the tuples of probability below {} it would be exact\n",
                            *plan.cut_off)
              : ", and no cut-off on the tuples' probabilities would make it exact\n");
}

}  // namespace

void DeclarePlan(const Command& root) {
  struct Arguments {
    std::string model;
    std::string format;
    BuildFlags flags;
  };
  Command command = root.Add("plan", "Ground a model, and say what a build would do",
                             "mvdb plan examples/dedup/dedup.mv");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  command.Choice("--format", {"table", "json"}, arguments.format, "The output; tables by default");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    const BuildPlan result = plan(arguments.model, arguments.flags.Options(invocation));
    for (const std::string& warning : result.warnings) Log(LogLevel::kWarn, "{}", warning);
    if (arguments.format != "json")
      return Print(RulesTable(result) + GroupsTable(result) + WorstTable(result) + Verdict(result));
    std::string text;
    RenderObject(text, [&](JsonWriter& json) { WritePlanMembers(result, json); });
    Print(text);
  });
}

}  // namespace mvdb
