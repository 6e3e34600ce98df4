#include "query/sql/lower/lowering.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/running/work.h"
#include "query/sql/lower/computed_keys.h"

namespace mvdb::sql {
namespace {

bool IsReady(const Node& node, const Block& block) {
  return std::ranges::all_of(node.reads,
                             [&](Variable own) { return block.available.contains(own); });
}

bool IsInlined(const Reference& reference) {
  return reference.table->uses == 1 && !reference.table->step && !reference.table->is_set;
}

/// Whether the node is one atom, which needs nothing of its block.
bool IsAtom(const Node& node) {
  const auto* reference = node.As<Reference>();
  return node.As<Scan>() != nullptr || (reference != nullptr && !IsInlined(*reference) &&
                                        node.reads.empty() && node.recursions.empty());
}

/// Whether the tests tie an atom with these columns to the outside, but only through expressions.
bool NeedsComputedKey(std::span<const Expr> tests, const Variables& columns) {
  bool is_tied = false;
  for (const Expr& test : tests) {
    if (!IsEquality(test) || std::ranges::includes(columns, VariablesOf(test))) continue;
    for (const Expr& side : test.arguments) {
      if (side.op == Op::kSlot && columns.contains(side.index)) return false;
    }
    is_tied = true;
  }
  return is_tied;
}

/// The rows of a SELECT that only lists probability() beside its answers are those answers, so they
/// can stream and keep their intervals.
void ListProbabilities(Statement& statement) {
  const Query& query = statement.query;
  const Group* group = query.empty() ? nullptr : query[0]->As<Group>();
  if (group == nullptr || !group->measure || !group->measure->probability ||
      group->measure->given || group->keys.empty() ||
      !std::all_of(query.begin() + 1, query.end(), std::mem_fn(&Node::As<Define>)))
    return;
  const Agenda definitions(Query(query.begin() + 1, query.end()), {});
  Listing listing = statement.listing;
  bool fits = true;
  const auto expand = [&](Expr& expr) {
    expr = definitions.Expanded(expr);
    fits = fits && std::ranges::includes(query[0]->defines, VariablesOf(expr));
  };
  std::ranges::for_each(listing.columns, expand);
  std::ranges::for_each(listing.order, expand, &SortKey::value);
  if (!fits) return;
  statement.probability = *group->measure->probability;
  statement.listing = std::move(listing);
  statement.answer_keys = group->keys;
  statement.query = Query(group->query);
}

}  // namespace

/// The answer has each row's identity, and then the variables that the listing reads. A computed
/// column of certain rows is left to the listing.
std::uint32_t Lowering::LowerStatement(Statement& statement) {
  ListProbabilities(statement);
  Listing& listing = statement.listing;
  const bool counts_repeats = listing.is_certain && statement.answer_keys.empty();
  std::vector<Variable> columns = statement.answer_keys;
  const auto note = [&](const Expr& expr) {
    ForEachPart(expr, [&](const Expr& part) {
      if (part.op == Op::kSlot && part.index != statement.probability &&
          std::ranges::count(columns, part.index) == 0)
        columns.push_back(part.index);
    });
  };
  std::ranges::for_each(listing.columns, note);
  std::ranges::for_each(listing.order, note, &SortKey::value);
  Block block;
  Lower(statement.query, {{columns.begin(), columns.end()}, counts_repeats}, block);
  std::erase_if(block.identity, [&](Variable own) { return std::ranges::count(columns, own) > 0; });
  columns.insert(columns.begin(), block.identity.begin(), block.identity.end());

  const std::size_t at = listing.columns[0].at;
  const std::uint32_t answer = program_->AddRelation("answer", at);
  program_->AddRule(answer, block, Head({.at = at}, block, {}, columns), at);
  const auto in_answer = [&](Expr slot) {
    slot.index = static_cast<Slot>(std::ranges::find(columns, slot.index) - columns.begin());
    return slot;
  };
  for (Expr& column : listing.columns) column = WithSlots(std::move(column), in_answer);
  for (SortKey& key : listing.order) key.value = WithSlots(std::move(key.value), in_answer);
  return answer;
}

/// Helpers come last, so that the filters of the block restrict the outer values that they are
/// computed for.
void Lowering::Lower(const Query& query, Want want, Block& block,
                     const std::vector<Expr>& filters) {
  constexpr std::size_t kMostDepth = 300;
  if (++depth_ > kMostDepth)
    typer_->Fail(
        query.empty() ? 0 : query[0]->at, ErrorCode::kLimit,
        fmt::format("this statement has more than {} subqueries inside each other", kMostDepth));
  Query all = query;
  for (const Expr& test : filters) Add(all, Filter{test}, test.at);
  Agenda agenda(all, std::move(want));
  while (true) {
    LowerSimpleNodes(agenda, block);
    IndexComputedKeys(block, agenda, *program_);
    const auto next = std::ranges::find_if(
        agenda, [&](const Agenda::Task& own) { return IsReady(*own.node, block); });
    if (next == agenda.end()) break;
    const Agenda::Task task{next->node, next->counts_repeats};
    // DISTINCT only changes which matches are one row. A helper of its own keeps it from
    // multiplying a join.
    const auto* group = task.node->As<Group>();
    if (group != nullptr && group->aggregates.empty() && !group->measure && !group->keys.empty() &&
        (!task.node->recursions.empty() ||
         (agenda.HasOneRelation() && block.identity.empty() &&
          block.atoms.size() <= (task.node->reads.empty() ? 0U : 1U)))) {
      if (task.counts_repeats) {
        block.identity.insert(block.identity.end(), group->keys.begin(), group->keys.end());
        agenda.Keep(group->keys);
      }
      agenda.Replace(next, group->query, false);
      continue;
    }
    agenda.Erase(next);
    LowerHelper(task, agenda, block);
  }
  for (const Agenda::Task& task : agenda) {
    if (task.node->As<Define>() == nullptr)
      throw InternalError("a node reads what no other defines");
  }
  --depth_;
}

Block Lowering::Lowered(const Query& query, Want want, const Context& context,
                        const std::vector<Expr>& filters) {
  Block block = context.start;
  Lower(query, std::move(want), block, filters);
  return block;
}

void Lowering::LowerSimpleNodes(Agenda& agenda, Block& block) {
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (auto task = agenda.begin(); task != agenda.end();) {
      Tick(64);
      const Agenda::Task own = *task;
      const auto* exists = own.node->As<Exists>();
      const auto* reference = own.node->As<Reference>();
      if (exists != nullptr && !exists->negated) {
        task = agenda.Replace(task, exists->query, false);
      } else if (reference != nullptr && IsInlined(*reference)) {
        Query inlined = reference->table->query;
        for (std::size_t i = 0; i < reference->columns.size(); ++i)
          Add(inlined,
              Define{reference->columns[i],
                     variables_->Read(reference->table->columns[i], own.node->at)},
              own.node->at);
        task = agenda.Replace(task, inlined, own.counts_repeats);
      } else if (IsReady(*own.node, block) && LowerIfSimple(own, block)) {
        task = agenda.Erase(task);
        has_grown = true;
      } else {
        ++task;
      }
    }
  }
}

