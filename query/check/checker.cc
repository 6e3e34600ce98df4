#include "query/check/checker.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "config/setting_table.h"
#include "query/check/rule_checker.h"
#include "query/check/warnings.h"
#include "query/language/parser.h"

namespace mvdb {
namespace {

using syntax::Statement;
using Keyword = Statement::Keyword;

constexpr std::size_t kMostErrors = 10;

/// Thrown for a rule that reads a relation whose own fault is reported already.
struct ReadsFaultyRelation : std::exception {};

RelationKind KindOf(const Statement& statement) {
  if (statement.keyword == Keyword::kUncertain) return RelationKind::kUncertain;
  if (statement.keyword == Keyword::kView) return RelationKind::kView;
  return statement.atoms.empty() && statement.comparisons.empty() ? RelationKind::kTable
                                                                  : RelationKind::kDerived;
}

bool IsPlain(RelationKind kind) {
  return kind == RelationKind::kTable || kind == RelationKind::kDerived;
}

class ProgramChecker {
 public:
  ProgramChecker(SourceText source, std::span<const Relation> model, Parameters parameters,
                 const Settings& settings)
      : program_{.source = std::move(source)},
        statements_(Parse(program_.source, settings)),
        model_(model),
        is_query_(parameters.typed != nullptr),
        expressions_(program_, parameters) {
    if (is_query_ && std::ssize(statements_) > settings.max_rules) {
      expressions_.Fail(statements_[static_cast<std::size_t>(settings.max_rules)].at,
                        ErrorCode::kLimit,
                        fmt::format("a query has at most {} rules{}", settings.max_rules,
                                    RaiseHint("max_rules")));
    }
  }

  Program Check() {
    GroupByName();
    program_.relations.reserve(groups_.size());  // Rules point at the schemas of earlier ones.
    // Relations with a source come first, so that a bad file is found before any long join.
    for (const bool with_source : {true, false}) {
      for (Group& group : groups_) {
        if (group.statements[0]->source.has_value() == with_source) Visit(group);
      }
    }
    for (const Statement& statement : statements_) {
      if (statement.keyword != Keyword::kGiven) continue;
      Collect([&] { AddRule(statement, program_.givens.emplace_back(), statement); });
    }
    if (!errors_.empty()) {
      std::ranges::stable_sort(errors_, {}, [](const Error& error) { return error.place().line; });
      throw Error::Join(errors_);
    }
    if (is_query_ && last_rule_ != nullptr) program_.answer = FindGroup(last_rule_->name)->position;
    return std::move(program_);
  }

 private:
  struct Group {
    enum class State : std::uint8_t { kNew, kVisiting, kChecked, kFaulty };
    std::vector<const Statement*> statements;
    State state = State::kNew;
    std::size_t position = 0;
  };

  /// A relation whose dependencies are being visited, with the next atom to look at.
  struct Visitor {
    Group* group;
    std::size_t statement = 0;
    std::size_t atom = 0;
  };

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

  void GroupByName() {
    for (const Statement& statement : statements_) {
      CheckPlacement(statement);
      if (statement.keyword == Keyword::kGiven) continue;
      const auto [entry, is_new] = group_numbers_.emplace(statement.name, groups_.size());
      if (is_new) groups_.emplace_back();
      groups_[entry->second].statements.push_back(&statement);
      last_rule_ = &statement;
    }
  }

  void CheckPlacement(const Statement& statement) const {
    const auto fail = [&](const std::string& cause) {
      expressions_.Fail(statement.at, ErrorCode::kInvalidRule, cause);
    };
    if (statement.keyword == Keyword::kGiven) {
      if (!is_query_) fail("'given' belongs in a query; in a model, use a view of weight inf");
    } else if (is_query_ && statement.keyword != Keyword::kNone) {
      fail(
          "a query has only rules and givens; tables, files, uncertain relations and views belong "
          "in the model");
    } else if (std::ranges::find(model_, statement.name, &Relation::name) != model_.end()) {
      fail(
          fmt::format("a query may not redefine {0}, a relation of the model; to read it, write a "
                      "rule such as Q(x) :- {0}(x)",
                      statement.name));
    }
  }

  Group* FindGroup(const std::string& name) {
    const auto found = group_numbers_.find(name);
    return found == group_numbers_.end() ? nullptr : &groups_[found->second];
  }

  /// A depth-first search with its own stack, since a chain of rules can be any length.
  void Visit(Group& root) {
    std::vector<Visitor> path;
    const auto enter = [&](Group& group) {
      if (group.state != Group::State::kNew) return;
      group.state = Group::State::kVisiting;
      path.push_back({&group});
    };
    enter(root);
    while (!path.empty()) {
      Visitor& top = path.back();
      if (top.statement == top.group->statements.size()) {
        CheckGroup(*top.group);
        path.pop_back();
      } else if (const auto& atoms = top.group->statements[top.statement]->atoms;
                 top.atom == atoms.size()) {
        top = {top.group, top.statement + 1};
      } else if (const syntax::Term& call = atoms[top.atom++].call;
                 Group* read = FindGroup(call.name)) {
        if (read->state == Group::State::kVisiting) FailRecursive(path, call);
        enter(*read);
      }
    }
  }

