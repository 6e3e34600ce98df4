#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/log.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/splink_model.h"
#include "config/budgets.h"
#include "storage/sources/rows/column_match.h"
#include "storage/sources/survey.h"

namespace mvdb {
namespace {

constexpr std::string_view kHint =
    "// Add rules and views here. A view of weight 0 forbids, below 1 discourages, above 1 "
    "encourages:\n"
    "// view AtMostOne(x, a, b) [0] :- Match(x, a), Match(x, b), a < b.\n";

/// `data/home_page-*.csv.gz` gives HomePage.
std::string RelationName(const std::filesystem::path& path, std::set<std::string>& taken) {
  const std::string file = path.filename();
  std::string name;
  bool starts_word = true;
  for (const char c : ToIdentifier(file.substr(0, file.find('.')))) {
    if (c != '_') name += starts_word && IsAsciiLetter(c) ? ToUpper({&c, 1})[0] : c;
    starts_word = c == '_';
  }
  if (name.empty() || IsDigit(name[0])) name.insert(0, "Table");
  std::string unused = name;
  for (int number = 2; !taken.insert(unused).second; ++number)
    unused = name + std::to_string(number);
  return unused;
}

/// How surely a column is the probability of its row: by its whole name, as `score`, or by the end
/// of it, as `match_probability` or `matchProbability`. 0 if it is not.
int ProbabilityRank(const SurveyedColumn& column) {
  constexpr auto kWords =
      std::to_array<std::string_view>({"p", "probability", "prob", "proba", "confidence", "score"});
  if (!column.holds_probabilities) return 0;
  const std::string& name = column.name;
  if (std::ranges::count(kWords, name) > 0) return 4;
  if (column.type != Type::kFloat) return 0;
  if (name.ends_with("probability") || name.ends_with("prob") || name.ends_with("proba")) return 3;
  return name.ends_with("confidence") ? 2 : (name.ends_with("score") ? 1 : 0);
}

std::string FromClause(const std::string& path, const Survey& survey) {
  std::vector<std::string> options;
  if (!survey.options.header) options.emplace_back("header = false");
  if (survey.options.delimiter)
    options.push_back("delimiter = " + ToLiteral(std::string(1, *survey.options.delimiter)));
  if (survey.options.comment != 0) options.emplace_back(R"(comment = "#")");
  return " from " + ToLiteral(path) +
         (options.empty() ? "" : fmt::format(" ({})", fmt::join(options, ", ")));
}

std::string Declaration(const std::string& name, const std::string& path, const Survey& survey) {
  const std::optional<SurveyedChoice>& choice = survey.choice;
  const auto likeliest = std::ranges::max_element(survey.columns, {}, ProbabilityRank);
  const auto weight = choice ? survey.columns.begin() + static_cast<std::ptrdiff_t>(choice->weight)
                             : (likeliest != survey.columns.end() && ProbabilityRank(*likeliest) > 0
                                    ? likeliest
                                    : survey.columns.end());
  const bool is_uncertain = weight != survey.columns.end();
  std::vector<std::string> key;
  std::vector<std::string> others;
  for (std::size_t i = 0; i < survey.columns.size(); ++i) {
    const SurveyedColumn& column = survey.columns[i];
    const std::string spelling = IsDigit(column.name[0]) ? ToLiteral(column.name) : column.name;
    if (&column == std::to_address(weight)) continue;
    (choice && std::ranges::count(choice->key, i) > 0 ? key : others)
        .push_back(fmt::format("{}: {}", spelling, Name(column.type)));
  }
  const std::string columns =
      fmt::format("{}{}{}", fmt::join(key, ", "), !choice ? "" : (key.empty() ? "| " : " | "),
                  fmt::join(others, ", "));
  std::string text = "// " + Counted(survey.rows, "row") + ".";
  if (choice) {
    text += fmt::format(" The column {} sums to {}1{}, so one row of {} holds.", weight->name,
                        choice->is_rounded ? "about " : "", key.empty() ? "" : " for each key",
                        key.empty() ? "all" : "each");
  } else if (is_uncertain) {
    text += " The column " + weight->name + " looks like a probability.";
  }
  for (const std::string& header : survey.unnamed)
    text += "\n// Left out, for want of a name of its own: " + Quoted(Sanitized(header));
  for (const std::string& doubt : survey.doubts) {
    text += "\n// In doubt: " + doubt + ".";
    Log(LogLevel::kWarn, "{}: {}", path, doubt);
  }
  return fmt::format(
      "{}\n{} {}({}){}{}.\n\n", text, choice ? "choice" : (is_uncertain ? "uncertain" : "table"),
      name, columns,
      is_uncertain
          ? fmt::format(" [{}{}]", choice && choice->is_rounded ? "" : "p = ", weight->name)
          : "",
      FromClause(path, survey));
}

constexpr std::array kSplinkNames{"Pair", "Match", "TwoRights", "TwoLefts", "Verdict"};

/// The first file of predictions gives Pair and Match, and the second Pair2 and Match2.
std::string FreeSuffix(const std::set<std::string>& taken) {
  std::string suffix;
  const auto is_taken = [&](const char* name) { return taken.contains(name + suffix); };
  for (int number = 2; std::ranges::any_of(kSplinkNames, is_taken); ++number)
    suffix = std::to_string(number);
  return suffix;
}

std::string ModelOf(const std::string& path, const Survey& survey, std::set<std::string>& taken) {
  const std::string suffix = FreeSuffix(taken);
  std::optional<std::string> splink = SplinkModel(survey, FromClause(path, survey), suffix);
  if (!splink) return Declaration(RelationName(path, taken), path, survey);
  for (const char* name : kSplinkNames) taken.insert(name + suffix);
  return *std::move(splink);
}

}  // namespace

void DeclareInit(const Command& root) {
  Command command = root.Add("init", "Print a starting model for some data files",
                             "mvdb init people.csv scores.csv > model.mv");
  auto& files = command.Hold<std::vector<std::string>>();
  command.Positional("FILE", files, "CSV, TSV or JSON Lines; quote a glob to make one table of it");
  command.SetAction(
      kBuildScope,
      [&files](const Invocation& invocation) {
        const Settings& settings = invocation.settings;
        Budget budget = BuildBudget(settings, invocation.cancellation);
        const BudgetScope scope(&budget);
        std::set<std::string> names;
        std::string model;
        for (const std::string& file : files) {
          model +=
              ModelOf(file, SurveyFile(file, {&settings, &budget, ThreadCount(settings)}), names);
        }
        if (model.find("\nparam bias") == std::string::npos) model += kHint;
        Print(model);
      },
      [](Settings& settings) { settings.log_level = "warn"; });
}

}  // namespace mvdb
