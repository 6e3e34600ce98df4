#include "mvdb/translate.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/running/work.h"
#include "config/budgets.h"
#include "engine/answering/stored_data.h"
#include "engine/output/csv_writer.h"
#include "query/check/checker.h"
#include "query/check/printer.h"
#include "query/language/parser.h"
#include "storage/changes/change_log.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPreamble =
    "// The tuples of the CSV files are independent, with the probabilities in their last column;\n"
    "// those of an NV table may be negative. For a query Q over the original model,\n"
    "//   P(Q) = (P0(Q or {0}) - P0({0})) / (1 - P0({0})).\n";

class Translator {
 public:
  Translator(const Snapshot& snapshot, fs::path folder, Budget& budget)
      : manifest_(&snapshot.manifest()),
        folder_(std::move(folder)),
        data_(snapshot, budget),
        w_(Unused("W")) {}

  void Write(const Settings& settings) {
    const std::vector<syntax::Statement> statements = Parse(manifest_->model, settings);
    rules_ = fmt::format(kPreamble, w_);
    FindKeysThatNeedOne();
    for (const Relation& relation : manifest_->relations) {
      if (relation.kind == RelationKind::kUncertain) {
        WriteTable(relation, relation.is_coins ? CoinTable(relation.name) : relation.name,
                   [](TupleWeight weight) { return weight.Prior().yes.ToDouble(); });
      } else if (relation.role == RelationRole::kClusters) {
        throw Error(ErrorCode::kInvalidRule,
                    "the model reads the clusters of " + relation.owner() +
                        ", which a translation cannot express; write its paths as recursive rules");
      } else if (relation.has_verdicts()) {
        WriteVerdicts(relation);
      } else if (relation.is_hidden()) {
        continue;
      } else if (!relation.uncertain) {
        WriteTable(relation, relation.name, {});
      } else {
        WriteDefinition(relation, statements);
      }
      if (relation.choices.size > 0 || (relation.key_columns && relation.is_edited()))
        WriteChoice(relation);
      if (relation.is_clustering()) WriteClustering(relation.name);
      if (relation.kind == RelationKind::kView) WriteView(relation);
    }
    File::Create(folder_ / "W.rules").Write(rules_);
  }

 private:
  /// The probability to write for a tuple, or nothing to leave the tuple out.
  using Probability = std::function<std::optional<double>(TupleWeight)>;

  std::string Unused(std::string name) const {
    const std::vector<Relation>& relations = manifest_->relations;
    while (std::ranges::find(relations, name, &Relation::name) != relations.end())
      name.insert(0, 1, '_');
    return name;
  }

  static std::vector<Value> HeaderOf(const Relation& relation, bool has_probability) {
    std::vector<Value> header;
    const auto add = [&](std::string name) {
      while (name.empty() || std::ranges::find(header, Value(name)) != header.end()) name += '_';
      header.emplace_back(std::move(name));
    };
    for (const Column& column : relation.columns) add(ToIdentifier(column.name));
    if (has_probability) add("probability");
    return header;
  }

  /// Returns the number of rows written.
  std::size_t WriteTable(const Relation& relation, const std::string& name,
                         const Probability& probability) {
    // A certain relation without columns needs one, to tell a row from a blank line.
    const bool has_probability = probability || relation.columns.empty();
    CsvFile file(folder_ / (name + ".csv"), HeaderOf(relation, has_probability));
    RowWeights weights(relation, &data_.pager);
    std::size_t written = 0;
    for (const Row row : AllRowsOf(relation)) {
      Tick();
      if (relation.weights.size > 0 && weights[row].is_wide()) {
        throw Error(
            ErrorCode::kWeight,
            "the weight of " + DescribeTuple({&relation, row}, &data_.pager, data_.texts) +
                " is beyond the range of a float, so no probability in a file can stand for it");
      }
      const std::optional<double> p =
          probability && relation.weights.size > 0 ? probability(weights[row]) : 1.0;
      if (!p) continue;
      std::vector<Value> cells = ReadTuple({&relation, row}, &data_.pager, data_.texts);
      if (has_probability) cells.emplace_back(*p);
      file.Add(cells);
      ++written;
    }
    file.Finish();
    return written;
  }

