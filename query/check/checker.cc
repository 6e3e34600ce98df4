#include "query/check/checker.h"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>
#include <map>
#include <utility>

#include "base/text/text.h"
#include "config/setting_table.h"
#include "query/check/agreement.h"
#include "query/check/clusterings.h"
#include "query/check/dependencies.h"
#include "query/check/named_columns.h"
#include "query/check/params.h"
#include "query/check/rule_checker.h"
#include "query/check/warnings.h"
#include "query/clusters/blocks.h"
#include "query/language/parser.h"
#include "query/rewrite/rewrite.h"

namespace mvdb {
namespace {

using syntax::Statement;
using Keyword = Statement::Keyword;

constexpr std::size_t kMostErrors = 10;

/// Thrown for a rule that reads a relation whose own fault is reported already.
struct ReadsFaultyRelation : std::exception {};

/// Which aggregate each column is the mean of, if any is.
std::vector<std::int64_t> MeansOf(const Rule& rule) {
  std::vector<std::int64_t> means;
  for (std::size_t i = 0; rule.is_expected && i < rule.head.size(); ++i)
    means.push_back(std::max<std::int64_t>(-1, rule.head[i].index - std::ssize(rule.keys)));
  return means;
}

enum class Role : std::uint8_t { kModel, kQuery, kLabels };

class ProgramChecker {
 public:
  ProgramChecker(Role role, SourceText source, std::span<const Relation> model,
                 Parameters parameters, const Settings& settings)
      : program_{.source = std::move(source),
                 .first_relation = static_cast<std::uint32_t>(model.size())},
        statements_(Parse(program_.source, settings)),
        model_(model),
        role_(role),
        expressions_(program_, parameters) {
    if (role == Role::kQuery && std::ssize(statements_) > settings.max_rules) {
      expressions_.Fail(statements_[static_cast<std::size_t>(settings.max_rules)].at,
                        ErrorCode::kLimit,
                        fmt::format("a query has at most {} rules{}", settings.max_rules,
                                    RaiseHint("max_rules")));
    }
  }

  Program Check() {
    for (const Statement& statement : statements_) CheckPlacement(statement);
    if (role_ == Role::kModel) SeparateVerdicts(statements_);
    std::ranges::for_each(statements_, NarrowClusterAtoms);
    CheckParams(statements_, program_);
    const Statement* last_rule = nullptr;
    for (Statement& statement : statements_) {
      if (statement.keyword == Keyword::kGiven || statement.keyword == Keyword::kParam ||
          (statement.keyword == Keyword::kObserve && role_ == Role::kLabels))
        continue;
      MarkParams(statement, program_);
      groups_.Add(*(last_rule = &statement));
    }
    const Lists<std::uint32_t> components = groups_.FindComponents();
    states_.resize(groups_.size());
    program_.relations.resize(groups_.size());
    for (std::uint32_t place = 0; place < groups_.size(); ++place)
      states_[components.items[place]].place = place;
    if (role_ == Role::kQuery && last_rule != nullptr)
      program_.answer = states_[*groups_.Find(last_rule->name)].place;
    for (std::size_t i = 0; i < components.size(); ++i) CheckComponent(components[i]);
    for (const Statement& statement : statements_) {
      if (statement.keyword == Keyword::kGiven)
        Collect([&] { AddRule(statement, program_.givens.emplace_back(), statement); });
      if (statement.keyword == Keyword::kObserve)
        Collect(
            [&] { role_ == Role::kLabels ? AddObservation(statement) : CheckVerdicts(statement); });
    }
    if (!errors_.empty()) {
      std::ranges::stable_sort(errors_, {}, [](const Error& error) { return error.place().line; });
      throw Error::Join(errors_);
    }
    std::ranges::move(hidden_, std::back_inserter(program_.relations));
    Rewrite(program_, model_, role_ == Role::kQuery && expressions_.will_run());
    return std::move(program_);
  }

 private:
  struct GroupState {
    std::uint32_t place = 0;
    /// Whether its columns are known.
    bool is_typed = false;
    bool is_faulty = false;
    /// The statement that they were taken from.
    const Statement* first = nullptr;
  };