bool Lowering::LowerIfSimple(const Agenda::Task& task, Block& block) {
  const Node& node = *task.node;
  const auto* reference = node.As<Reference>();
  if (IsAtom(node)) {
    Use atom = UseOf(node, task.counts_repeats, block);
    block.has_varying_rows =
        block.has_varying_rows || (atom.uncertain && (atom.is_clusters || reference != nullptr));
    block.available.insert(atom.arguments.begin(), atom.arguments.end());
    block.atoms.push_back(std::move(atom));
  } else if (reference != nullptr && reference->is_self) {
    const auto& [relation, outer] = recursions_.at(reference->table);
    Join(relation, outer, 0, reference->columns, block, node.at).is_recursive = true;
  } else if (const auto* filter = node.As<Filter>()) {
    AddTest(filter->test, block);
  } else if (const auto* define = node.As<Define>()) {
    block.Define(define->variable, define->value);
  } else if (const auto* series = node.As<Series>()) {
    block.ranges.push_back(*series);
    block.available.insert(series->variable);
    if (task.counts_repeats) block.identity.push_back(series->variable);
  } else {
    return node.As<Exists>() != nullptr && AddSimpleNegation(node.As<Exists>()->query, block);
  }
  return true;
}

/// A stored row is told from the others by its number.
Use Lowering::UseOf(const Node& node, bool counts_repeats, Block& block) {
  std::vector<Variable> identity;
  Use use;
  if (const auto* reference = node.As<Reference>()) {
    const Stored stored = Store(node, *reference, block);
    for (std::size_t i = 0; i < stored.identity; ++i)
      identity.push_back(variables_->Add(Type::kInt));
    use = {stored.relation, identity, program_->SchemaOf(stored.relation).uncertain};
    std::ranges::copy(reference->columns, std::back_inserter(use.arguments));
    if (reference->table->is_set) identity = reference->columns;
  } else if (const Scan& scan = *node.As<Scan>();
             scan.form == Scan::Form::kSource && !program_->SchemaOf(scan.relation).is_indexed) {
    use = {IndexedSource(scan, node.at), identity = scan.columns};
  } else if (scan.form == Scan::Form::kClusters) {
    use = {.relation = scan.relation,
           .arguments = scan.columns,
           .uncertain = true,
           .is_clusters = true};
    identity = {scan.columns[0]};
  } else {
    use = {scan.relation, scan.columns, scan.uncertain};
    for (std::size_t i = 0; i < scan.columns.size(); ++i)
      stored_columns_[scan.columns[i]] = &program_->SchemaOf(scan.relation).columns[i];
    if (counts_repeats) identity = {use.arguments.emplace_back(variables_->Add(Type::kInt))};
  }
  if (counts_repeats) std::ranges::copy(identity, std::back_inserter(block.identity));
  return use;
}