  /// A view's aggregates range over candidates, so its rules are cut to the candidates that passed.
  void WriteDefinition(const Relation& relation, const std::vector<syntax::Statement>& statements) {
    rules_ += "\n";
    std::size_t count = 0;
    for (syntax::Statement statement : statements) {
      if (statement.name != relation.name ||
          statement.keyword == syntax::Statement::Keyword::kParam ||
          statement.keyword == syntax::Statement::Keyword::kObserve)
        continue;
      ++count;
      if (statement.source) {
        throw manifest_->model.ErrorAt(
            statement.at, ErrorCode::kInvalidRule,
            relation.name +
                " has both a source and uncertain rules, which a translation cannot keep apart; "
                "give the source a relation of its own");
      }
      if (statement.keyword == syntax::Statement::Keyword::kMaybe)
        AddCoin(statement, fmt::format("{}#{}", relation.name, count));
      rules_ +=
          PrintWithoutWeight(statement, Unused(fmt::format("{}_groups{}", relation.name, count)),
                             manifest_->relations);
    }
  }

  std::string CoinTable(std::string name) const {
    return Unused(name.replace(name.find('#'), 1, "_coin"));
  }

  void AddCoin(syntax::Statement& cause, const std::string& coins) const {
    syntax::Term call{syntax::Term::Kind::kCall, 0, CoinTable(coins)};
    for (const Column& column :
         std::ranges::find(manifest_->relations, coins, &Relation::name)->columns)
      call.arguments.push_back({syntax::Term::Kind::kVariable, 0, column.name});
    cause.atoms.push_back({std::move(call)});
  }

  /// W forbids a false pair whose records a path of true ones joins.
  void WriteClustering(const std::string& name) {
    rules_ += fmt::format(
        "\n{1}(a, b) :- {0}(a, b).\n{1}(b, a) :- {0}(a, b).\n{2}(a, b) :- {1}(a, b).\n{2}(a, c) :- "
        "{2}(a, b), {1}(b, c).\n"
        "{3}() :- possible {0}(a, b), not {0}(a, b), {2}(a, b).\n",
        name, Unused(name + "_link"), Unused(name + "_path"), w_);
  }

  void WriteVerdicts(const Relation& verdicts) {
    std::string table = verdicts.name;
    std::ranges::replace_if(table, [](char c) { return c == '#' || c == '-'; }, '_');
    WriteTable(verdicts, table = Unused(table), [](TupleWeight) { return 1.0; });
    const Relation& observed =
        *std::ranges::find(manifest_->relations, verdicts.owner(), &Relation::name);
    const std::string own = ArgumentsOf(verdicts);
    const std::string_view failure = verdicts.role == RelationRole::kObservedTrue ? "not " : "";
    for (const std::string& tuple :
         observed.is_clustering() ? std::vector<std::string>{own, "(x2, x1)"} : std::vector{own})
      rules_ += fmt::format("{0}() :- {1}{2}, possible {3}{4}, {5}{3}{4}.\n", w_, table, own,
                            observed.name, tuple, failure);
  }

  static std::string ArgumentsOf(const Relation& relation) {
    std::vector<std::string> variables;
    for (std::size_t i = 1; i <= relation.columns.size(); ++i)
      variables.push_back(fmt::format("x{}", i));
    return fmt::format("({})", fmt::join(variables, ", "));
  }