  DefinedRelation& RelationOf(std::uint32_t group) {
    return program_.relations[states_[group].place];
  }

  template <typename Work>
  bool Collect(Work work) {
    try {
      work();
      return true;
    } catch (const Error& error) {
      errors_.push_back(error);
      if (errors_.size() == kMostErrors) throw Error::Join(errors_);
      return false;
    } catch (const ReadsFaultyRelation&) {
      return false;
    }
  }

  void CheckPlacement(const Statement& statement) const {
    const auto fail = [&](const std::string& cause) {
      expressions_.Fail(statement.at, ErrorCode::kInvalidRule, cause);
    };
    if (statement.keyword == Keyword::kObserve) {
      if (role_ == Role::kQuery)
        fail("'observe' belongs in a model or a labels file; in a query, write 'given'");
    } else if (role_ == Role::kLabels && statement.keyword != Keyword::kNone &&
               statement.keyword != Keyword::kTable) {
      fail("a labels file has only tables, rules and observe statements");
    } else if (statement.keyword == Keyword::kGiven) {
      if (role_ != Role::kQuery)
        fail("'given' belongs in a query; in a model, use 'observe' or a view of weight inf");
    } else if (role_ == Role::kQuery && statement.keyword != Keyword::kNone) {
      fail(
          "a query has only rules and givens; tables, files, uncertain relations and views belong "
          "in the model, as do choices, causes and params");
    } else if (std::ranges::find(model_, statement.name, &Relation::name) != model_.end()) {
      fail(role_ == Role::kLabels
               ? fmt::format("a labels file may not redefine {0}, a relation of the model; to "
                             "label it, write 'observe {0}(...)'",
                             statement.name)
               : fmt::format("a query may not redefine {0}, a relation of the model; to read it, "
                             "write a rule such as Q(x) :- {0}(x)",
                             statement.name));
    }
  }

  /// A statement waits until the columns of all that it reads are known.
  void CheckComponent(std::span<const std::uint32_t> component) {
    groups_.CheckCycles(component, role_ == Role::kModel, program_.source);
    FindUncertain(component);
    RequireKnownCandidates(component);
    std::vector<std::pair<std::uint32_t, const Statement*>> waiting;
    for (const std::uint32_t group : component) {
      for (const Statement* statement : groups_[group]) waiting.emplace_back(group, statement);
    }
    const auto check_if_ready = [&](const auto& entry) {
      const auto [group, statement] = entry;
      if (UntypedIn(*statement)) return false;
      GroupState& state = states_[group];
      if (!state.is_typed) state.first = statement;
      const bool is_sound =
          Collect([&] { AddRule(*entry.second, RelationOf(entry.first), *state.first); });
      state.is_typed = state.is_typed || is_sound;
      state.is_faulty = state.is_faulty || !is_sound;
      return true;
    };
    while (!waiting.empty()) {
      if (std::erase_if(waiting, check_if_ready) == 0) GuessColumns(*UntypedIn(*waiting[0].second));
    }
  }

  bool IsUntyped(const syntax::Atom& atom) const {
    const std::optional<std::uint32_t> read = groups_.Find(atom.call.name);
    return read && !states_[*read].is_typed && !states_[*read].is_faulty;
  }

  std::optional<std::uint32_t> UntypedIn(const Statement& statement) const {
    for (const syntax::Atom& atom : statement.atoms) {
      if (IsUntyped(atom)) return groups_.Find(atom.call.name);
    }
    return std::nullopt;
  }

  /// Null for an unknown name.
  const Relation* SchemaOf(const std::string& name) {
    if (const auto group = groups_.Find(name)) return &RelationOf(*group).schema;
    const auto stored = std::ranges::find(model_, name, &Relation::name);
    return stored == model_.end() ? nullptr : &*stored;
  }

