#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/select_binder.h"

namespace mvdb::sql {
namespace {

void ReplaceKeys(Expr& expr, std::span<const Define> keys, const Typer& typer) {
  if (expr.op == Op::kConstant) return;
  const auto key =
      std::ranges::find_if(keys, [&](const Define& own) { return typer.AreSame(own.value, expr); });
  if (key != keys.end())
    return void(expr = {Op::kSlot, expr.type, key->variable, expr.at, {}, expr.origin});
  for (Expr& argument : expr.arguments) ReplaceKeys(argument, keys, typer);
}

}  // namespace

/// Those that the query does not compute yet.
std::vector<Item*> SelectBinder::Items() {
  std::vector<Item*> items;
  for (Target& target : targets_) items.push_back(&target.item);
  for (Item& item : having_) items.push_back(&item);
  for (std::vector<Ordered>* list : {&order_, &distinct_on_}) {
    for (Ordered& ordered : *list) {
      if (!ordered.target) items.push_back(&ordered.item);
    }
  }
  for (Calls::Window& window : calls_.windows) {
    for (Item& item : window.partition) items.push_back(&item);
    for (Item& item : window.order) items.push_back(&item);
  }
  return items;
}

/// Computes an item into a variable, which is one of the keys. A column is its own, so that
/// subqueries can go on reading it.
Variable SelectBinder::KeyFor(Item& item, std::vector<Define>& keys) {
  Extend(query_, std::exchange(item.nodes, {}));
  auto key = std::ranges::find_if(
      keys, [&](const Define& own) { return binder_->typer_->AreSame(own.value, item.value); });
  if (key == keys.end()) {
    const bool is_own =
        item.value.op == Op::kSlot && std::ranges::any_of(query_, [&](const auto& node) {
          return node->defines.contains(item.value.index);
        });
    key = keys.insert(
        key, {is_own ? item.value.index : binder_->DefineIn(query_, item.value), item.value});
  }
  item.value = {Op::kSlot, item.value.type, key->variable, item.value.at, {}, item.value.origin};
  return key->variable;
}

/// Writes an item in terms of the keys, and fails if it still reads a hidden variable.
void SelectBinder::Restrict(Item& item, std::span<const Define> keys, const Variables& hidden,
                            std::string_view cause) {
  const auto check = [&](Variable variable, std::size_t at) {
    if (!hidden.contains(variable)) return;
    const auto field = std::ranges::find(scope_.fields, variable, &Field::variable);
    binder_->Fail(at,
                  fmt::format("{} {}",
                              field != scope_.fields.end() ? "the column " + Quoted(field->name)
                                                           : "this value",
                              cause),
                  cause == kUngrouped ? errors::kGrouping : errors::kNoSuchPosition);
  };
  const auto restrict = [&](Expr expr) {
    ReplaceKeys(expr, keys, *binder_->typer_);
    ForEachPart(expr, [&](const Expr& part) {
      if (part.op == Op::kSlot) check(part.index, part.at);
    });
    return expr;
  };
  item.value = restrict(std::move(item.value));
  for (const std::shared_ptr<const Node>& node : std::exchange(item.nodes, {})) {
    if (const auto* filter = node->As<Filter>()) {
      Add(item.nodes, Filter{restrict(filter->test)}, node->at);
    } else if (const auto* define = node->As<Define>()) {
      Add(item.nodes, Define{define->variable, restrict(define->value)}, node->at);
    } else {
      for (const Variable variable : item.nodes.emplace_back(node)->reads)
        check(variable, node->at);
    }
  }
}

/// `before` is what the query defined before it was grouped.
void SelectBinder::RestrictAll(std::span<const Define> keys, const Variables& before,
                               std::string_view cause) {
  Variables hidden = before;
  for (const Define& key : keys) hidden.erase(key.variable);
  for (Item* item : Items()) Restrict(*item, keys, hidden, cause);
  inherited_order_.clear();
}

void SelectBinder::ApplyGroups() {
  if (!is_grouped_ && calls_.aggregates.empty()) return;
  Extend(query_, std::exchange(calls_.input, {}));
  const Node input = Summary(query_);
  RestrictAll(keys_, input.defines, kUngrouped);
  for (const Define& aggregate : calls_.aggregates) {
    if (aggregate.value.op == Op::kVariance && input.uncertain)
      binder_->Refuse(aggregate.value.at, "a variance or a standard deviation over uncertain rows");
  }
  query_ = Only(Group{std::move(query_), VariablesOfKeys(keys_), calls_.aggregates}, at_);
  is_one_row_ = keys_.empty();
  ApplyHaving(false);
}

void SelectBinder::ApplyHaving(bool is_late) {
  std::erase_if(having_, [&](const Item& item) {
    if (item.is_late != is_late) return false;
    Extend(query_, item.nodes);
    is_one_row_ = false;
    return true;
  });
}

Expr SelectBinder::Ranked(Ranking ranking, Variable result, std::string_view what, std::size_t at) {
  if (Summary(query_).uncertain)
    binder_->Refuse(at, fmt::format("{} over uncertain rows", what),
                    "list probability() in a subquery, whose rows are then certain, as in: SELECT "
                    "* FROM (SELECT x, probability() AS p FROM R) t ORDER BY p DESC LIMIT 3");
  for (const SortKey& key : ranking.order) {
    if (VariablesOf(key.value).contains(binder_->statement_->probability))
      binder_->Refuse(key.value.at, fmt::format("{} by the probability of certain rows", what));
  }
  query_ = Only(Rank{std::move(query_), std::move(ranking), result}, at);
  return binder_->Read(result, at);
}

void SelectBinder::ApplyWindows() {
  for (Calls::Window& window : std::exchange(calls_.windows, {})) {
    Ranking ranking{window.function, {}, std::move(window.keys)};
    for (Item& item : window.partition) {
      Extend(query_, item.nodes);
      ranking.partition.push_back(std::move(item.value));
    }
    for (std::size_t i = 0; i < window.order.size(); ++i) {
      Extend(query_, window.order[i].nodes);
      ranking.order[i].value = std::move(window.order[i].value);
    }
    Ranked(std::move(ranking), window.result, "a window", window.at);
  }
}

/// The answers of an uncertain query are distinct too, so its order can read only its columns.
void SelectBinder::ApplyDistinct() {
  for (Target& target : targets_) Extend(query_, std::exchange(target.item.nodes, {}));
  const bool is_uncertain = Summary(query_).uncertain;
  if (is_uncertain) inherited_order_.clear();
  if (is_distinct_ || (is_outermost_ && is_uncertain && distinct_on_.empty())) {
    std::vector<Define> keys;
    for (Target& target : targets_) KeyFor(target.item, keys);
    RestrictAll(keys, Summary(query_).defines,
                is_distinct_ ? "must be listed, since DISTINCT leaves nothing else to order by"
                             : "must be listed, since the answers of an uncertain query have "
                               "nothing else to order by");
    if (is_distinct_ && !keys.empty())
      query_ = Only(Group{std::move(query_), VariablesOfKeys(keys)}, at_);
  }
  for (Item* item : Items()) {
    if (!item->nodes.empty() && is_outermost_ && (is_uncertain || Summary(item->nodes).uncertain))
      binder_->Refuse(item->nodes[0]->at,
                      "a subquery in ORDER BY, where it or the query is uncertain,",
                      "list it as a column");
    Extend(query_, std::exchange(item->nodes, {}));
  }
  if (distinct_on_.empty()) return;
  Ranking ranking{.order = Order()};
  for (const Ordered& ordered : distinct_on_) ranking.partition.push_back(ValueOf(ordered));
  Expr place = Ranked(std::move(ranking), binder_->statement_->variables.Add(Type::kInt),
                      "DISTINCT ON", at_);
  binder_->AddFilter(
      binder_->typer_->Test(Comparator::kEqual, std::move(place), binder_->Int(1, at_), at_),
      query_);
}

std::vector<SortKey> SelectBinder::Order() const {
  std::vector<SortKey> keys;
  for (const Ordered& ordered : order_)
    keys.push_back({ValueOf(ordered), ordered.key.is_descending, ordered.key.has_missing_first});
  return keys.empty() ? inherited_order_ : keys;
}

void SelectBinder::ApplyLimit() {
  const std::optional<Expr> limit = BindCount(select_->limit_count, "LIMIT");
  const std::optional<Expr> offset = BindCount(select_->limit_offset, "OFFSET");
  const std::size_t at = limit ? limit->at : (offset ? offset->at : at_);
  if (select_->limit_option == PG_QUERY__LIMIT_OPTION__LIMIT_OPTION_WITH_TIES)
    binder_->Refuse(at, "WITH TIES", "filter by rank() in a subquery");
  if (is_outermost_) {
    binder_->statement_->listing.limit = limit;
    binder_->statement_->listing.offset = offset;
    return;
  }
  const auto* skipped =
      offset ? std::get_if<std::int64_t>(binder_->typer_->LiteralOf(*offset)) : nullptr;
  if (!limit && (!offset || (skipped != nullptr && *skipped == 0))) return;
  is_one_row_ = false;
  Expr place = Ranked({.order = Order()}, binder_->statement_->variables.Add(Type::kInt),
                      "an inner LIMIT or OFFSET", at);
  if (offset)
    place = binder_->Call(
        "-",
        Operands(std::move(place), binder_->Call("coalesce", {*offset, binder_->Int(0, at)}, at)),
        at);
  binder_->AddFilter(binder_->typer_->Test(Comparator::kGreater, place, binder_->Int(0, at), at),
                     query_);
  if (limit)
    binder_->AddFilter(binder_->typer_->Test(Comparator::kLessEqual, place,
                                             binder_->Call("coalesce", {*limit, place}, at), at),
                       query_);
}

}  // namespace mvdb::sql
