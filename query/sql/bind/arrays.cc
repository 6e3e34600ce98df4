// Arrays, which are no values but only lists of them.

#include "query/sql/bind/binder.h"
#include "query/sql/catalog/postgres_types.h"

namespace mvdb::sql {

/// `item_type` is the type that its place expects, unless a cast names another.
std::optional<std::vector<Expr>> Binder::BindArray(const Syntax& node, Type item_type, Site& site) {
  const std::size_t at = OffsetOf(node, at_);
  if (node.node_case == PG_QUERY__NODE__NODE_A_ARRAY_EXPR)
    return BindEach({node.a_array_expr->elements, node.a_array_expr->n_elements}, site);
  if (node.node_case == PG_QUERY__NODE__NODE_TYPE_CAST) {
    const PgQuery__TypeName& written = *node.type_cast->type_name;
    const PostgresType* type =
        FindPostgresType(&PostgresType::name, LastName({written.names, written.n_names}));
    if (type == nullptr || written.n_array_bounds != 1 || written.n_typmods > 0)
      return std::nullopt;
    std::optional<std::vector<Expr>> items = BindArray(*node.type_cast->arg, type->own, site);
    if (!items) return items;
    for (Expr& item : *items)
      item = type->own == Type::kDecimal ? AsNumeric(std::move(item), {}, at)
                                         : typer_->Cast(std::move(item), type->own, at);
    return items;
  }
  if (node.node_case == PG_QUERY__NODE__NODE_FUNC_CALL &&
      LastName({node.func_call->funcname, node.func_call->n_funcname}) == "current_schemas")
    return Operands(typer_->Literal("public", at));
  return typer_->ItemsOf(BindValue(node, site), item_type);
}

Expr Binder::BindSubscript(const PgQuery__AIndirection& subscript, Site& site) {
  const std::size_t at = at_ = OffsetOf(*subscript.arg, at_);
  const Syntax& index = *subscript.indirection[0];
  std::optional<std::vector<Expr>> items;
  if (subscript.n_indirection == 1 && index.node_case == PG_QUERY__NODE__NODE_A_INDICES &&
      index.a_indices->is_slice == 0)
    items = BindArray(*subscript.arg, Type::kText, site);
  if (!items || items->empty()) Refuse(at, "a subscript or a field of this value");
  const Type type = typer_->Unify(*items, "the items of an array");
  items->insert(items->begin(),
                typer_->As(Type::kInt, BindValue(*index.a_indices->uidx, site), "a subscript"));
  return typer_->Apply(Op::kPick, type, *std::move(items), at);
}

}  // namespace mvdb::sql