  /// The tuples of an uncertain relation are made before the negations in its cycle are decided, so
  /// none of those may decide a certain relation, which it could read.
  void RequireKnownCandidates(std::span<const std::uint32_t> component) {
    const auto is_base = [&](std::uint32_t group) {
      return KindOf(*groups_[group][0]) == RelationKind::kUncertain;
    };
    const auto base = std::ranges::find_if(component, is_base);
    if (base == component.end()) return;
    for (const std::uint32_t group : component) {
      for (const Statement* statement : groups_[group]) {
        for (const syntax::Atom& atom : statement->atoms) {
          const std::optional<std::uint32_t> read = groups_.Find(atom.call.name);
          if (!atom.negated || !read || !std::ranges::binary_search(component, *read) ||
              RelationOf(*read).schema.uncertain)
            continue;
          throw program_.source.ErrorAt(
              atom.call.at, ErrorCode::kInvalidRule,
              fmt::format(
                  "{} is recursive, and a certain relation cannot be negated in a cycle that "
                  "also makes the tuples of {}",
                  statement->name, groups_[*base][0]->name));
        }
      }
    }
  }

  void FindUncertain(std::span<const std::uint32_t> component) {
    const auto is_uncertain = [&](const Statement* statement) {
      return statement->keyword == Keyword::kMaybe ||
             KindOf(*statement) == RelationKind::kUncertain ||
             std::ranges::any_of(statement->atoms, [&](const syntax::Atom& atom) {
               const Relation* read = SchemaOf(atom.call.name);
               return !atom.possible && read != nullptr && read->uncertain;
             });
    };
    for (bool has_grown = true; std::exchange(has_grown, false);) {
      for (const std::uint32_t group : component) {
        bool& uncertain = RelationOf(group).schema.uncertain;
        if (!uncertain && std::ranges::any_of(groups_[group], is_uncertain))
          uncertain = has_grown = true;
      }
    }
  }

  /// For a relation whose rules all wait for its own columns.
  void GuessColumns(std::uint32_t group) {
    const Statement& statement = *(states_[group].first = groups_[group][0]);
    Relation& schema = RelationOf(group).schema;
    std::vector<Column> columns;
    for (const syntax::Term& term : statement.head) {
      Type& type = columns.emplace_back().type;
      if (term.kind == syntax::Term::Kind::kLiteral)
        type = static_cast<Type>(term.value.index() - 1);
      for (const syntax::Atom& atom : statement.atoms) {
        const Relation* read = SchemaOf(atom.call.name);
        const auto place = static_cast<std::size_t>(
            std::ranges::find(atom.call.arguments, term.name, &syntax::Term::name) -
            atom.call.arguments.begin());
        if (term.kind == syntax::Term::Kind::kVariable && read != nullptr &&
            place < std::min(read->columns.size(), atom.call.arguments.size()))
          type = read->columns[place].type;
      }
    }
    Declare(statement, schema, std::move(columns));
    const bool has_no_start = std::ranges::all_of(groups_[group], [&](const Statement* own) {
      return std::ranges::any_of(
          own->atoms, [&](const syntax::Atom& atom) { return !atom.negated && IsUntyped(atom); });
    });
    states_[group].is_typed = true;
    if (!has_no_start) return;
    program_.surprises.emplace_back(
        statement.at,
        statement.name + " is empty: it is recursive, and no rule gives it a first row");
  }

