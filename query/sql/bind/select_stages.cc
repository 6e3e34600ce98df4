#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/select_binder.h"

namespace mvdb::sql {
namespace {

constexpr std::string_view kUngrouped = "must be in GROUP BY, or inside an aggregate";

std::vector<Variable> VariablesOfKeys(std::span<const Define> keys) {
  std::vector<Variable> variables;
  for (const Define& key : keys) variables.push_back(key.variable);
  return variables;
}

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
    binder_->Fail(at, fmt::format("{} {}",
                                  field != scope_.fields.end() ? "the column " + Quoted(field->name)
                                                               : "this value",
                                  cause));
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

/// The columns that hold no probability are the answer.
void SelectBinder::ApplyProbability() {
  std::vector<Define> keys;
  for (Target& target : targets_) {
    if (!target.item.is_late) KeyFor(target.item, keys);
  }
  RestrictAll(keys, Summary(query_).defines,
              "must be listed by itself, since the listed columns make the answers whose "
              "probability() is taken");
  ApplyMeasures(VariablesOfKeys(keys));
}

/// Where HAVING tests a group in each world, the aggregates are first taken in each world too.
void SelectBinder::ApplyExpectation() {
  is_grouped_ = true;
  if (calls_.aggregates.empty() && std::ranges::all_of(having_, &Item::is_late)) {
    Extend(query_, calls_.input);
    RestrictAll(keys_, Summary(query_).defines, kUngrouped);
    return ApplyMeasures(VariablesOfKeys(keys_));
  }
  for (Calls::Measured& measured : calls_.measures) {
    for (Define& mean : measured.means) {
      Expr own = binder_->Collect(mean.value, calls_.aggregates);
      mean.value = {Op::kSum, own.type, kOverBindings, own.at, {own}};
    }
  }
  ApplyGroups();
  RestrictAll(keys_, Summary(query_).defines,
              "differs from world to world, so beside expected(...) it must be inside one too");
  ApplyMeasures(VariablesOfKeys(keys_));
}

/// A group is possible if its expected number of rows is above 0, which is easier to find than its
/// probability.
Query SelectBinder::Measured(const Calls::Measured& measured, const std::vector<Variable>& keys) {
  Group group{query_, keys, measured.means, measured.measure};
  if (measured.means.empty()) return Only(std::move(group), at_);
  const auto count = [&](std::uint32_t over) {
    return Expr{Op::kCount, Type::kInt, over, at_, {binder_->Int(1, at_)}};
  };
  if (measured.measure.probability)
    group.aggregates.push_back({*measured.measure.probability, count(0)});
  group.measure = Measure{{}, measured.measure.given};
  if (keys.empty()) return Only(std::move(group), at_);
  const Variable rows = binder_->statement_->variables.Add(Type::kFloat);
  group.aggregates.push_back({rows, count(kOverBindings)});
  Query query = Only(std::move(group), at_);
  binder_->AddFilter(
      binder_->Test(Comparator::kGreater, binder_->Read(rows, at_), binder_->Int(0, at_), at_),
      query);
  return query;
}

/// Each piece of evidence gives its own rows. They are merged by their keys, with 0 for what one
/// lacks.
void SelectBinder::ApplyMeasures(const std::vector<Variable>& keys) {
  is_one_row_ = keys.empty();
  if (calls_.measures.size() == 1 && !keys.empty())
    return void(query_ = Measured(calls_.measures[0], keys));
  Union all{{}, keys};
  for (const Calls::Measured& measured : calls_.measures)
    all.branches.push_back(Measured(measured, keys));
  Group merged{{}, keys};
  Query results;
  for (std::size_t own = 0; own < all.branches.size(); ++own) {
    std::vector<Variable> variables = VariablesOfKeys(calls_.measures[own].means);
    if (const std::optional<Variable> probability = calls_.measures[own].measure.probability)
      variables.push_back(*probability);
    for (const Variable variable : variables) {
      const Variable column =
          all.columns.emplace_back(binder_->statement_->variables.Add(Type::kFloat));
      for (std::size_t branch = 0; branch < all.branches.size(); ++branch)
        Add(all.branches[branch],
            Define{column, branch == own ? binder_->Read(variable, at_)
                                         : binder_->typer_->Literal({}, Type::kFloat, at_)},
            at_);
      Expr value = binder_->Collect({Op::kMax, Type::kFloat, 0, at_, {binder_->Read(column, at_)}},
                                    merged.aggregates);
      Add(results,
          Define{variable,
                 binder_->Call("coalesce", Operands(std::move(value), binder_->Int(0, at_)), at_)},
          at_);
    }
  }
  merged.query = Only(std::move(all), at_);
  query_ = Only(std::move(merged), at_);
  Extend(query_, results);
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
  binder_->AddFilter(binder_->Test(Comparator::kEqual, std::move(place), binder_->Int(1, at_), at_),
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
  binder_->AddFilter(binder_->Test(Comparator::kGreater, place, binder_->Int(0, at), at), query_);
  if (limit)
    binder_->AddFilter(binder_->Test(Comparator::kLessEqual, place,
                                     binder_->Call("coalesce", {*limit, place}, at), at),
                       query_);
}

}  // namespace mvdb::sql
