#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/select_binder.h"

namespace mvdb::sql {

bool IsStar(const Syntax& node) {
  return node.node_case == PG_QUERY__NODE__NODE_COLUMN_REF &&
         node.column_ref->fields[node.column_ref->n_fields - 1]->node_case ==
             PG_QUERY__NODE__NODE_A_STAR;
}

namespace {

constexpr std::string_view kUnnamed = "?column?";

/// As PostgreSQL names it, but that a column keeps the case in which it was declared.
std::string DefaultName(const Syntax& node, const Scope& scope) {
  switch (node.node_case) {
    case PG_QUERY__NODE__NODE_COLUMN_REF: {
      if (IsStar(node)) break;
      const Identifier name{LastName({node.column_ref->fields, node.column_ref->n_fields})};
      const auto field = std::ranges::find_if(
          scope.fields, [&](const Field& own) { return name.Matches(own.name); });
      return field == scope.fields.end() ||
                     std::ranges::count(scope.fields, name.text, &Field::name) > 0
                 ? name.text
                 : field->name;
    }
    case PG_QUERY__NODE__NODE_FUNC_CALL:
      return LastName({node.func_call->funcname, node.func_call->n_funcname});
    case PG_QUERY__NODE__NODE_TYPE_CAST: {
      const std::string inner = DefaultName(*node.type_cast->arg, scope);
      return inner != kUnnamed && inner != "case"
                 ? inner
                 : LastName({node.type_cast->type_name->names, node.type_cast->type_name->n_names});
    }
    case PG_QUERY__NODE__NODE_CASE_EXPR: return "case";
    case PG_QUERY__NODE__NODE_COALESCE_EXPR: return "coalesce";
    case PG_QUERY__NODE__NODE_MIN_MAX_EXPR:
      return node.min_max_expr->op == PG_QUERY__MIN_MAX_OP__IS_LEAST ? "least" : "greatest";
    case PG_QUERY__NODE__NODE_A_EXPR:
      if (node.a_expr->kind == PG_QUERY__A__EXPR__KIND__AEXPR_NULLIF) return "nullif";
      break;
    case PG_QUERY__NODE__NODE_SUB_LINK: {
      if (node.sub_link->sub_link_type == PG_QUERY__SUB_LINK_TYPE__EXISTS_SUBLINK) return "exists";
      const PgQuery__SelectStmt& inner = *node.sub_link->subselect->select_stmt;
      if (node.sub_link->sub_link_type != PG_QUERY__SUB_LINK_TYPE__EXPR_SUBLINK ||
          inner.n_target_list == 0)
        break;
      return NameOfTarget(*inner.target_list[0]->res_target, scope);
    }
    case PG_QUERY__NODE__NODE_SQLVALUE_FUNCTION: return KeywordOf(*node.sqlvalue_function);
    default: break;
  }
  return std::string(kUnnamed);
}

}  // namespace

std::string NameOfTarget(const PgQuery__ResTarget& target, const Scope& scope) {
  return *target.name != '\0' ? target.name : DefaultName(*target.val, scope);
}

SelectBinder::SelectBinder(Binder& binder, const PgQuery__SelectStmt& select, Scope& outer,
                           Joined from, bool is_outermost)
    : binder_(&binder),
      select_(&select),
      is_outermost_(is_outermost),
      at_(select.n_target_list > 0 ? OffsetOf(*select.target_list[0], binder.at_) : binder.at_),
      query_(std::move(from.query)),
      inherited_order_(std::move(from.order)),
      calls_{.named_windows = {select.window_clause, select.n_window_clause}},
      scope_{.outer = &outer,
             .fields = std::move(from.fields),
             .calls = &calls_,
             .closed_clause = ""} {}

Selection SelectBinder::Bind() {
  if (select_->where_clause != nullptr) {
    const ClosedClause closed(scope_, "WHERE");
    Site site{&scope_, &query_};
    binder_->BindFilter(*select_->where_clause, site, "the condition of WHERE");
  }
  ListTargets();
  BindKeys();
  for (Target& target : targets_) {
    if (!target.is_bound) target.item = binder_->BindItem(*target.syntax, scope_);
  }
  const bool is_measured = !calls_.measures.empty();
  const std::size_t windows = calls_.windows.size();
  if (select_->having_clause != nullptr) BindHaving(*select_->having_clause);
  if (calls_.windows.size() > windows)
    binder_->Fail(calls_.windows.back().at, "a window function is not allowed in HAVING");
  BindOrder();
  if (!is_measured && !calls_.measures.empty())
    binder_->Fail(
        at_,
        "a SELECT must list probability() or expected(...) before HAVING or ORDER BY can use it");

  const bool has_means = std::ranges::any_of(
      calls_.measures, [](const Calls::Measured& own) { return !own.means.empty(); });
  has_means ? ApplyExpectation() : ApplyGroups();
  if (is_measured && !has_means) ApplyProbability();
  ApplyHaving(true);
  ApplyWindows();
  ApplyDistinct();
  ApplyLimit();
  Selection rows{.order = Order(), .is_one_row = is_one_row_};
  rows.query = std::move(query_);
  for (Target& target : targets_) {
    rows.columns.push_back(std::move(target.item.value));
    rows.names.push_back(std::move(target.name));
  }
  return rows;
}

/// A set operation has no list of its own, and gives all its columns.
void SelectBinder::ListTargets() {
  if (select_->op != PG_QUERY__SET_OPERATION__SETOP_NONE || select_->n_values_lists > 0) {
    for (const Field& field : scope_.fields)
      targets_.push_back({field.name, nullptr, {{}, binder_->Read(field.variable, at_)}, true});
  }
  for (const Syntax* node : SyntaxList(select_->target_list, select_->n_target_list)) {
    const PgQuery__ResTarget& target = *node->res_target;
    IsStar(*target.val) ? AddStar(*target.val->column_ref)
                        : targets_.push_back({NameOfTarget(target, scope_), target.val});
    if (targets_.size() > 8 * kMaxRuleVariables)
      binder_->Fail(OffsetOf(target.location), "this SELECT has too many columns",
                    ErrorCode::kLimit);
  }
}

void SelectBinder::AddStar(const PgQuery__ColumnRef& star) {
  const std::size_t at = OffsetOf(star.location, at_);
  const Identifier table = star.n_fields > 1 ? binder_->tree_->IdentifierAt(
                                                   at, LastName({star.fields, star.n_fields - 1}))
                                             : Identifier();
  const std::size_t before = targets_.size();
  for (const Scope* scope = &scope_; scope != nullptr && targets_.size() == before;
       scope = star.n_fields > 1 ? scope->outer : nullptr) {
    for (const Field& field : scope->fields) {
      if (star.n_fields > 1 ? table.Matches(field.table) : !field.is_merged)
        targets_.push_back({field.name, nullptr, {{}, binder_->Read(field.variable, at)}, true});
    }
  }
  if (star.n_fields > 1 && targets_.size() == before)
    scope_.FailToFind(table, {}, binder_->typer_->program().source, at);
  if (select_->n_from_clause == 0 && star.n_fields == 1) binder_->Fail(at, "SELECT * needs FROM");
}

/// The target that a position or a name means, if the node is such.
std::optional<std::size_t> SelectBinder::FindTarget(const Syntax& node, std::string_view clause) {
  const std::size_t at = OffsetOf(node, at_);
  if (node.node_case == PG_QUERY__NODE__NODE_A_CONST) {
    const std::int64_t position =
        node.a_const->val_case == PG_QUERY__A__CONST__VAL_IVAL ? node.a_const->ival->ival : 0;
    if (position < 1 || position > std::ssize(targets_))
      binder_->Fail(at,
                    fmt::format("a constant in {} is the position of a column, from 1 to {}",
                                clause, targets_.size()),
                    errors::kNoSuchPosition);
    return position - 1;
  }
  if (node.node_case != PG_QUERY__NODE__NODE_COLUMN_REF || node.column_ref->n_fields != 1 ||
      IsStar(node))
    return std::nullopt;
  const Identifier name =
      binder_->tree_->IdentifierAt(at, node.column_ref->fields[0]->string->sval);
  const bool is_input =
      std::ranges::any_of(scope_.fields, [&](const Field& own) { return name.Matches(own.name); });
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < targets_.size() && !(is_input && clause == "GROUP BY"); ++i) {
    if (!name.Matches(targets_[i].name)) continue;
    if (found && !binder_->typer_->AreSame(targets_[*found].item.value, targets_[i].item.value))
      binder_->Fail(at,
                    fmt::format("{} is ambiguous in {}, since two columns have that name",
                                Quoted(name.text), clause),
                    errors::kAmbiguousColumn);
    found = found.value_or(i);
  }
  return found;
}