  void AddRule(const Statement& statement, DefinedRelation& relation, const Statement& first) {
    const std::optional<Statement> filled = WithAllColumns(statement, lookup_, program_.source);
    const Statement& written = filled ? *filled : statement;
    Rule rule = CheckRule(written, expressions_, lookup_);
    NoteSurprises(written, rule, expressions_, lookup_, program_);
    Relation& schema = relation.schema;
    const Relation* observed = statement.keyword == Keyword::kObserve
                                   ? SchemaOf(statement.name.substr(0, statement.name.find('#')))
                                   : nullptr;
    FitHead(rule, (observed != nullptr ? *observed : schema).columns, expressions_);
    if (schema.name.empty()) {
      std::vector<Column> columns;
      for (const Expr& term : rule.head) columns.push_back({.type = term.type});
      Declare(statement, schema, std::move(columns));
    } else {
      CheckAgreement(statement, rule, schema, first, program_.source);
      if (KindOf(statement) == RelationKind::kDerived) schema.kind = RelationKind::kDerived;
    }
    if (rule.is_expected &&
        (!program_.answer || &relation != &program_.relations[*program_.answer]))
      expressions_.Fail(statement.at, ErrorCode::kInvalidRule,
                        "expected stands only in the head of a query's answer, since a mean "
                        "belongs to no one world");
    if (!relation.rules.empty() && MeansOf(relation.rules[0]) != MeansOf(rule))
      expressions_.Fail(statement.at, ErrorCode::kInvalidRule,
                        "the rules of an answer have their expected values in the same columns");
    schema.uncertain = schema.uncertain || rule.body.uncertain();
    if (statement.keyword == Keyword::kMaybe) AddCoins(statement, written, rule, schema);
    if (schema.is_clustering() && !relation.blocks) AddBlocks(statement, relation);
    NameColumns(statement, schema);
    relation.rules.push_back(std::move(rule));
  }

  /// `written` is the statement with all its columns.
  void AddCoins(const Statement& statement, const Statement& written, Rule& rule,
                Relation& schema) {
    rule.coins = NextHidden();
    Relation& coins =
        hidden_.emplace_back(SplitOffCoins(written, rule, expressions_, lookup_)).schema;
    const Dependencies::Group& group = groups_[*groups_.Find(statement.name)];
    coins.name = fmt::format("{}#{}", statement.name,
                             1 + (std::ranges::lower_bound(group, &statement) - group.begin()));
    if (!lines_) lines_.emplace(program_.source.text);
    coins.origin = fmt::format("line {}", lines_->LineOf(statement.at));
    schema.has_causes = true;
  }

  std::uint32_t NextHidden() const {
    return program_.first_relation + static_cast<std::uint32_t>(groups_.size() + hidden_.size());
  }

  void AddBlocks(const Statement& statement, DefinedRelation& clustering) {
    const std::vector<Column>& columns = clustering.schema.columns;
    if (columns.size() != 2 || columns[0].type != columns[1].type)
      expressions_.Fail(statement.at, ErrorCode::kType,
                        "a clustering has two columns of one type, for the two records of a pair");
    clustering.blocks = NextHidden();
    hidden_.push_back({BlocksSchema(clustering.schema)});
  }

  /// Each atom gets a relation of its own, so that each can have its own demand.
  NamedRelation LookupClusters(const syntax::Term& atom) {
    if (const auto known = cluster_atoms_.find(atom.at); known != cluster_atoms_.end())
      return known->second;
    const auto [number, clustering] = Lookup({.at = atom.at, .name = atom.name});
    if (!clustering->is_clustering())
      expressions_.Fail(atom.at, ErrorCode::kInvalidRule,
                        fmt::format("'cluster' reads a clustering, and {0} is none; declare it as "
                                    "in: clustering {0}(a, b) [w] "
                                    ":- Pair(a, b, w)",
                                    atom.name));
    if (atom.cluster == ClusterUse::kMember && atom.arguments.size() != 2)
      expressions_.Fail(atom.at, ErrorCode::kType,
                        fmt::format("cluster {}(record, first) takes 2 arguments, not {}",
                                    atom.name, atom.arguments.size()));
    const std::uint32_t blocks =
        number < model_.size()
            ? BlocksOf(*clustering, model_)
            : program_.relations[number - program_.first_relation].blocks.value_or(0);
    const std::uint32_t own = NextHidden();
    const DefinedRelation& helper = hidden_.emplace_back(
        ClustersRelation(*clustering, blocks, atom.cluster, atom.at, cluster_atoms_.size()));
    return cluster_atoms_[atom.at] = {own, &helper.schema};
  }

