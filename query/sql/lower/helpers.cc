// The nodes that need relations of their own, but for groups. Such a relation has the keys of its
// outer values, then the identity of its rows where their repeats count, and then its columns.

#include <algorithm>
#include <utility>

#include "query/sql/lower/lowering.h"

namespace mvdb::sql {
namespace {

std::vector<Variable> Among(const Variables& defined, const Variables& needed) {
  std::vector<Variable> both;
  std::ranges::set_intersection(defined, needed, std::back_inserter(both));
  return both;
}

Variables AsSet(std::span<const Variable> variables) {
  return {variables.begin(), variables.end()};
}

}  // namespace

void Lowering::LowerHelper(const Agenda::Task& task, Agenda& agenda, Block& block) {
  const Node& node = *task.node;
  if (!node.recursions.empty())
    typer_->Fail(node.at, ErrorCode::kInvalidRule,
                 "a recursion that reads itself inside an aggregate, a negation, an outer join or "
                 "a set operation is not supported");
  if (const auto* group = node.As<Group>()) return LowerGroup(task, *group, agenda, block);
  if (const auto* all = node.As<Union>()) return LowerUnion(task, *all, agenda, block);
  if (const auto* rank = node.As<Rank>()) return LowerRank(task, *rank, agenda, block);
  if (const auto* optional = node.As<Optional>())
    return LowerOptional(task, *optional, Among(node.defines, agenda.Needed()), block);
  if (const auto* exists = node.As<Exists>())
    return block.negations.push_back(
        Absence(exists->query, Enter(node.reads, block, node.at), block));
  const Reference& reference = std::get<Reference>(node.action);
  const Stored stored = Store(node, reference, block);
  const std::size_t identity = block.identity.size();
  Join(stored.relation, node.reads, stored.identity, reference.columns, block, node.at);
  if (reference.table->is_set)
    std::ranges::copy(reference.columns, std::back_inserter(block.identity));
  if (!task.counts_repeats) block.identity.resize(identity);
}

Lowering::Context Lowering::Enter(Variables outer, const Block& block, std::size_t at) {
  Context context{std::move(outer), {}, at};
  if (context.outer.empty()) return context;
  const Block candidates = block.OverCandidates();
  if (!std::ranges::includes(candidates.available, context.outer))
    typer_->Fail(at, ErrorCode::kInvalidRule,
                 "such a subquery or outer join is not supported where it reads the columns of a "
                 "recursion in progress");
  Use values{program_->AddRelation("outer values", at)};
  program_->AddRule(values.relation, candidates, Head(context, candidates, {}, {}), at);
  for (const Variable variable : context.outer) {
    const Variable key = values.arguments.emplace_back(variables_->Add(Type::kInt));
    context.start.Define(
        variable, {Op::kFromKey, variables_->TypeOf(variable), 0, at, {variables_->Read(key, at)}});
    context.start.available.insert(key);
  }
  context.start.atoms.push_back(std::move(values));
  return context;
}

std::vector<Expr> Lowering::Head(const Context& context, const Block& block,
                                 std::span<const Variable> identity,
                                 std::span<const Variable> columns) const {
  std::vector<Expr> head;
  for (const Variable variable : context.outer)
    head.push_back(block.KeyOf(variables_->Read(variable, context.at)));
  for (const Variable variable : identity) {
    const Expr value = variables_->Read(variable, context.at);
    head.push_back(value.type == Type::kInt ? value : block.KeyOf(value));
  }
  for (const Variable variable : columns) head.push_back(variables_->Read(variable, context.at));
  return head;
}

/// An atom for a helper's rows that go with the block's outer values. It has arguments only for
/// those.
Use Lowering::Keyed(std::uint32_t relation, const Variables& outer, const Block& block,
                    std::size_t at) {
  Use use{relation, {}, program_->SchemaOf(relation).uncertain};
  for (const Variable variable : outer) {
    const Expr key = variables_->Read(use.arguments.emplace_back(variables_->Add(Type::kInt)), at);
    use.tests.push_back(
        typer_->Test(Comparator::kEqual, key, block.KeyOf(variables_->Read(variable, at)), at));
  }
  return use;
}

Use& Lowering::Join(std::uint32_t relation, const Variables& outer, std::size_t identity,
                    std::span<const Variable> columns, Block& block, std::size_t at) {
  Use use = Keyed(relation, outer, block, at);
  for (std::size_t i = 0; i < identity; ++i)
    block.identity.push_back(use.arguments.emplace_back(variables_->Add(Type::kInt)));
  std::ranges::copy(columns, std::back_inserter(use.arguments));
  block.available.insert(use.arguments.begin(), use.arguments.end());
  block.has_varying_rows = block.has_varying_rows || use.uncertain;
  return block.atoms.emplace_back(std::move(use));
}

/// The atom to negate in `block`, for the query to have no row.
Use Lowering::Absence(const Query& query, const Context& context, const Block& block) {
  const Block rows = Lowered(query, {}, context);
  const std::uint32_t any = program_->AddRelation("subquery", context.at);
  program_->AddRule(any, rows, Head(context, rows, {}, {}), context.at);
  return Keyed(any, context.outer, block, context.at);
}

void Lowering::LowerOptional(const Agenda::Task& task, const Optional& optional,
                             const std::vector<Variable>& columns, Block& block) {
  const std::size_t at = task.node->at;
  const bool keeps_identity = optional.kind == Optional::Kind::kRows && task.counts_repeats;
  if (columns.empty() && !keeps_identity) return;
  const Context context = Enter(task.node->reads, block, at);
  const Block rows = Lowered(
      optional.query, {AsSet(columns), keeps_identity || optional.kind == Optional::Kind::kScalar},
      context);
  const std::uint32_t matched = program_->AddRelation("subquery", at);
  program_->AddRule(matched, rows, Head(context, rows, rows.identity, columns), at);

  Block some = context.start;
  Use absence = Join(matched, context.outer, rows.identity.size(), columns, some, at);
  if (optional.kind == Optional::Kind::kScalar && !rows.identity.empty())
    RequireOneRow(context, some, block);
  if (!keeps_identity) some.identity.clear();
  Block none = context.start;
  for (std::size_t i = context.outer.size(); i < absence.arguments.size(); ++i) {
    const Variable column = std::exchange(absence.arguments[i], variables_->Add(Type::kInt));
    none.Define(column, typer_->Literal({}, variables_->TypeOf(column), at));
  }
  none.negations.push_back(std::move(absence));
  const std::uint32_t all = program_->AddRelation("optional rows", at);
  for (const Block* own : {&some, &none}) {
    std::vector<Expr> head = Head(context, *own, {}, some.identity);
    for (const Variable column : columns) head.push_back(variables_->Read(column, at));
    program_->AddRule(all, *own, head, at);
  }
  Join(all, context.outer, some.identity.size(), columns, block, at).is_total = true;
}

void Lowering::RequireOneRow(const Context& context, const Block& rows, const Block& block) {
  const std::size_t at = context.at;
  const Expr one = typer_->Literal(std::int64_t{1}, at);
  const Variable count = variables_->Add(Type::kInt);
  const Expr has_several = typer_->Test(Comparator::kGreater, variables_->Read(count, at), one, at);
  const std::uint32_t several = program_->AddRelation("groups", at);
  program_->AddRule(
      several,
      GroupRule(
          context, rows,
          {{}, {{count, {Op::kCount, Type::kInt, kOverBindings, at, {one}}}}, {has_several}}));
  Block reached = block;
  Join(several, context.outer, 0, {}, reached, at);
  Rule assertion = program_->PlainRule(reached, {}, at);
  assertion.refusal = "this subquery stands for one value, and can return more than one row";
  program_->AddRule(program_->AddRelation("check", at), std::move(assertion));
}

/// A row's identity is its branch, and then its identity there.
void Lowering::LowerUnion(const Agenda::Task& task, const Union& all, Agenda& agenda,
                          Block& block) {
  const Node& node = *task.node;
  const std::vector<Expr> filters = agenda.TakeFilters(node.defines, node.reads);
  const std::vector<Variable> columns = Among(node.defines, agenda.Needed());
  const Context context = Enter(node.reads, block, node.at);
  std::vector<Block> branches;
  std::size_t identity = 0;
  for (const Query& query : all.branches) {
    Block& branch = branches.emplace_back(
        Lowered(query, {AsSet(columns), task.counts_repeats}, context, filters));
    if (task.counts_repeats) identity = std::max(identity, 1 + branch.identity.size());
  }
  const std::uint32_t relation = program_->AddRelation("union", node.at);
  for (std::size_t i = 0; i < branches.size(); ++i) {
    std::vector<Expr> head = Head(context, branches[i], branches[i].identity, columns);
    if (identity > 0)
      head.insert(head.begin() + std::ssize(context.outer), identity - branches[i].identity.size(),
                  typer_->Literal(static_cast<std::int64_t>(i), node.at));
    program_->AddRule(relation, branches[i], head, node.at);
  }
  Join(relation, context.outer, identity, columns, block, node.at);
}

void Lowering::LowerRank(const Agenda::Task& task, const Rank& rank, Agenda& agenda, Block& block) {
  const Node& node = *task.node;
  Ranking ranking = rank.ranking;
  Variables whole_partitions;
  for (const Expr& value : ranking.partition) {
    if (value.op == Op::kSlot && node.defines.contains(value.index))
      whole_partitions.insert(value.index);
  }
  const std::vector<Expr> filters = agenda.TakeFilters(whole_partitions, node.reads);
  Variables needed = agenda.Needed();
  for (const Expr& value : ranking.partition) needed.merge(VariablesOf(value));
  for (const SortKey& key : ranking.order) needed.merge(VariablesOf(key.value));
  needed.erase(rank.result);
  std::vector<Variable> columns = Among(node.defines, needed);
  const Context context = Enter(node.reads, block, node.at);
  const Block rows = Lowered(rank.query, {AsSet(columns), true}, context, filters);
  Rule rule = program_->PlainRule(rows, Head(context, rows, rows.identity, columns), node.at);

  const auto in_head = [&](const Expr& slot) -> Expr {
    const auto outer = static_cast<std::size_t>(
        std::distance(context.outer.begin(), context.outer.find(slot.index)));
    if (outer < context.outer.size())
      return {Op::kFromKey, slot.type, 0, slot.at, {rule.head[outer]}};
    return rule.head.end()[std::ranges::find(columns, slot.index) - columns.end()];
  };
  for (Expr& value : ranking.partition) value = WithSlots(std::move(value), in_head);
  for (SortKey& key : ranking.order) key.value = WithSlots(std::move(key.value), in_head);
  std::ranges::copy(std::span(rule.head).first(context.outer.size()),
                    std::back_inserter(ranking.partition));
  rule.ranking = std::move(ranking);
  const std::uint32_t relation = program_->AddRelation("ranks", node.at);
  program_->AddRule(relation, std::move(rule));
  columns.push_back(rank.result);
  const std::size_t identity = block.identity.size();
  Join(relation, context.outer, rows.identity.size(), columns, block, node.at);
  if (!task.counts_repeats) block.identity.resize(identity);
}

Lowering::Stored Lowering::Store(const Node& node, const Reference& reference, const Block& block) {
  const Table& table = *reference.table;
  if (const auto known = tables_.find(&table); known != tables_.end()) return known->second;
  const Context context = Enter(node.reads, block, node.at);
  const Block rows = Lowered(table.query, {AsSet(table.columns), !table.is_set}, context);
  const Stored stored{program_->AddRelation(table.name, node.at), rows.identity.size()};
  program_->AddRule(stored.relation, rows, Head(context, rows, rows.identity, table.columns),
                    node.at);
  if (table.step) {
    program_->At(stored.relation).schema.uncertain = node.uncertain;
    recursions_[&table] = {stored.relation, context.outer};
    const Block more = Lowered(*table.step, {AsSet(table.columns)}, context);
    program_->AddRule(stored.relation, more, Head(context, more, {}, table.columns), node.at);
  }
  if (context.outer.empty()) tables_[&table] = stored;
  return stored;
}

}  // namespace mvdb::sql
