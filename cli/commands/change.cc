#include "base/log.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/request_flags.h"
#include "engine/output/render.h"

namespace mvdb {
namespace {

struct ChangeArguments {
  std::string database;
  std::map<std::string, std::string> inserts;
  std::map<std::string, std::string> deletes;
  bool folds = false;
  std::string format;
  RequestFlags flags;
};

void PrintChange(const ChangeReport& report, const std::string& format) {
  if (!report.warning.empty()) Log(LogLevel::kWarn, "{}", report.warning);
  if (format != "json")
    return Print(fmt::format("version {}: inserted {}, deleted {}\n", report.version,
                             Counted(report.inserted, "row"), Counted(report.deleted, "row")));
  std::string text;
  RenderChangeReport(report, text);
  Print(text);
}

void RunChange(const ChangeArguments& arguments, const Invocation& invocation) {
  Change change{arguments.flags.MakeRequest(invocation)};
  for (const auto& [name, file] : arguments.deletes)
    change.deletes.push_back({name, std::filesystem::path(file)});
  for (const auto& [name, file] : arguments.inserts)
    change.inserts.push_back({name, std::filesystem::path(file)});
  if (change.query.empty() && change.deletes.empty() && change.inserts.empty() && !arguments.folds)
    throw Error(ErrorCode::kUsage, "say what to change, in SQL or with --insert or --delete");
  Settings settings = invocation.settings;
  settings.hot_bytes = 0;
  Database database(arguments.database, settings, OpenMode::kWritable, invocation.cancellation);
  PrintChange(database.Apply(change), arguments.format);
  if (arguments.folds) return database.Fold(invocation.cancellation);
  if (!database.GetChangeInfo().folding) return;
  try {
    database.Fold(invocation.cancellation);
  } catch (const Error& error) {
    // The change is on disk, and an exit status of failure would say that it is not.
    Log(LogLevel::kWarn, "the fold is left for the next change: {}", error.what());
  }
}

}  // namespace

void DeclareChange(const Command& root) {
  Command command = root.Add("change", "Insert, update and delete rows, in one transaction",
                             "mvdb change jobs.db \"DELETE FROM Works WHERE score < 0.01\"");
  auto& arguments = command.Hold<ChangeArguments>();
  command.Positional("DB", arguments.database, "The database folder");
  arguments.flags.DeclareChange(command);
  command.Pairs("--delete", "NAME=FILE", arguments.deletes,
                "A file of rows to delete, which may have only some columns; repeat for more");
  command.Pairs("--insert", "NAME=FILE", arguments.inserts,
                "A file of rows to insert; repeat for more");
  command.Flag("--fold", arguments.folds, "Then fold all changes into a new generation");
  command.Choice("--format", {"text", "json"}, arguments.format,
                 "The output; a line of text by default");
  command.SetAction(kChangeScope | kQueryScope, [&arguments](const Invocation& invocation) {
    RunChange(arguments, invocation);
  });
}

}  // namespace mvdb
