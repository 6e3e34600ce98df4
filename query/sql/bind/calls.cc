// Functions, aggregates, windows, `probability` and `expected`.

#include <fmt/core.h>

#include <map>
#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/binder.h"
#include "query/typing/functions.h"

namespace mvdb::sql {
namespace {

const std::map<std::string, Op>& Aggregates() {
  static const std::map<std::string, Op> kAll{{"count", Op::kCount},
                                              {"min", Op::kMin},
                                              {"max", Op::kMax},
                                              {"sum", Op::kSum},
                                              {"avg", Op::kAvg},
                                              {"bool_and", Op::kMin},
                                              {"every", Op::kMin},
                                              {"bool_or", Op::kMax},
                                              {"var_pop", Op::kVariance},
                                              {"var_samp", Op::kVariance},
                                              {"variance", Op::kVariance},
                                              {"stddev_pop", Op::kVariance},
                                              {"stddev_samp", Op::kVariance},
                                              {"stddev", Op::kVariance}};
  return kAll;
}

std::string NameOf(const PgQuery__FuncCall& call) {
  return LastName({call.funcname, call.n_funcname});
}

bool IsPlainCall(const PgQuery__FuncCall& call) {
  return call.agg_star == 0 && call.agg_distinct == 0 && call.agg_filter == nullptr &&
         call.n_agg_order == 0;
}

/// An aggregate belongs to the innermost SELECT whose columns it names.
Scope& OwnerOf(const Variables& variables, Scope& innermost) {
  for (Scope* scope = &innermost; scope != nullptr; scope = scope->outer) {
    if (std::ranges::any_of(scope->fields,
                            [&](const Field& field) { return variables.contains(field.variable); }))
      return *scope;
  }
  return innermost;
}

}  // namespace

bool IsAggregate(const std::string& function) {
  return Aggregates().contains(function) || function.ends_with("_agg");
}

Expr Binder::BindCall(const PgQuery__FuncCall& call, Site& site) {
  const std::size_t at = OffsetOf(call.location, at_);
  const std::string name = NameOf(call);
  if (call.n_funcname > 1 && std::string_view(call.funcname[0]->string->sval) != "pg_catalog")
    Refuse(at, "a function of another schema");
  if (call.func_variadic != 0 || call.agg_within_group != 0)
    Refuse(at, call.func_variadic != 0 ? "VARIADIC" : name + " WITHIN GROUP");
  if (call.over != nullptr) return BindWindow(call, name, site);
  if (Aggregates().contains(name)) return BindAggregate(call, name, site);
  if (name == "row_number" || name == "rank" || name == "dense_rank")
    Fail(at, name + " is a window function, and needs OVER");
  const bool is_measure = name == "probability" || name == "expected";
  if (is_measure && !IsPlainCall(call))
    Refuse(at, fmt::format("{}() with *, DISTINCT, ORDER BY or FILTER", name),
           "put a condition in WHERE, or in the FILTER of the aggregate inside expected(...)");
  if (is_measure) return BindMeasure(call, name, site);
  if (!IsPlainCall(call)) Refuse(at, "the aggregate " + Quoted(name));
  if (name == "timezone") Refuse(at, "AT TIME ZONE", "every timestamp is in UTC");
  if (std::optional<Expr> value = BindSystemCall(name, {call.args, call.n_args}, site, at))
    return *std::move(value);
  std::vector<Expr> arguments = BindEach({call.args, call.n_args}, site);
  if (name == "substring" && arguments.size() > 1 && typer_->LiteralOf(arguments[1]) != nullptr &&
      std::holds_alternative<std::string>(*typer_->LiteralOf(arguments[1])))
    Refuse(at, "substring with a pattern", "there is regexp_replace");
  return Call(name, std::move(arguments), at);
}

Calls& Binder::CallsOf(Scope& scope, const std::string& name, std::size_t at) {
  if (scope.closed_clause.empty()) return *scope.calls;
  const bool is_measure = name == "probability" || name == "expected";
  Fail(at,
       fmt::format("{}() is not allowed in {}{}{}", name, scope.closed_clause,
                   is_measure ? "; " : "", is_measure ? kProbabilityAdvice : ""),
       errors::kGrouping);
}

Expr Binder::Collect(Expr aggregate, std::vector<Define>& all) {
  const std::size_t at = aggregate.at;
  const auto same = std::ranges::find_if(
      all, [&](const Define& own) { return typer_->AreSame(own.value, aggregate); });
  if (same != all.end()) return Read(same->variable, at);
  all.push_back({statement_->variables.AddLike(aggregate), std::move(aggregate)});
  return Read(all.back().variable, at);
}

/// FILTER makes the argument missing.
Expr Binder::AggregateOf(const PgQuery__FuncCall& call, const std::string& name, Scope& scope,
                         Query& nodes) {
  const std::size_t at = OffsetOf(call.location);
  const Op op = Aggregates().at(name);
  if (call.n_args != (call.agg_star != 0 && op == Op::kCount ? 0 : 1))
    Fail(at, name + " takes 1 argument", ErrorCode::kType);
  if (call.n_agg_order > 0) Refuse(at, "ORDER BY inside an aggregate");
  const ClosedClause closed(scope, "the argument of an aggregate");
  Site site{&scope, &nodes};
  if (call.agg_filter != nullptr)
    site.guards.push_back(BindTruth(*call.agg_filter, site, "the test of FILTER"));
  Expr argument = call.n_args == 0 ? Int(1, at) : BindValue(*call.args[0], site);
  if (name.starts_with("bool_") || name == "every")
    argument = typer_->As(Type::kBool, std::move(argument), "the argument of " + name);
  typer_->RequireCell(argument);
  if (const Type type = argument.type; call.agg_filter != nullptr)
    argument = typer_->Apply(
        Op::kCase, type,
        Operands(site.guards[0], std::move(argument), typer_->Literal({}, type, at)), at);
  Expr aggregate = TypedAggregate(*typer_, op, name, std::move(argument), at);
  aggregate.index = call.agg_distinct != 0 || op == Op::kMin || op == Op::kMax ? 0 : kOverBindings;
  return aggregate;
}

Expr Binder::BindAggregate(const PgQuery__FuncCall& call, const std::string& name, Site& site) {
  const std::size_t at = OffsetOf(call.location);
  Query nodes;
  const auto before = std::ssize(named_columns_);
  const Expr aggregate = AggregateOf(call, name, *site.scope, nodes);
  const Variables read(named_columns_.begin() + before, named_columns_.end());
  Calls& calls = CallsOf(OwnerOf(read, *site.scope), name, at);
  Extend(calls.input, nodes);
  Expr result = Collect(aggregate, calls.aggregates);
  if (aggregate.op != Op::kVariance) return result;
  if (!name.ends_with("_pop")) {
    const Expr count = Collect({Op::kCount, Type::kInt, aggregate.index, at, aggregate.arguments},
                               calls.aggregates);
    Expr corrected =
        Call("/", Operands(Call("*", {result, count}, at), Call("-", {count, Int(1, at)}, at)), at);
    result = typer_->Apply(Op::kCase, Type::kFloat,
                           Operands(typer_->Test(Comparator::kGreater, count, Int(1, at), at),
                                    std::move(corrected), typer_->Literal({}, Type::kFloat, at)),
                           at);
  }
  return name.starts_with("stddev") ? Call("sqrt", Operands(std::move(result)), at) : result;
}

Expr Binder::BindMeasure(const PgQuery__FuncCall& call, const std::string& name, Site& site) {
  const std::size_t at = OffsetOf(call.location);
  Calls& calls = CallsOf(*site.scope, name, at);
  ++calls.late_count;
  has_measure_ = true;
  SyntaxList arguments(call.args, call.n_args);
  std::optional<Query> given;
  if (!arguments.empty() && arguments.back()->node_case == PG_QUERY__NODE__NODE_NAMED_ARG_EXPR &&
      std::string_view(arguments.back()->named_arg_expr->name) == "given") {
    const ClosedClause closed(*site.scope, "evidence");
    Site own{site.scope, &given.emplace()};
    BindFilter(*arguments.back()->named_arg_expr->arg, own, "evidence");
    if (!Summary(*given).reads.empty())
      Refuse(OffsetOf(*arguments.back(), at), "evidence that reads a column of the query",
             "write it with a subquery of its own, as in given => EXISTS (SELECT ...)");
    arguments = arguments.first(arguments.size() - 1);
  }
  const PgQuery__FuncCall* inner =
      arguments.size() == 1 && arguments[0]->node_case == PG_QUERY__NODE__NODE_FUNC_CALL
          ? arguments[0]->func_call
          : nullptr;
  if (name == "probability" && !arguments.empty())
    Fail(at, "probability takes no argument but given => condition; put other conditions in WHERE",
         ErrorCode::kType);
  if (name == "expected" && (inner == nullptr || inner->over != nullptr ||
                             (NameOf(*inner) != "count" && NameOf(*inner) != "sum")))
    Fail(at,
         "expected takes count(...) or sum(...), and perhaps given => condition. For any other "
         "aggregate, remove expected to get its distribution");
  if (inner == nullptr && !given && site.scope->probability)
    return Read(*site.scope->probability, at);

  auto measured = std::ranges::find_if(
      calls.measures, [](const Calls::Measured& own) { return !own.measure.given; });
  if (given || measured == calls.measures.end())
    measured = calls.measures.insert(calls.measures.end(), {{{}, std::move(given)}});
  if (inner == nullptr) {
    std::optional<Variable>& probability = measured->measure.probability;
    if (!probability) probability = statement_->variables.Add(Type::kFloat);
    return Read(*probability, at);
  }
  const Variable mean = statement_->variables.Add(Type::kFloat);
  measured->means.push_back({mean, AggregateOf(*inner, NameOf(*inner), *site.scope, calls.input)});
  return Read(mean, at);
}

Item Binder::BindItem(const Syntax& node, Scope& scope) {
  Item item;
  Site site{&scope, &item.nodes};
  const std::size_t late_count = scope.calls->late_count;
  item.value = BindValue(node, site);
  typer_->RequireCell(item.value);
  item.is_late = scope.calls->late_count > late_count;
  return item;
}

SortKey Binder::DirectionOf(const PgQuery__SortBy& sort) {
  if (sort.sortby_dir == PG_QUERY__SORT_BY_DIR__SORTBY_USING)
    Refuse(OffsetOf(sort.location, at_), "ORDER BY ... USING");
  const bool is_descending = sort.sortby_dir == PG_QUERY__SORT_BY_DIR__SORTBY_DESC;
  return {{},
          is_descending,
          sort.sortby_nulls == PG_QUERY__SORT_BY_NULLS__SORTBY_NULLS_DEFAULT
              ? is_descending
              : sort.sortby_nulls == PG_QUERY__SORT_BY_NULLS__SORTBY_NULLS_FIRST};
}

/// A frame does not bear on a rank.
Expr Binder::BindWindow(const PgQuery__FuncCall& call, const std::string& name, Site& site) {
  constexpr std::array<std::string_view, 3> kNames{"row_number", "rank", "dense_rank"};
  const std::size_t at = OffsetOf(call.location);
  const auto* const found = std::ranges::find(kNames, name);
  if (found == kNames.end())
    Refuse(at, "the window function " + Quoted(name),
           "certain rows have row_number, rank and dense_rank, and uncertain rows have no window");
  if (call.n_args > 0 || !IsPlainCall(call))
    Fail(at, name + " takes no argument", ErrorCode::kType);
  Calls& calls = CallsOf(*site.scope, name, at);
  Calls::Window window{.function = static_cast<Ranking::Function>(found - kNames.begin()),
                       .result = statement_->variables.Add(Type::kInt),
                       .at = at};
  const std::size_t windows = calls.windows.size();
  SyntaxList earlier = calls.named_windows;
  std::string_view base = *call.over->name != '\0' ? call.over->name : call.over->refname;
  for (const PgQuery__WindowDef* own = call.over;;) {
    for (const Syntax* node : SyntaxList(own->partition_clause, own->n_partition_clause))
      window.partition.push_back(BindItem(*node, *site.scope));
    for (const Syntax* node : SyntaxList(own->order_clause, own->n_order_clause)) {
      window.order.push_back(BindItem(*node->sort_by->node, *site.scope));
      window.keys.push_back(DirectionOf(*node->sort_by));
    }
    if (own != call.over) base = own->refname;
    if (base.empty()) break;
    const auto named = std::ranges::find_if(
        earlier, [&](const Syntax* node) { return node->window_def->name == base; });
    if (named == earlier.end()) Fail(at, "unknown window " + Quoted(base), ErrorCode::kUnknownName);
    own = (*named)->window_def;
    earlier = {earlier.begin(), named};
  }
  if (calls.windows.size() > windows) Fail(at, "a window function cannot stand inside another");
  ++calls.late_count;
  return Read(calls.windows.emplace_back(std::move(window)).result, at);
}

}  // namespace mvdb::sql
