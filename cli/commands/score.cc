#include "cli/build_flags.h"
#include "cli/command.h"
#include "cli/output.h"
#include "engine/output/learning_json.h"
#include "engine/output/render.h"

namespace mvdb {
namespace {

std::string Figure(std::optional<double> number) {
  return number ? fmt::format("{:.3f}", *number) : "-";
}

std::string FiguresTable(const Score& score) {
  TextTable table({"", "log loss", "Brier", "precision", "recall", "F1"});
  for (std::size_t column = 1; column <= 5; ++column) table.AlignRight(column);
  const auto add = [&](const std::string& name, const Figures& own) {
    table.Add({name, Figure(own.log_loss), Figure(own.brier), Figure(own.precision),
               Figure(own.recall), Figure(own.f1)});
  };
  add("the model", score);
  add("without views", score.without_views);
  if (const std::optional<ClusterFigures>& own = score.clusters)
    table.Add({"likeliest clusters", "-", "-", Figure(own->precision), Figure(own->recall),
               Figure(own->f1)});
  return table.Render();
}

std::string CalibrationTable(const Score& score) {
  TextTable table(
      {"probability", "tuples", "mean", "true", "without views: tuples", "mean", "true"});
  for (std::size_t column = 1; column <= 6; ++column) table.AlignRight(column);
  for (std::size_t bin = 0; bin < score.calibration.size(); ++bin) {
    std::vector<std::string> cells{fmt::format("{:.1f} to {:.1f}", static_cast<double>(bin) / 10,
                                               static_cast<double>(bin + 1) / 10)};
    for (const CalibrationBin& own : {score.calibration[bin], score.without_views.calibration[bin]})
      cells.insert(cells.end(), {WithCommas(own.count), Figure(own.probability), Figure(own.rate)});
    table.Add(cells);
  }
  return table.Render();
}

}  // namespace

void DeclareScore(const Command& root) {
  struct Arguments {
    std::string model;
    std::string labels;
    std::string format;
    BuildFlags flags;
  };
  Command command = root.Add("score", "Compare a model's probabilities with labels",
                             "mvdb score fitted.mv test.mv");
  auto& arguments = command.Hold<Arguments>();
  command.Positional("MODEL", arguments.model, "The model file");
  command.Positional("LABELS", arguments.labels, "The file of observe statements");
  command.Choice("--format", {"table", "json"}, arguments.format, "The output; tables by default");
  arguments.flags.Declare(command);
  command.SetAction(kBuildScope, [&arguments](const Invocation& invocation) {
    const Score result =
        score(arguments.model, arguments.labels, {arguments.flags.Options(invocation)});
    for (const std::string& warning : result.warnings) Log(LogLevel::kWarn, "{}", warning);
    std::string text;
    if (arguments.format == "json") {
      RenderObject(text, [&](JsonWriter& json) { WriteScoreMembers(result, json); });
    } else {
      text = fmt::format("{}, and {} that {} no candidate\n\n{}\n{}",
                         Counted(result.observed, "labelled candidate"),
                         Counted(result.not_candidates, "true tuple"),
                         result.not_candidates == 1 ? "is" : "are", FiguresTable(result),
                         CalibrationTable(result));
    }
    Print(text);
  });
}

}  // namespace mvdb
