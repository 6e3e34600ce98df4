// The stages of a SELECT that lists probability() or expected(...).

#include <algorithm>
#include <utility>

#include "query/sql/bind/select_binder.h"

namespace mvdb::sql {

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

/// Where only one node is uncertain and it has aggregates, a mean is a sum over that node's rows,
/// each times its probability. Those come from a convolution, and need no lineage.
std::optional<Query> SelectBinder::MeansByRows(const Calls::Measured& measured,
                                               const std::vector<Variable>& keys) {
  const auto first = std::ranges::find_if(query_, &Node::uncertain);
  const Group* group = first != query_.end() ? (*first)->As<Group>() : nullptr;
  if (group == nullptr || group->aggregates.empty() || measured.measure.probability ||
      std::ranges::count_if(query_, &Node::uncertain) > 1 ||
      std::ranges::any_of(measured.means,
                          [](const Define& mean) { return mean.value.index != kOverBindings; }))
    return std::nullopt;
  Variables own = (*first)->defines;
  auto last = first + 1;
  for (; last != query_.end() && ((*last)->As<Filter>() || (*last)->As<Define>()) &&
         std::ranges::includes(own, (*last)->reads);
       ++last)
    own.insert((*last)->defines.begin(), (*last)->defines.end());

  const Variable chance = binder_->statement_->variables.Add(Type::kFloat);
  Group sums{{query_.begin(), first}, keys};
  Variables needed = Summary({last, query_.end()}).reads;
  needed.insert(keys.begin(), keys.end());
  needed.insert(group->keys.begin(), group->keys.end());
  for (const auto& [variable, mean] : measured.means) {
    needed.merge(VariablesOf(mean));
    Expr amount = mean.op == Op::kSum
                      ? mean.arguments[0]
                      : binder_->typer_->Cast(binder_->Not(binder_->IsMissing(mean.arguments[0])),
                                              Type::kInt, at_);
    amount = binder_->Call("coalesce", Operands(std::move(amount), binder_->Int(0, at_)), at_);
    amount = binder_->Call("*", Operands(std::move(amount), binder_->Read(chance, at_)), at_);
    sums.aggregates.push_back(
        {variable, {Op::kSum, Type::kFloat, kOverBindings, mean.at, {amount}}});
  }
  Group rows{{first, last}, {}, {}, Measure{chance, measured.measure.given}};
  std::ranges::set_intersection(own, needed, std::back_inserter(rows.keys));
  Add(sums.query, std::move(rows), at_);
  Extend(sums.query, {last, query_.end()});
  return Only(std::move(sums), at_);
}

/// A group is possible if its expected number of rows is above 0, which is easier to find than its
/// probability.
Query SelectBinder::Measured(const Calls::Measured& measured, const std::vector<Variable>& keys) {
  Group group{query_, keys, measured.means, measured.measure};
  if (measured.means.empty()) return Only(std::move(group), at_);
  if (std::optional<Query> sums = MeansByRows(measured, keys)) return *std::move(sums);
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
  binder_->AddFilter(binder_->typer_->Test(Comparator::kGreater, binder_->Read(rows, at_),
                                           binder_->Int(0, at_), at_),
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

}  // namespace mvdb::sql
