#include "base/file.h"
#include "cli/build_flags.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/request_flags.h"
#include "engine/output/learning_json.h"
#include "engine/output/render.h"
#include "engine/requests/request_json.h"

namespace mvdb {
namespace {

std::string AsText(const Fit& fit) {
  TextTable table({"param", "start", "fitted", "standard error"});
  for (const std::size_t column : {1U, 2U, 3U}) table.AlignRight(column);
  for (const FittedParam& param : fit.params) {
    table.Add({param.name, fmt::format("{:.4g}", param.start), fmt::format("{:.4g}", param.value),
               param.standard_error ? fmt::format("{:.2g}", *param.standard_error) : "-"});
  }
  return fmt::format(
      "{}\n{} from {}{}{}\n", table.Render(),
      fit.log_likelihood
          ? fmt::format("log likelihood {:.4f}", *fit.log_likelihood)
          : (fit.brier ? fmt::format("Brier score {:.4f}", *fit.brier) : "not exact"),
      Counted(fit.observed, "label"),
      fit.not_candidates > 0
          ? "; left out " + Counted(fit.not_candidates, "true tuple") + " with no candidate"
          : "",
      fit.conflicts > 0 ? "; left out " + Counted(fit.conflicts, "label") + " in conflict" : "");
}

std::filesystem::path FolderOf(const std::string& file) {
  return std::filesystem::absolute(file).lexically_normal().parent_path();
}

}  // namespace

void DeclareLearn(const Command& root) {
  struct Arguments {
    std::string model;
    std::string labels;
    std::string out;
    std::string l2;
    std::string objective;
    bool drop_conflicts = false;
    std::string format;
    BuildFlags flags;
  };
  Command command = root.Add("learn", "Fit a model's params to labels",
                             "mvdb learn matching.mv train.mv --out fitted.mv");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  command.OptionalPositional("LABELS", arguments.labels,
                             "The file of observe statements [the model's own]");
  command.Required("--out", "FILE", arguments.out,
                   "Where to write the model with the fitted values");
  command.Option("--l2", "X", arguments.l2,
                 "A penalty on the params' distance from their start, or 0 for none [a slight one "
                 "on the weights]");
  command.Choice(
      "--objective", {"likelihood", "marginals"}, arguments.objective,
      "What to fit; by default the marginals of a clustering, and otherwise the likelihood");
  command.Flag("--drop-conflicts", arguments.drop_conflicts,
               "Leave out labels that contradict a hard view or each other");
  command.Choice("--format", {"table", "json"}, arguments.format, "The output; a table by default");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    LearnOptions options{{arguments.flags.Options(invocation)}};
    options.l2 = FlagNumber<double>(arguments.l2, "--l2", "a number").value_or(options.l2);
    options.drop_conflicts = arguments.drop_conflicts;
    options.objective = ParseObjective(arguments.objective);
    if (!std::filesystem::is_directory(FolderOf(arguments.out)) ||
        std::filesystem::is_directory(arguments.out))
      throw Error(ErrorCode::kUsage, "--out names a file in a folder that exists, and " +
                                         Quoted(arguments.out) + " is none");
    if (std::error_code absent;
        std::filesystem::equivalent(arguments.out, arguments.labels, absent))
      throw Error(ErrorCode::kUsage, "--out would overwrite the labels");
    const Fit fit = learn(arguments.model, arguments.labels, options);
    ReplaceFile(arguments.out, fit.model);
    for (const std::string& warning : fit.warnings) Log(LogLevel::kWarn, "{}", warning);
    if (options.data.empty() && FolderOf(arguments.out) != FolderOf(arguments.model))
      Log(LogLevel::kInfo, "the paths in {} are unchanged, so build it with --data {}",
          arguments.out, FolderOf(arguments.model).string());
    std::string text = arguments.format == "json" ? "" : AsText(fit);
    if (text.empty()) RenderObject(text, [&](JsonWriter& json) { WriteFitMembers(fit, json); });
    Print(text);
  });
}

}  // namespace mvdb