/// Formats 1 and 2 store the rows of a source without an index, and with their repeats.
std::uint32_t Lowering::IndexedSource(const Scan& scan, std::size_t at) {
  const auto [entry, is_new] = sources_.try_emplace(scan.relation);
  if (!is_new) return entry->second;
  entry->second = program_->AddRelation("source." + program_->SchemaOf(scan.relation).owner(), at);
  const Block rows{{{scan.relation, scan.columns}}};
  program_->AddRule(entry->second, rows, Head({.at = at}, rows, {}, scan.columns), at);
  return entry->second;
}

/// A list of constants that picks few of a column's values becomes a relation, so that the column's
/// index can find them.
void Lowering::AddTest(const Expr& test, Block& block) {
  constexpr std::uint64_t kLeastValuesPerItem = 16;
  block.tests.push_back(test);
  if (test.op != Op::kIn) return;
  const Expr column = block.Resolved(test.arguments[0]);
  const std::span items = std::span(test.arguments).subspan(1);
  const auto stored =
      column.op == Op::kSlot ? stored_columns_.find(column.index) : stored_columns_.end();
  if (stored == stored_columns_.end() ||
      stored->second->stats.distinct < kLeastValuesPerItem * items.size() ||
      std::ranges::count(items, Op::kConstant, &Expr::op) < std::ssize(items))
    return;
  const std::uint32_t list = program_->AddRelation("list", test.at);
  for (const Expr& item : items) program_->AddRule(list, {}, {item}, test.at);
  const Variable item = variables_->Add(column.type);
  block.atoms.push_back(
      {list,
       {item},
       false,
       {typer_->Test(Comparator::kEqual, variables_->Read(item, test.at), column, test.at)}});
}

/// One atom and its filters can be negated where they stand.
bool Lowering::AddSimpleNegation(const Query& query, Block& block) {
  const auto is_relation = [](const auto& node) {
    return node->template As<Filter>() == nullptr && node->template As<Define>() == nullptr;
  };
  const auto atom = std::ranges::find_if(query, is_relation);
  if (std::ranges::count_if(query, is_relation) != 1 || !IsAtom(**atom) ||
      ((*atom)->As<Scan>() != nullptr && (*atom)->As<Scan>()->form == Scan::Form::kClusters))
    return false;
  const Agenda inside(query, {});
  std::vector<Expr> tests;
  for (const std::shared_ptr<const Node>& node : query) {
    if (node->As<Filter>() == nullptr) continue;
    const Variables reads =
        VariablesOf(tests.emplace_back(inside.Expanded(node->As<Filter>()->test)));
    if (!std::ranges::all_of(reads, [&](Variable own) {
          return block.available.contains(own) || (*atom)->defines.contains(own);
        }))
      return false;
  }
  if (NeedsComputedKey(tests, (*atom)->defines)) return false;
  block.negations.emplace_back(UseOf(**atom, false, block)).tests = std::move(tests);
  return true;
}

}  // namespace mvdb::sql