void SelectBinder::BindKeys() {
  const ClosedClause closed(scope_, "GROUP BY");
  std::vector<const Syntax*> nodes;
  for (const Syntax* node : SyntaxList(select_->group_clause, select_->n_group_clause)) {
    is_grouped_ = true;
    const bool is_row = node->node_case == PG_QUERY__NODE__NODE_ROW_EXPR;
    if (node->node_case == PG_QUERY__NODE__NODE_GROUPING_SET &&
        node->grouping_set->kind == PG_QUERY__GROUPING_SET_KIND__GROUPING_SET_EMPTY)
      continue;
    is_row ? void(nodes.insert(nodes.end(), node->row_expr->args,
                               node->row_expr->args + node->row_expr->n_args))
           : nodes.push_back(node);
  }
  for (const Syntax* node : nodes) {
    const std::optional<std::size_t> place = FindTarget(*node, "GROUP BY");
    Target own{.syntax = node};
    Target& target = place ? targets_[*place] : own;
    if (!std::exchange(target.is_bound, true))
      target.item = binder_->BindItem(*target.syntax, scope_);
    KeyFor(target.item, keys_);
  }
}

void SelectBinder::BindHaving(const Syntax& node) {
  is_grouped_ = true;
  if (node.node_case == PG_QUERY__NODE__NODE_BOOL_EXPR &&
      node.bool_expr->boolop == PG_QUERY__BOOL_EXPR_TYPE__AND_EXPR) {
    for (const Syntax* part : SyntaxList(node.bool_expr->args, node.bool_expr->n_args))
      BindHaving(*part);
    return;
  }
  Item item{.value = binder_->typer_->Truth(true, at_)};
  Site site{&scope_, &item.nodes};
  const std::size_t late_count = calls_.late_count;
  binder_->BindFilter(node, site, "the condition of HAVING");
  item.is_late = calls_.late_count > late_count;
  having_.push_back(std::move(item));
}

