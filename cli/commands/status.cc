#include <fmt/format.h>

#include <string>

#include "base/text/text.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/tables.h"
#include "engine/output/render.h"

namespace mvdb {
namespace {

std::string IndexTable(const IndexInfo& index) {
  std::string totals = fmt::format("index: {} over {}", Counted(index.partitions, "partition"),
                                   Counted(index.variables, "tuple"));
  totals += index.nodes == 0 ? "\n"
                             : fmt::format(", {}, width at most {}\n", Counted(index.nodes, "node"),
                                           WithCommas(index.max_width));
  if (index.tree_partitions > 0)
    totals +=
        fmt::format("in tree form: {}, with {} table entries\n",
                    Counted(index.tree_partitions, "partition"), WithCommas(index.tree_entries));
  if (index.sampled_partitions > 0)
    totals += "answered by sampling: " + Counted(index.sampled_partitions, "partition") + "\n";
  TextTable table({"nodes or entries", "tuples", "width", "kind",
                   "largest partitions, by one of their tuples"});
  for (const std::size_t column : {0U, 1U, 2U}) table.AlignRight(column);
  for (const PartitionInfo& partition : index.largest) {
    table.Add({WithCommas(partition.nodes + partition.entries), WithCommas(partition.variables),
               WithCommas(partition.width), partition.kind, partition.tuple});
  }
  return index.largest.empty() ? totals : totals + "\n" + table.Render();
}

std::string SampledTable(const IndexInfo& index) {
  TextTable table({"tuples", "steps", "worlds", "temperatures", "widest half-width", "mixed",
                   "sampled partitions, by one of their tuples"});
  for (const std::size_t column : {0U, 1U, 2U, 3U, 4U}) table.AlignRight(column);
  for (const SampledInfo& partition : index.sampled) {
    table.Add({WithCommas(partition.variables), WithCommas(partition.steps),
               WithCommas(partition.worlds), WithCommas(partition.temperatures),
               fmt::format("{:.2g}", partition.widest),
               partition.mixed ? "yes" : "not on " + Counted(partition.disputed, "tuple"),
               partition.tuple});
  }
  return index.sampled.empty() ? "" : "\n" + table.Render();
}

std::string StorageTable(const Status& status) {
  TextTable table({"column family", "records", "size"});
  for (const std::size_t column : {1U, 2U}) table.AlignRight(column);
  for (const FamilyInfo& family : status.storage)
    table.Add({family.name, WithCommas(family.records), FormatBytes(family.bytes)});
  return table.Render();
}

std::string ChangesLine(const ChangeInfo& changes) {
  if (changes.version == 0) return {};
  std::string line =
      fmt::format("version {}, with {} since this generation ({})", changes.version,
                  Counted(changes.delta_commits, "commit"), FormatBytes(changes.delta_bytes));
  if (changes.folds > 0)
    line += fmt::format("; last folded {} in {:.2f} s", FormatTime(changes.folded_at),
                        changes.fold_seconds);
  return line + "\n";
}

std::string AsText(const Status& status) {
  std::vector<std::string> phases;
  phases.reserve(status.build_phases.size());
  for (const PhaseInfo& phase : status.build_phases)
    phases.push_back(fmt::format("{} {:.2f} s", phase.name, phase.seconds));
  return fmt::format("generation {}, format {}, built {} ({})\n{}\n{}\n{}\n{}", status.generation,
                     status.format_version, FormatTime(status.built_at), fmt::join(phases, ", "),
                     ChangesLine(status.changes), AsTable(status.relations),
                     IndexTable(status.index) + SampledTable(status.index), StorageTable(status));
}

}  // namespace

void DeclareStatus(const Command& root) {
  struct Arguments {
    std::string database;
    std::string format;
  };
  Command command = root.Add("status", "Describe a database's relations, index and storage");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("DB", arguments.database, "The database folder");
  command.Choice("--format", {"table", "json"}, arguments.format, "The output; tables by default");
  command.SetAction(kLogScope, [&arguments](const Invocation& invocation) {
    const Status status = Database(arguments.database, invocation.settings).GetStatus();
    if (arguments.format != "json") return Print(AsText(status));
    std::string text;
    RenderObject(text, [&](JsonWriter& json) { WriteStatusMembers(status, json); });
    Print(text);
  });
}

}  // namespace mvdb
