#include "import/mln/import_mln.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "base/log.h"
#include "base/text/text.h"
#include "engine/output/csv_writer.h"
#include "import/mln/mln_formulas.h"
#include "mvdb/error.h"
#include "query/check/checker.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

using Words = std::vector<std::string>;

std::string Listed(const Words& words) {
  return fmt::format("{}", fmt::join(words, ", "));
}

bool Reads(const MlnFormula& formula, const std::set<std::string>& predicates) {
  return predicates.contains(formula.predicate) ||
         std::ranges::any_of(formula.parts,
                             [&](const MlnFormula& part) { return Reads(part, predicates); });
}

/// Translates a program to a model and its tables.
class MlnModel {
 public:
  /// `open` names the query predicates. With `hard_weight`, hard formulas are soft ones of that
  /// weight.
  MlnModel(const MlnProgram& program, std::set<std::string> open, std::optional<double> hard_weight)
      : open_(std::move(open)),
        hard_weight_(hard_weight),
        has_params_(std::ranges::any_of(program.rules, &MlnRule::is_learned)),
        names_(program) {
    text_ = "// A Markov logic program as MarkoViews.\n\n// The constants of each type.\n";
    for (const auto& [type, constants] : program.domains) {
      std::vector<Words> rows;
      for (const std::string& constant : constants) rows.push_back({constant});
      AddTable(names_.DomainOf(type), {"value"}, std::move(rows), text_);
    }
    text_ += "\n// Closed-world predicates: what the evidence does not list is false.\n";
    for (const MlnPredicate& predicate : program.predicates) {
      if (!open_.contains(predicate.name)) AddEvidence(predicate.name, predicate, true, text_);
    }
    for (const MlnPredicate& predicate : program.predicates) {
      if (open_.contains(predicate.name)) AddOpen(predicate);
    }
    text_ +=
        "\n// Each view has a tuple for each grounding that breaks its formula, so a weight w is "
        "exp(-w).\n";
    for (std::size_t i = 0; i < program.rules.size(); ++i) AddRule(program.rules[i], i + 1);
  }

  const std::string& text() const { return text_; }

  /// What the training atoms do not list is false. A predicate that they never mention is hidden.
  void AddLabels(const MlnPredicate& predicate) {
    if (predicate.known.empty()) return;
    const Words columns = ColumnsOf(predicate);
    const std::string holds = names_.NewRelation(predicate.name + "_holds");
    const std::string unknown = names_.NewRelation(predicate.name + "_unknown");
    AddEvidence(holds, predicate, true, labels_);
    AddTable(unknown, columns, {predicate.unknown.begin(), predicate.unknown.end()}, labels_);
    labels_ += fmt::format(
        "observe {0}({1}) :- {2}({1}).\nobserve not {0}({1}) :- possible {0}({1}), not {2}({1}), "
        "not {3}({1}).\n\n",
        predicate.name, Listed(columns), holds, unknown);
  }

  void Write(const std::filesystem::path& folder) const {
    CreateFolder(folder, ErrorCode::kUsage);
    for (const Table& table : tables_) {
      CsvFile file(folder / (table.name + ".csv"),
                   std::vector<Value>(table.columns.begin(), table.columns.end()));
      for (const Words& row : table.rows) file.Add(std::vector<Value>(row.begin(), row.end()));
      file.Finish();
    }
    File::Create(folder / "model.mv", ErrorCode::kUsage).Write(text_);
    if (!labels_.empty()) File::Create(folder / "labels.mv", ErrorCode::kUsage).Write(labels_);
  }

 private:
  struct Table {
    std::string name;
    Words columns;
    std::vector<Words> rows;
  };

  static Words ColumnsOf(const MlnPredicate& predicate) {
    Words columns;
    std::set<std::string> taken;
    for (const std::string& type : predicate.types) {
      const bool repeats = std::ranges::count(predicate.types, type) > 1;
      columns.push_back(UnusedName(
          AsciiLower(type) + (repeats ? std::to_string(columns.size() + 1) : ""), taken));
    }
    return columns;
  }