  /// W forbids two tuples of one key, and none where one must hold.
  void WriteChoice(const Relation& choice) {
    const std::size_t keys = choice.key_columns.value_or(0);
    const auto atom = [&](std::string_view rest) {
      std::vector<std::string> arguments;
      for (std::size_t i = 1; i <= choice.columns.size(); ++i)
        arguments.push_back(
            i > keys && rest == "_" ? "_" : fmt::format("{}{}", i <= keys ? "x" : rest, i));
      return fmt::format("{}({})", choice.name, fmt::join(arguments, ", "));
    };
    rules_ += "\n";
    for (std::size_t i = keys + 1; i <= choice.columns.size(); ++i)
      rules_ += fmt::format("{0}() :- {1}, {2}, y{3} != z{3}.\n", w_, atom("y"), atom("z"), i);

    Relation key = choice;
    key.columns.resize(keys);
    const std::string must = Unused("Must_" + choice.name);
    CsvFile file(folder_ / (must + ".csv"), HeaderOf(key, true));
    for (const Row row : needs_one_[&choice]) {
      std::vector<Value> cells = ReadTuple({&key, row}, &data_.pager, data_.texts);
      cells.emplace_back(1.0);
      file.Add(cells);
    }
    file.Finish();
    std::vector<std::string> arguments;
    for (std::size_t i = 1; i <= keys; ++i) arguments.push_back(fmt::format("x{}", i));
    rules_ +=
        fmt::format("{}() :- {}({}), not {}.\n", w_, must, fmt::join(arguments, ", "), atom("_"));
  }

  /// After changes, only the index knows which keys of a choice need a tuple.
  void FindKeysThatNeedOne() {
    IndexReader index(manifest_->index, data_.pager);
    for (std::uint32_t id = 0; id < manifest_->index.partitions; ++id) {
      if (index.VariableCount(PartitionId{id}) == 0) continue;
      for (const Factor& factor : index.FactorsOf(PartitionId{id})) {
        if (factor.kind == FactorKind::kExactlyOne)
          needs_one_[&manifest_->relations[factor.view]].insert(factor.row);
      }
    }
  }

  /// A weight w is an NV tuple of probability 1 - w. A weight of inf has none, and W forbids the
  /// view tuple's absence instead.
  void WriteView(const Relation& view) {
    const std::string arguments = ArgumentsOf(view);
    const std::string nv = Unused("NV_" + view.name);
    const std::size_t finite = WriteTable(view, nv, [](TupleWeight w) {
      return w.always() ? std::nullopt : std::optional(1 - w.NearestOdds());
    });
    rules_ += fmt::format("{0}() :- {1}{3}, {2}{3}.\n", w_, nv, view.name, arguments);
    if (finite == view.live_rows()) return;
    const std::string must = Unused("Must_" + view.name);
    WriteTable(view, must,
               [](TupleWeight w) { return w.always() ? std::optional(1.0) : std::nullopt; });
    rules_ += fmt::format("{0}() :- {1}{3}, not {2}{3}.\n", w_, must, view.name, arguments);
  }

  const Manifest* manifest_;
  fs::path folder_;
  StoredData data_;
  std::string w_;
  std::string rules_;
  /// The first row of each such key.
  std::map<const Relation*, std::set<Row>> needs_one_;
};

}  // namespace

void translate(const fs::path& database, const fs::path& folder, const Cancellation* cancellation) {
  const std::shared_ptr<const Snapshot> snapshot = OpenSnapshot(database, nullptr);
  CreateFolder(folder, ErrorCode::kUsage);
  if (!fs::is_empty(folder)) throw Error(ErrorCode::kUsage, folder.string() + " is not empty");
  Settings settings = SettingsForStoredModel();
  settings.query_timeout_ms = settings.query_memory_bytes = 0;
  Budget budget = QueryBudget(settings, cancellation);
  const BudgetScope scope(&budget);
  try {
    Translator(*snapshot, folder, budget).Write(settings);
  } catch (const Error&) {
    std::error_code ignored;
    for (const fs::directory_entry& file : fs::directory_iterator(folder, ignored))
      fs::remove(file, ignored);
    throw;
  }
}

}  // namespace mvdb