  [[noreturn]] void FailRecursive(const std::vector<Visitor>& path,
                                  const syntax::Term& call) const {
    std::string cycle;
    for (const Visitor& visitor : path) {
      const std::string& name = visitor.group->statements[0]->name;
      if (!cycle.empty() || name == call.name) cycle += name + " -> ";
    }
    expressions_.Fail(
        call.at, ErrorCode::kInvalidRule,
        fmt::format("{0} is recursive ({1}{0}), and recursion is not supported", call.name, cycle));
  }

  void CheckGroup(Group& group) {
    DefinedRelation relation;
    bool sound = true;
    const Statement* first = nullptr;
    for (const Statement* statement : group.statements) {
      if (relation.rules.empty()) first = statement;
      sound = Collect([&] { AddRule(*statement, relation, *first); }) && sound;
    }
    group.state = sound ? Group::State::kChecked : Group::State::kFaulty;
    group.position = program_.relations.size();
    program_.relations.push_back(std::move(relation));
  }

  void AddRule(const Statement& statement, DefinedRelation& relation, const Statement& first) {
    Rule rule = CheckRule(statement, expressions_, lookup_);
    NoteSurprises(statement, rule, lookup_, program_);
    Relation& schema = relation.schema;
    if (relation.rules.empty()) {
      schema.name = statement.name;
      schema.kind = KindOf(statement);
      for (const Expr& term : rule.head) schema.columns.push_back({.type = term.type});
    } else {
      CheckAgreement(statement, rule, schema, first);
      if (KindOf(statement) == RelationKind::kDerived) schema.kind = RelationKind::kDerived;
    }
    schema.uncertain =
        schema.uncertain || schema.kind == RelationKind::kUncertain || rule.body.uncertain();
    NameColumns(statement, relation);
    relation.rules.push_back(std::move(rule));
  }

  /// A declared name is better than a head's spelling, and that is better than a position.
  static void NameColumns(const Statement& statement, DefinedRelation& relation) {
    for (std::size_t i = 0; i < relation.schema.columns.size(); ++i) {
      std::string& name = relation.schema.columns[i].name;
      const std::string by_position = "column" + std::to_string(i + 1);
      if (statement.source) {
        name = statement.columns[i].column.name;
      } else if (name.empty() || name == by_position) {
        const bool is_literal = statement.head[i].kind == syntax::Term::Kind::kLiteral;
        name = is_literal ? by_position : statement.head_spellings[i];
      }
    }
  }

  void CheckAgreement(const Statement& statement, const Rule& rule, const Relation& schema,
                      const Statement& first) const {
    const auto fail = [&](std::size_t at, const std::string& here, const std::string& there) {
      expressions_.Fail(
          at, ErrorCode::kType,
          fmt::format("{} {} here, but {} on line {}; statements with one name agree in "
                      "kind, arity and types",
                      schema.name, here, there, program_.source.PlaceOf(first.at).line));
    };
    const RelationKind kind = KindOf(statement);
    if (kind != schema.kind && !(IsPlain(kind) && IsPlain(schema.kind))) {
      fail(statement.at, fmt::format("has the kind '{}'", Name(kind)), Quoted(Name(schema.kind)));
    }
    if (rule.head.size() != schema.columns.size()) {
      fail(statement.at, "has " + Counted(rule.head.size(), "column"),
           std::to_string(schema.columns.size()));
    }
    for (std::size_t i = 0; i < rule.head.size(); ++i) {
      if (rule.head[i].type == schema.columns[i].type) continue;
      fail(rule.head[i].at, fmt::format("has {} in column {}", Name(rule.head[i].type), i + 1),
           std::string(Name(schema.columns[i].type)));
    }
  }

  NamedRelation Lookup(const syntax::Term& atom) {
    if (const Group* group = FindGroup(atom.name)) {
      if (group->state == Group::State::kFaulty) throw ReadsFaultyRelation();
      return {static_cast<std::uint32_t>(model_.size() + group->position),
              &program_.relations[group->position].schema};
    }
    const auto stored = std::ranges::find(model_, atom.name, &Relation::name);
    if (stored != model_.end())
      return {static_cast<std::uint32_t>(stored - model_.begin()), &*stored};
    std::vector<std::string> names;
    for (const Relation& relation : model_) names.push_back(relation.name);
    for (const auto& [name, number] : group_numbers_) names.push_back(name);
    expressions_.Fail(atom.at, ErrorCode::kUnknownName,
                      "unknown relation " + Quoted(atom.name) + DidYouMean(atom.name, names));
  }

  Program program_;
  std::vector<Statement> statements_;
  std::span<const Relation> model_;
  bool is_query_;
  ExpressionChecker expressions_;
  RelationLookup lookup_ = [this](const syntax::Term& atom) { return Lookup(atom); };
  std::vector<Group> groups_;
  std::map<std::string, std::size_t> group_numbers_;
  const Statement* last_rule_ = nullptr;
  std::vector<Error> errors_;
};

}  // namespace

Program CheckModel(SourceText source, const Settings& settings) {
  return ProgramChecker(std::move(source), {}, {}, settings).Check();
}

Program CheckStoredModel(SourceText source) {
  Settings settings;
  settings.max_nesting = kMostNesting;
  return CheckModel(std::move(source), settings);
}

Program CheckQuery(SourceText source, std::span<const Relation> model, Parameters parameters,
                   const Settings& settings) {
  return ProgramChecker(std::move(source), model, parameters, settings).Check();
}

}  // namespace mvdb
