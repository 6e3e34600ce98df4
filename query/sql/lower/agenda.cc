#include "query/sql/lower/agenda.h"

#include <algorithm>
#include <utility>

#include "base/running/work.h"

namespace mvdb::sql {

Agenda::Agenda(const Query& query, Want want) : want_(std::move(want)) {
  for (const std::shared_ptr<const Node>& node : query)
    tasks_.push_back({node, want_.counts_repeats});
}

Agenda::Position Agenda::Replace(Position task, const Query& query, bool counts_repeats) {
  for (const std::shared_ptr<const Node>& node : std::span(query))
    tasks_.insert(task, {node, counts_repeats});
  return std::prev(tasks_.erase(task), std::ssize(query));
}

bool Agenda::HasOneRelation() const {
  return std::ranges::count_if(tasks_, [](const Task& task) {
           return task.node->As<Filter>() == nullptr && task.node->As<Define>() == nullptr;
         }) == 1;
}

Variables Agenda::Needed() const {
  Variables needed = want_.variables;
  for (const Task& task : tasks_) {
    if (task.node->As<Define>() == nullptr)
      needed.insert(task.node->reads.begin(), task.node->reads.end());
  }
  for (std::size_t before = 0; std::exchange(before, needed.size()) < needed.size();) {
    Tick(16 * tasks_.size());
    for (auto task = tasks_.rbegin(); task != tasks_.rend(); ++task) {
      if (Overlap(task->node->defines, needed))
        needed.insert(task->node->reads.begin(), task->node->reads.end());
    }
  }
  return needed;
}

Expr Agenda::Expanded(const Expr& expr) const {
  constexpr int kMostAddedParts = 200;
  int room = kMostAddedParts;
  return Expanded(expr, room);
}

Expr Agenda::Expanded(const Expr& expr, int& room) const {
  return WithSlots(expr, [&](const Expr& slot) {
    Tick(tasks_.size());
    const auto task = std::ranges::find_if(tasks_, [&](const Task& own) {
      return own.node->As<Define>() != nullptr && own.node->defines.contains(slot.index);
    });
    if (task == tasks_.end() || room <= 0) return slot;
    const Expr& value = task->node->As<Define>()->value;
    ForEachPart(value, [&](const Expr&) { --room; });
    return room < 0 ? slot : Expanded(value, room);
  });
}

std::vector<Expr> Agenda::TakeFilters(const Variables& own, const Variables& known) {
  std::vector<Expr> taken;
  for (auto task = tasks_.begin(); task != tasks_.end();) {
    const auto* filter = task->node->As<Filter>();
    Expr test = filter != nullptr ? Expanded(filter->test) : Expr{Op::kConstant};
    const Variables reads = VariablesOf(test);
    const bool fits = Overlap(reads, own) && std::ranges::all_of(reads, [&](Variable read) {
                        return own.contains(read) || known.contains(read);
                      });
    if (fits) taken.push_back(std::move(test));
    task = fits ? tasks_.erase(task) : std::next(task);
  }
  return taken;
}

std::vector<Expr> Agenda::Equalities(const Variables& own, const Variables& others) const {
  std::vector<Expr> found;
  for (const Task& task : tasks_) {
    const auto* filter = task.node->As<Filter>();
    if (filter == nullptr || !IsEquality(filter->test)) continue;
    Expr test = Expanded(filter->test);
    const Variables reads = VariablesOf(test);
    if (std::ranges::count(test.arguments, Op::kSlot, &Expr::op) == 2 && Overlap(reads, own) &&
        Overlap(reads, others))
      found.push_back(std::move(test));
  }
  return found;
}

}  // namespace mvdb::sql