  /// Returns the number of the relation that is observed.
  std::uint32_t CheckObserved(const Statement& statement, const std::string& name,
                              const Relation* tuples) {
    const auto [number, observed] = Lookup({.at = statement.at, .name = name});
    if ((role_ == Role::kLabels && number >= model_.size()) || !observed->uncertain) {
      expressions_.Fail(
          statement.at, ErrorCode::kInvalidRule,
          name + " is not an uncertain relation of the model, so there is nothing to observe");
    }
    if (tuples != nullptr &&
        !std::ranges::equal(tuples->columns, observed->columns, {}, &Column::type, &Column::type)) {
      std::vector<std::string> columns;
      for (const Column& column : observed->columns)
        columns.push_back(fmt::format("{}: {}", column.name, Name(column.type)));
      expressions_.Fail(statement.at, ErrorCode::kType,
                        fmt::format("this does not fit {}({})", name, fmt::join(columns, ", ")));
    }
    return number;
  }

  void CheckVerdicts(const Statement& statement) {
    const Relation* tuples = Lookup({.at = statement.at, .name = statement.name}).schema;
    if (&statement == states_[*groups_.Find(statement.name)].first)
      CheckObserved(statement, tuples->owner(), tuples);
  }

  void AddObservation(const Statement& statement) {
    Observation observation{CheckObserved(statement, statement.name, nullptr),
                            !statement.is_denied};
    AddRule(statement, observation.tuples, statement);
    CheckObserved(statement, statement.name, &observation.tuples.schema);
    program_.observations.push_back(std::move(observation));
  }

  NamedRelation Lookup(const syntax::Term& atom) {
    if (atom.cluster != ClusterUse::kNone) return LookupClusters(atom);
    if (const std::optional<std::uint32_t> group = groups_.Find(atom.name)) {
      if (states_[*group].is_faulty) throw ReadsFaultyRelation();
      const DefinedRelation& relation = RelationOf(*group);
      if (states_[*group].place == program_.answer &&
          std::ranges::any_of(relation.rules, &Rule::is_expected))
        expressions_.Fail(atom.at, ErrorCode::kInvalidRule,
                          atom.name + " holds expected values, which no rule can read");
      return {program_.first_relation + states_[*group].place, &relation.schema};
    }
    const auto stored = std::ranges::find(model_, atom.name, &Relation::name);
    if (stored != model_.end())
      return {static_cast<std::uint32_t>(stored - model_.begin()), &*stored};
    std::vector<std::string> names;
    for (const Relation& relation : model_) {
      if (!relation.is_hidden()) names.push_back(relation.name);
    }
    for (std::size_t group = 0; group < groups_.size(); ++group)
      if (groups_[group][0]->keyword != Keyword::kObserve) names.push_back(groups_[group][0]->name);
    expressions_.Fail(atom.at, errors::kUnknownTable,
                      "unknown relation " + Quoted(atom.name) + DidYouMean(atom.name, names));
  }

  Program program_;
  std::vector<Statement> statements_;
  std::span<const Relation> model_;
  Role role_;
  ExpressionChecker expressions_;
  RelationLookup lookup_ = [this](const syntax::Term& atom) { return Lookup(atom); };
  Dependencies groups_;
  std::vector<GroupState> states_;
  /// Coins, blocks and what `cluster` atoms read. They come after the relations with names.
  std::deque<DefinedRelation> hidden_;
  /// By the place of the atom.
  std::map<std::size_t, NamedRelation> cluster_atoms_;
  std::optional<LineIndex> lines_;
  std::vector<Error> errors_;
};

}  // namespace

Program CheckModel(SourceText source, const Settings& settings) {
  return ProgramChecker(Role::kModel, std::move(source), {}, {}, settings).Check();
}

Settings SettingsForStoredModel() {
  Settings settings;
  settings.max_nesting = kMostNesting;
  return settings;
}

Program CheckStoredModel(SourceText source) {
  return CheckModel(std::move(source), SettingsForStoredModel());
}

Program CheckQuery(SourceText source, std::span<const Relation> model, Parameters parameters,
                   const Settings& settings) {
  return ProgramChecker(Role::kQuery, std::move(source), model, parameters, settings).Check();
}

Program CheckLabels(SourceText source, std::span<const Relation> model, const Settings& settings) {
  return ProgramChecker(Role::kLabels, std::move(source), model, {}, settings).Check();
}

}  // namespace mvdb