  void AddTable(const std::string& name, const Words& columns, std::vector<Words> rows,
                std::string& text) {
    if (columns.empty()) {
      // A file needs a column, so this one has a row if the atom holds.
      const std::string file = names_.NewRelation(name + "_row");
      AddTable(file, {"holds"}, std::vector<Words>(rows.size(), {"yes"}), text);
      text += fmt::format("{}() :- {}(_).\n", name, file);
      return;
    }
    text += fmt::format("table {0}({1}: text) from \"{0}.csv\".\n", name,
                        fmt::join(columns, ": text, "));
    tables_.push_back({name, columns, std::move(rows)});
  }

  void AddEvidence(const std::string& name, const MlnPredicate& predicate, bool truth,
                   std::string& text) {
    std::vector<Words> rows;
    for (const auto& [tuple, is_true] : predicate.known) {
      if (is_true == truth) rows.push_back(tuple);
    }
    AddTable(name, ColumnsOf(predicate), std::move(rows), text);
  }

  void AddOpen(const MlnPredicate& predicate) {
    const Words columns = ColumnsOf(predicate);
    const std::string arguments = "(" + Listed(columns) + ")";
    Words body;
    for (std::size_t i = 0; i < columns.size(); ++i)
      body.push_back(fmt::format("{}({})", names_.DomainOf(predicate.types[i]), columns[i]));
    const Words domains = body;
    text_ += fmt::format("\n// {} is open: even odds, where the evidence does not decide.\n",
                         predicate.name);
    for (const bool truth : {true, false}) {
      if (!has_params_ && std::ranges::none_of(predicate.known, [&](const auto& entry) {
            return entry.second == truth;
          }))
        continue;
      const std::string known = names_.NewRelation(fmt::format("{}_{}", predicate.name, truth));
      AddEvidence(known, predicate, truth, text_);
      body.push_back(fmt::format("not {}{}", known, arguments));
      if (truth)
        text_ +=
            fmt::format("uncertain {0}{1} [inf] :- {2}{1}.\n", predicate.name, arguments, known);
    }
    text_ += fmt::format("uncertain {}{} [1]{}{}.\n", predicate.name, arguments,
                         body.empty() ? "" : " :- ", Listed(body));
    if (!predicate.exclusive.empty()) AddExactlyOne(predicate, columns, domains);
  }

  void AddExactlyOne(const MlnPredicate& predicate, const Words& columns, const Words& domains) {
    Words keys;
    Words body;
    Words any = columns;
    Words other = columns;
    Words pair = columns;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (std::ranges::count(predicate.exclusive, i) > 0) {
        any[i] = "_";
        pair.push_back(other[i] += "'");
      } else {
        keys.push_back(columns[i]);
        body.push_back(domains[i]);
      }
    }
    body.push_back(fmt::format("not {}({})", predicate.name, Listed(any)));
    if (predicate.needs_one) {
      text_ += fmt::format("view {}({}) [0] :- {}.\n", names_.NewRelation(predicate.name + "_none"),
                           Listed(keys), Listed(body));
    }
    const std::string two = names_.NewRelation(predicate.name + "_two");
    for (const std::size_t i : predicate.exclusive) {
      text_ +=
          fmt::format("view {0}({1}) [0] :- {2}({3}), {2}({4}), {5} < {6}.\n", two, Listed(pair),
                      predicate.name, Listed(columns), Listed(other), columns[i], other[i]);
    }
  }

  void AddRule(const MlnRule& rule, std::size_t number) {
    std::string line = rule.text;
    std::ranges::replace_if(line, IsControl, ' ');
    text_ += "\n// " + line + "\n";
    const std::optional<double> weight = rule.weight ? rule.weight : hard_weight_;
    const bool is_idle = weight == 0 && !rule.is_learned;
    if (weight && (is_idle || !Reads(rule.formula, open_))) {
      text_ +=
          is_idle ? "// It has no effect.\n" : "// It has no effect, as the evidence decides it.\n";
      return;
    }
    if (weight && !rule.weight) text_ += "// It is softened by --hard-weight.\n";
    text_ += ViewOfBreaches(rule, names_.NewRelation(fmt::format("F{}", number)), weight, names_);
  }

  std::set<std::string> open_;
  std::optional<double> hard_weight_;
  /// If so, the text does not depend on the evidence, so that a fitted model can read other files.
  bool has_params_;
  std::string labels_;
  MlnNames names_;
  std::string text_;
  std::vector<Table> tables_;
};

