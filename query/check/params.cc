#include "query/check/params.h"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "base/text/text.h"
#include "query/check/expression_checker.h"

namespace mvdb {
namespace {

using syntax::Statement;
using syntax::Term;

/// A literal with its sign, or missing for any other term.
Value LiteralOf(const Term& term) {
  if (term.kind == Term::Kind::kLiteral) return term.value;
  const bool is_negation =
      term.kind == Term::Kind::kCall && term.name == "-" && term.arguments.size() == 1;
  const double* number = is_negation ? std::get_if<double>(&term.arguments[0].value) : nullptr;
  return number != nullptr ? Value(-*number) : Value();
}

/// Missing unless the term is a literal of that type.
Value LiteralOf(const Term& term, Type type) {
  const Value value = LiteralOf(term);
  if (const auto* integer = std::get_if<std::int64_t>(&value);
      integer != nullptr && type == Type::kFloat)
    return static_cast<double>(*integer);
  return value.index() == static_cast<std::size_t>(type) + 1 ? value : Value();
}

Param::Setting SettingOf(const Statement& statement, const Param& param, const SourceText& source) {
  const Value value = LiteralOf(*statement.weight, Type::kFloat);
  if (value == Value() || !std::isfinite(std::get<double>(value)))
    throw source.ErrorAt(statement.value_span.first, ErrorCode::kType,
                         "a param's value is a finite number, such as 0 or -1.5");
  Param::Setting setting{{}, std::get<double>(value), statement.value_span};
  if (statement.head.empty()) return setting;
  if (statement.head.size() != param.key_types.size()) {
    throw source.ErrorAt(
        statement.at, ErrorCode::kType,
        fmt::format("the param {} takes {}, not {}", param.name,
                    Counted(param.key_types.size(), "key"), statement.head.size()));
  }
  for (const Type type : param.key_types) {
    const Term& term = statement.head[setting.key.size()];
    if (setting.key.emplace_back(LiteralOf(term, type)) == Value())
      throw source.ErrorAt(
          term.at, ErrorCode::kType,
          fmt::format("this key of {} must be a literal {}", param.name, Name(type)));
  }
  return setting;
}

bool IsVariableOf(const Statement& statement, const std::string& name) {
  const auto reads = [&](const Term& term) {
    return Mentions(term, [&](const Term& inner) {
      return inner.kind == Term::Kind::kVariable && inner.name == name;
    });
  };
  return std::ranges::any_of(statement.head, reads) ||
         std::ranges::any_of(statement.atoms, reads, &syntax::Atom::call) ||
         std::ranges::any_of(
             statement.comparisons,
             [&](const syntax::Comparison& c) { return reads(c.left) || reads(c.right); }) ||
         std::ranges::any_of(statement.columns, [&](const syntax::ColumnDeclaration& c) {
           return c.column.name == name;
         });
}

void Mark(Term& term, const Statement& statement, const Program& program) {
  for (Term& argument : term.arguments) Mark(argument, statement, program);
  const auto param = std::ranges::find(program.params, term.name, &Param::name);
  if (param == program.params.end() || IsAggregate(term)) return;
  if (term.kind == Term::Kind::kCall
          ? !param->key_types.empty()
          : term.kind == Term::Kind::kVariable && !IsVariableOf(statement, term.name))
    term.kind = Term::Kind::kParam;
}

}  // namespace

void CheckParams(std::span<const Statement> statements, Program& program) {
  std::set<std::pair<std::string, std::vector<Value>>> seen;
  for (const bool declarations : {true, false}) {
    for (const Statement& statement : statements) {
      if (statement.keyword != Statement::Keyword::kParam || statement.head.empty() != declarations)
        continue;
      if (declarations) {
        Param& declared = program.params.emplace_back(Param{statement.name});
        for (const auto& [at, column] : statement.columns) {
          if (column.type > Type::kText)
            throw program.source.ErrorAt(at, ErrorCode::kType,
                                         "the key of a param is an int, a float or a text; int(x) "
                                         "or text(x) makes one of any other value");
          declared.key_types.push_back(column.type);
        }
      }
      const auto param = std::ranges::find(program.params, statement.name, &Param::name);
      if (param == program.params.end()) {
        throw program.source.ErrorAt(
            statement.at, ErrorCode::kUnknownName,
            fmt::format("the param {0} is not declared; give its keys' types and a default, as in: "
                        "param {0}(key: text) = 0.",
                        statement.name));
      }
      param->settings.push_back(SettingOf(statement, *param, program.source));
      if (!seen.emplace(statement.name, param->settings.back().key).second)
        throw program.source.ErrorAt(
            statement.at, ErrorCode::kInvalidRule,
            "the param " + statement.name + " has a value for this already");
    }
  }
}

void MarkParams(Statement& statement, const Program& program) {
  if (statement.weight && !program.params.empty()) Mark(*statement.weight, statement, program);
}

}  // namespace mvdb