SelectBinder::Ordered SelectBinder::BindOrdered(const Syntax& node, std::string_view clause) {
  const std::optional<std::size_t> target = FindTarget(node, clause);
  return target ? Ordered{target} : Ordered{{}, binder_->BindItem(node, scope_)};
}

void SelectBinder::BindOrder() {
  for (const Syntax* node : SyntaxList(select_->distinct_clause, select_->n_distinct_clause))
    node->node_case == PG_QUERY__NODE__NODE__NOT_SET
        ? void(is_distinct_ = true)
        : distinct_on_.push_back(BindOrdered(*node, "DISTINCT ON"));
  if (is_outermost_ && calls_.measures.empty())
    scope_.probability = binder_->statement_->probability;
  for (const Calls::Measured& own : calls_.measures) {
    if (!own.measure.given) scope_.probability = own.measure.probability;
  }
  for (const Syntax* node : SyntaxList(select_->sort_clause, select_->n_sort_clause)) {
    order_.push_back(BindOrdered(*node->sort_by->node, "ORDER BY"));
    order_.back().key = binder_->DirectionOf(*node->sort_by);
    if (Summary(order_.back().item.nodes).reads.contains(binder_->statement_->probability))
      binder_->Refuse(binder_->at_, "a subquery that reads the probability in ORDER BY");
  }
}

std::optional<Expr> SelectBinder::BindCount(const Syntax* node, std::string_view clause) {
  if (node == nullptr) return std::nullopt;
  Scope scope{.outer = scope_.outer, .closed_clause = clause};
  Query nodes;
  Site site{&scope, &nodes};
  Expr count = binder_->BindValue(*node, site);
  const std::size_t at = count.at;
  if (!nodes.empty()) binder_->Refuse(at, fmt::format("a subquery in {}", clause));
  if (IsNumeric(count.type)) count = binder_->typer_->Cast(std::move(count), Type::kInt, at);
  count = binder_->typer_->As(Type::kInt, std::move(count), clause);
  const auto* literal = std::get_if<std::int64_t>(binder_->typer_->LiteralOf(count));
  if (literal != nullptr && *literal < 0)
    binder_->Fail(at, fmt::format("{} must not be negative", clause));
  const Value* value = binder_->typer_->LiteralOf(count);
  return value != nullptr && literal == nullptr ? std::nullopt : std::optional(std::move(count));
}

}  // namespace mvdb::sql