std::set<std::string> OpenPredicates(const std::string& query, MlnProgram& program) {
  std::set<std::string> open;
  for (const std::string& name : SplitAtCommas(query)) {
    const MlnPredicate* predicate = program.Find(name);
    if (predicate == nullptr)
      throw Error(ErrorCode::kUnknownName, "--query: " + program.Undeclared(name));
    if (predicate->closed)
      throw Error(ErrorCode::kUsage, "--query: " + name + " is marked closed-world with *");
    open.insert(name);
  }
  return open;
}

/// Alchemy closes only the predicates that its evidence mentions.
void WarnOfPredicatesWithoutEvidence(const MlnProgram& program, const std::set<std::string>& open) {
  Words silent;
  for (const MlnPredicate& predicate : program.predicates) {
    const auto is_read = [&](const MlnRule& rule) { return Reads(rule.formula, {predicate.name}); };
    if (!open.contains(predicate.name) && !predicate.closed && predicate.known.empty() &&
        std::ranges::any_of(program.rules, is_read))
      silent.push_back(predicate.name);
  }
  if (silent.empty()) return;
  Log(LogLevel::kWarn,
      "the evidence has no atom of {0}, so all of them are taken to be false. Alchemy leaves such "
      "a "
      "predicate open: to do the same, use --query {1},{2}",
      Listed(silent), fmt::join(open, ","), fmt::join(silent, ","));
}

/// Reads training atoms. Those of closed predicates join the evidence, and the others are returned.
std::vector<MlnPredicate> TakeLabels(const SourceText& training, const std::set<std::string>& open,
                                     MlnProgram& program) {
  std::vector<MlnPredicate> labelled;
  for (const std::string& name : open) {
    MlnPredicate& predicate = *program.Find(name);
    labelled.push_back(predicate);
    predicate.known.clear();
    predicate.unknown.clear();
  }
  ReadMlnEvidence(training, program);
  for (MlnPredicate& predicate : labelled) std::swap(predicate, *program.Find(predicate.name));
  return labelled;
}

}  // namespace

void ImportMln(const MlnImport& request, const Settings& settings) {
  MlnProgram program = ParseMln(ReadSource(request.program));
  if (!request.evidence.empty()) ReadMlnEvidence(ReadSource(request.evidence), program);
  const std::set<std::string> open = OpenPredicates(request.query, program);
  const std::vector<MlnPredicate> labelled =
      request.training.empty() ? std::vector<MlnPredicate>()
                               : TakeLabels(ReadSource(request.training), open, program);
  for (const MlnPredicate& predicate : program.predicates) {
    if (!predicate.unknown.empty() && !open.contains(predicate.name))
      throw Error(ErrorCode::kUsage,
                  "atoms of " + predicate.name +
                      " are marked unknown (?), so it cannot be closed-world; add it to --query");
  }
  WarnOfPredicatesWithoutEvidence(program, open);
  MlnModel model(program, open, request.hard_weight);
  for (const MlnPredicate& predicate : labelled) model.AddLabels(predicate);
  // A name or a formula that the language cannot take is reported before anything is written.
  CheckModel({"the model for " + request.program.string(), model.text()}, settings);
  model.Write(request.out);
  Log(LogLevel::kInfo, "wrote {}", (request.out / "model.mv").string());
  if (request.training.empty() && std::ranges::any_of(program.rules, &MlnRule::is_learned))
    Log(LogLevel::kWarn,
        "formulas with + or without a weight have become params; --train writes the labels that "
        "'mvdb learn' fits them to");
  if (!request.hard_weight &&
      std::ranges::any_of(program.rules, [](const MlnRule& rule) { return !rule.weight; })) {
    Log(LogLevel::kInfo,
        "hard formulas are kept hard; if the build finds no possible world, import again with "
        "--hard-weight");
  }
}

}  // namespace mvdb
