// Expressions that are no tests, subqueries or calls.

#include <fmt/core.h>

#include <map>
#include <utility>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "query/sql/bind/binder.h"
#include "query/sql/catalog/postgres_types.h"
#include "query/typing/functions.h"
#include "query/typing/operators.h"

namespace mvdb::sql {
namespace {

std::string_view WordsFor(const Syntax& node) {
  switch (node.node_case) {
    case PG_QUERY__NODE__NODE_A_ARRAY_EXPR: return "an ARRAY outside ANY and ALL";
    case PG_QUERY__NODE__NODE_ROW_EXPR: return "a ROW outside a comparison";
    case PG_QUERY__NODE__NODE_GROUPING_FUNC:
    case PG_QUERY__NODE__NODE_GROUPING_SET: return "GROUPING, ROLLUP or CUBE";
    case PG_QUERY__NODE__NODE_NAMED_ARG_EXPR: return "a named argument";
    case PG_QUERY__NODE__NODE_COLLATE_CLAUSE: return R"(COLLATE, other than "C",)";
    case PG_QUERY__NODE__NODE_SQLVALUE_FUNCTION: return "a time of day";
    case PG_QUERY__NODE__NODE_SET_TO_DEFAULT: return "DEFAULT";
    default: return KindOf(node).starts_with("xml") ? "XML" : KindOf(node);
  }
}

/// The parser gives the field of `INTERVAL '3' DAY` as a bit.
std::string UnitOfMask(std::int64_t mask) {
  const std::map<std::int64_t, std::string> units{
      {2, "month"}, {4, "year"}, {8, "day"}, {1024, "hour"}, {2048, "minute"}, {4096, "second"}};
  return units.contains(mask) ? units.at(mask) : "";
}

}  // namespace

/// Some constructs copy an operand, and copies of copies would grow exponentially.
Expr Binder::BindValue(const Syntax& node, Site& site) {
  constexpr std::size_t kMostParts = 100'000;
  const std::size_t at = OffsetOf(node, at_);
  const Nested nested(*this, at);
  Expr value = BindByKind(node, site, at);
  std::size_t parts = 0;
  ForEachPart(value, [&](const Expr&) { ++parts; });
  Tick(parts);
  if (parts > kMostParts) Fail(at, "an expression has at most 100,000 parts", ErrorCode::kLimit);
  return value;
}

Expr Binder::BindByKind(const Syntax& node, Site& site, std::size_t at) {
  switch (node.node_case) {
    case PG_QUERY__NODE__NODE_COLUMN_REF: return BindColumn(*node.column_ref, site);
    case PG_QUERY__NODE__NODE_A_CONST: return BindLiteral(*node.a_const);
    case PG_QUERY__NODE__NODE_PARAM_REF: return typer_->Parameter(tree_->ParameterAt(at), at);
    case PG_QUERY__NODE__NODE_A_EXPR: return BindOperation(*node.a_expr, site);
    case PG_QUERY__NODE__NODE_BOOL_EXPR: return BindConnective(*node.bool_expr, site);
    case PG_QUERY__NODE__NODE_NULL_TEST: return BindNullTest(*node.null_test, site);
    case PG_QUERY__NODE__NODE_BOOLEAN_TEST: return BindTruthTest(*node.boolean_test, site);
    case PG_QUERY__NODE__NODE_CASE_EXPR: return BindCase(*node.case_expr, site);
    case PG_QUERY__NODE__NODE_COALESCE_EXPR: return BindCoalesce(*node.coalesce_expr, site);
    case PG_QUERY__NODE__NODE_TYPE_CAST: return BindCast(*node.type_cast, site);
    case PG_QUERY__NODE__NODE_FUNC_CALL: return BindCall(*node.func_call, site);
    case PG_QUERY__NODE__NODE_SUB_LINK: return BindSublink(*node.sub_link, site);
    case PG_QUERY__NODE__NODE_MIN_MAX_EXPR:
      return Call(node.min_max_expr->op == PG_QUERY__MIN_MAX_OP__IS_LEAST ? "least" : "greatest",
                  BindEach({node.min_max_expr->args, node.min_max_expr->n_args}, site), at);
    case PG_QUERY__NODE__NODE_A_INDIRECTION: return BindSubscript(*node.a_indirection, site);
    case PG_QUERY__NODE__NODE_COLLATE_CLAUSE: {
      const std::string name =
          LastName({node.collate_clause->collname, node.collate_clause->n_collname});
      if (name != "C" && name != "default") break;
      return typer_->As(Type::kText, BindValue(*node.collate_clause->arg, site),
                        "what has a collation");
    }
    case PG_QUERY__NODE__NODE_SQLVALUE_FUNCTION:
      switch (node.sqlvalue_function->op) {
        case PG_QUERY__SQLVALUE_FUNCTION_OP__SVFOP_CURRENT_DATE:
          return typer_->Cast(typer_->Now(at), Type::kDate, at);
        case PG_QUERY__SQLVALUE_FUNCTION_OP__SVFOP_CURRENT_TIMESTAMP:
        case PG_QUERY__SQLVALUE_FUNCTION_OP__SVFOP_LOCALTIMESTAMP: return typer_->Now(at);
        default: break;
      }
      if (std::optional<Expr> value =
              BindSystemCall(KeywordOf(*node.sqlvalue_function), {}, site, at))
        return *std::move(value);
      break;
    default: break;
  }
  Refuse(at, WordsFor(node));
}

std::vector<Expr> Binder::BindEach(SyntaxList nodes, Site& site) {
  std::vector<Expr> values;
  for (const Syntax* node : nodes) values.push_back(BindValue(*node, site));
  return values;
}

Expr Binder::BindTruth(const Syntax& node, Site& site, std::string_view role) {
  return typer_->As(Type::kBool, BindValue(node, site), role);
}

Expr Binder::BindColumn(const PgQuery__ColumnRef& column, Site& site) {
  const std::size_t at = OffsetOf(column.location);
  const SyntaxList names(column.fields, column.n_fields);
  if (names.back()->node_case == PG_QUERY__NODE__NODE_A_STAR)
    Refuse(at, "a * inside an expression");
  const Identifier table = names.size() > 1
                               ? tree_->IdentifierAt(at, LastName(names.first(names.size() - 1)))
                               : Identifier();
  const Identifier name = tree_->IdentifierAt(names.size() > 1 ? at + 1 : at, LastName(names));
  const SourceText& source = typer_->program().source;
  if (const Field* field = site.scope->Find(table, name, source, at))
    return field->is_void ? typer_->Literal({}, at)
                          : Read(named_columns_.emplace_back(field->variable), at);
  if (!site.scope->probability || names.size() > 1 || !name.Matches("probability"))
    site.scope->FailToFind(table, name, source, at);
  ++site.scope->calls->late_count;
  return Read(*site.scope->probability, at);
}

Expr Binder::BindLiteral(const PgQuery__AConst& literal) {
  const std::size_t at = OffsetOf(literal.location, at_);
  switch (literal.val_case) {
    case PG_QUERY__A__CONST__VAL_IVAL: return Int(literal.ival->ival, at);
    case PG_QUERY__A__CONST__VAL_BOOLVAL: return typer_->Truth(literal.boolval->boolval != 0, at);
    case PG_QUERY__A__CONST__VAL_SVAL:
      if (!IsValidUtf8(literal.sval->sval))
        Fail(at, "this text is not valid UTF-8", ErrorCode::kSyntax);
      return typer_->Literal(ToNfc(literal.sval->sval), at);
    case PG_QUERY__A__CONST__VAL_FVAL:
      if (std::optional<Expr> number = typer_->Number(literal.fval->fval, at))
        return *std::move(number);
      Fail(at, "this number is outside the range of a float", ErrorCode::kSyntax);
    case PG_QUERY__A__CONST__VAL_BSVAL: Refuse(at, "a bit string");
    default: return typer_->Literal({}, at);
  }
}

Expr Binder::BindCase(const PgQuery__CaseExpr& expr, Site& site) {
  const std::size_t at = OffsetOf(expr.location);
  const std::size_t guards = site.guards.size();
  const std::optional<Expr> subject =
      expr.arg != nullptr ? std::optional(BindValue(*expr.arg, site)) : std::nullopt;
  std::vector<Expr> parts;
  for (const Syntax* node : SyntaxList(expr.args, expr.n_args)) {
    const PgQuery__CaseWhen& when = *node->case_when;
    Expr test = subject ? typer_->Test(Comparator::kEqual, *subject, BindValue(*when.expr, site),
                                       OffsetOf(*when.expr, at))
                        : BindTruth(*when.expr, site, "the test of WHEN");
    site.guards.push_back(test);
    parts.push_back(std::move(test));
    parts.push_back(BindValue(*when.result, site));
    site.guards.back() = Not(
        Call("coalesce", Operands(std::move(site.guards.back()), typer_->Truth(false, at)), at));
  }
  parts.push_back(expr.defresult != nullptr ? BindValue(*expr.defresult, site)
                                            : typer_->Literal({}, at));
  site.guards.resize(guards);
  std::vector<Expr*> results;
  for (std::size_t i = 1; i < parts.size(); i += 2) results.push_back(&parts[i]);
  results.push_back(&parts.back());
  const Type type = typer_->Unify(results, "the results of CASE");
  return typer_->Apply(Op::kCase, type, std::move(parts), at);
}

Expr Binder::BindCoalesce(const PgQuery__CoalesceExpr& expr, Site& site) {
  const std::size_t guards = site.guards.size();
  std::vector<Expr> values;
  for (const Syntax* node : SyntaxList(expr.args, expr.n_args))
    site.guards.push_back(IsMissing(values.emplace_back(BindValue(*node, site))));
  site.guards.resize(guards);
  return Call("coalesce", std::move(values), OffsetOf(expr.location));
}

/// Without a scale, what is not exact already stays a float.
Expr Binder::AsNumeric(Expr value, std::span<const std::int64_t> modifiers, std::size_t at) {
  if (!modifiers.empty()) {
    const std::int64_t scale = modifiers.size() > 1 ? modifiers[1] : 0;
    if (scale < 0 || scale > kDecimalDigits || modifiers[0] < 1)
      Refuse(at, "a numeric with this scale", "a decimal has from 0 to 18 digits after its point");
    return typer_->Cast(std::move(value), DecimalType(static_cast<int>(scale)), at,
                        Rounding::kHalfAway,
                        static_cast<int>(std::min<std::int64_t>(modifiers[0], kDecimalDigits)));
  }
  typer_->Adapt(value, Type::kDecimal);
  if (IsDecimal(value.type)) return value;
  const Type type = value.type == Type::kInt ? Type::kDecimal : Type::kFloat;
  value = typer_->Cast(std::move(value), type, at);
  if (type == Type::kFloat) value.origin = Origin::kNumeric;
  return value;
}

Expr Binder::BindCast(const PgQuery__TypeCast& cast, Site& site) {
  const PgQuery__TypeName& written = *cast.type_name;
  const std::size_t at = OffsetOf(cast.location, OffsetOf(written.location));
  const std::string name = LastName({written.names, written.n_names});
  if (written.n_array_bounds > 0) Refuse(at, "an array type");
  std::vector<std::int64_t> modifiers;
  for (const Syntax* node : SyntaxList(written.typmods, written.n_typmods)) {
    if (node->node_case != PG_QUERY__NODE__NODE_A_CONST ||
        node->a_const->val_case != PG_QUERY__A__CONST__VAL_IVAL)
      Fail(at, "a type takes whole numbers in its brackets", ErrorCode::kSyntax);
    modifiers.push_back(node->a_const->ival->ival);
  }
  Expr value = BindValue(*cast.arg, site);
  if (name == "numeric") return AsNumeric(std::move(value), modifiers, at);
  if (name == "interval") {
    const std::string unit = modifiers.empty() ? "second" : UnitOfMask(modifiers[0]);
    if (unit.empty() || modifiers.size() > 1)
      Refuse(at, "an interval with a range of fields or a precision");
    return IntervalFrom(*typer_, std::move(value), unit, at);
  }
  if (std::optional<Expr> object = CastToObject(name, value))
    return Found(*std::move(object), *cast.arg, name);
  const PostgresType* type = FindPostgresType(&PostgresType::name, name);
  if (type == nullptr)
    Refuse(OffsetOf(written.location), "the type " + Quoted(name),
           "there are integers, floats, numeric, text, boolean, date and timestamp");
  if (!modifiers.empty() && type->own != Type::kText)
    Refuse(at, "a precision for the type " + Quoted(name));
  const bool rounds_to_even = value.type == Type::kFloat && value.origin != Origin::kNumeric;
  value = typer_->Cast(std::move(value), type->own, at,
                       rounds_to_even ? Rounding::kHalfEven : Rounding::kHalfAway);
  value.origin = name == "int2" || name == "int4" ? Origin::kInteger : Origin::kUsual;
  return modifiers.empty() ? value
                           : Call("left", Operands(std::move(value), Int(modifiers[0], at)), at);
}

Expr Binder::Call(const std::string& name, std::vector<Expr> arguments, std::size_t at) {
  if (std::optional<Expr> call = CallFunction(*typer_, name, std::move(arguments), at))
    return *std::move(call);
  if (!IsAsciiLetter(name[0]) && name[0] != '_') Refuse(at, "the operator " + Quoted(name));
  std::vector<std::string> names = FunctionNames(*typer_);
  names.insert(names.end(), {"probability", "expected"});
  Fail(at,
       "the function " + Quoted(name) + " is unknown or not supported" + DidYouMean(name, names),
       errors::kUnknownFunction);
}

}  // namespace mvdb::sql
