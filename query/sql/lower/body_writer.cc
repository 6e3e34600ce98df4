#include "query/sql/lower/body_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "base/running/work.h"

namespace mvdb::sql {
namespace {

/// A definition that is read just once takes the place of its variable. This weight prevents that.
constexpr int kKeepsItsSlot = 2;

}  // namespace

BodyWriter::BodyWriter(ProgramWriter& program, const Block& block, std::span<const Expr> roots,
                       std::size_t at)
    : program_(&program), block_(&block), rule_{.at = at} {
  for (const Expr& root : roots) {
    Count(root, 1);
    if (root.op == Op::kCount && root.index != kOverBindings &&
        block.Resolved(root.arguments[0]).op == Op::kSlot)
      counted_.insert(block.Resolved(root.arguments[0]).index);
  }
  for (const Use& negation : block.negations) {
    for (const Expr& test : negation.tests) Count(test, kKeepsItsSlot);
  }
  for (const Series& range : block.ranges) {
    Count(range.low, 1);
    Count(range.high, 1);
  }
  for (const Expr& test : block.tests) Count(tests_.emplace_back(test), 1);
  FindLiveAtoms();
  if (atoms_.size() + block.negations.size() + block.ranges.size() > kMaxRuleAtoms ||
      tests_.size() > kMaxRuleComparisons)
    program.typer().Fail(at, ErrorCode::kLimit,
                         fmt::format("one SELECT, with the subqueries that it joins, has at most "
                                     "{} tables and {} conditions",
                                     kMaxRuleAtoms, kMaxRuleComparisons));
  for (std::size_t i = 0; i < atoms_.size(); ++i) {
    for (const Variable variable : atoms_[i].arguments)
      atoms_with_[variable] = std::uint64_t{1} << i;
  }
  std::erase_if(tests_, [&](const Expr& test) { return Unify(test); });
  for (std::size_t i = 0; i < atoms_.size(); ++i) {
    if (atoms_[i].is_clusters) NarrowClusters(i);
  }
  for (const Use& atom : atoms_) {
    if (!atom.is_clusters) rule_.body.atoms.push_back(AtomOf(atom));
  }
}

void BodyWriter::Count(const Expr& expr, int weight) {
  for (std::vector pending{&expr}; !pending.empty(); weight = kKeepsItsSlot) {
    const Expr* next = pending.back();
    pending.pop_back();
    ForEachPart(*next, [&](const Expr& part) {
      Tick(16);
      if (part.op != Op::kSlot) return;
      const Expr read = block_->Resolved(part);
      if (read.op != Op::kSlot) return;
      const auto definition = block_->definitions.find(read.index);
      if ((reads_[read.index] += weight) == weight && definition != block_->definitions.end())
        pending.push_back(&definition->second);
    });
  }
}

/// An atom's tests read only those before it.
void BodyWriter::FindLiveAtoms() {
  for (auto atom = block_->atoms.rbegin(); atom != block_->atoms.rend(); ++atom) {
    if (atom->is_total &&
        std::ranges::none_of(atom->arguments, [&](Variable own) { return reads_.contains(own); }))
      continue;
    for (const Expr& test : atoms_.emplace_back(*atom).tests) Count(tests_.emplace_back(test), 1);
  }
  std::ranges::reverse(atoms_);
}

Variable BodyWriter::ClassOf(Variable variable) {
  while (parents_.contains(variable)) variable = parents_[variable];
  return variable;
}

bool BodyWriter::Unify(const Expr& test) {
  if (!IsEquality(test)) return false;
  const Expr left = block_->Resolved(test.arguments[0]);
  const Expr right = block_->Resolved(test.arguments[1]);
  if (left.op != Op::kSlot || right.op != Op::kSlot || left.type != right.type ||
      !atoms_with_.contains(left.index) || !atoms_with_.contains(right.index))
    return false;
  const Variable one = ClassOf(left.index);
  const Variable other = ClassOf(right.index);
  if ((atoms_with_[one] & atoms_with_[other]) != 0) return false;
  parents_[other] = one;
  atoms_with_[one] |= atoms_with_[other];
  reads_[one] += reads_[other] - 2;
  return true;
}

std::size_t BodyWriter::AtomsWith(Variable variable) {
  return static_cast<std::size_t>(std::popcount(atoms_with_[ClassOf(variable)]));
}

bool BodyWriter::IsRead(Variable variable) {
  return reads_[ClassOf(variable)] > 0;
}

/// As for rules, it reads no more of the clusters than it needs. An atom that has gone into another
/// stays marked, and is left out.
void BodyWriter::NarrowClusters(std::size_t atom) {
  Use& own = atoms_[atom];
  if (own.arguments.empty()) return;
  const Variable record = own.arguments[0];
  const Variable first = own.arguments[1];
  const auto partner = std::ranges::find_if(atoms_, [&](const Use& other) {
    return &other > &own && other.is_clusters && other.relation == own.relation &&
           other.uncertain == own.uncertain && !other.arguments.empty() &&
           ClassOf(other.arguments[1]) == ClassOf(first) &&
           ClassOf(other.arguments[0]) != ClassOf(record);
  });
  ClusterUse use = ClusterUse::kMember;
  if (!IsRead(first) && AtomsWith(first) == 1) {
    use = ClusterUse::kRecord;
    own.arguments = {record};
    own.uncertain = false;
  } else if (!IsRead(first) && AtomsWith(first) == 2 && partner != atoms_.end()) {
    use = ClusterUse::kTogether;
    own.arguments[1] = std::exchange(partner->arguments, {})[0];
  } else if (!IsRead(record) && AtomsWith(record) == 1) {
    use = counted_.contains(first) && reads_[first] == 1 && AtomsWith(first) == 1
              ? ClusterUse::kLeader
              : ClusterUse::kFirst;
    own.arguments = {first};
  }
  own.relation = program_->AddClusters(own.relation, use, rule_.at);
  own.is_clusters = false;
}

Slot BodyWriter::SlotOf(Variable variable) {
  const auto [entry, is_new] =
      slots_.try_emplace(ClassOf(variable), static_cast<Slot>(rule_.slot_types.size()));
  if (!is_new) return entry->second;
  if (entry->second == kMaxRuleVariables)
    program_->typer().Fail(
        rule_.at, ErrorCode::kLimit,
        fmt::format("one SELECT, with the subqueries that it joins, reads at most {} columns",
                    kMaxRuleVariables));
  rule_.slot_types.push_back(program_->variables().TypeOf(variable));
  rule_.slot_names.emplace_back();
  const auto binds = [&](const Use& use) {
    return std::ranges::count(use.arguments, variable) > 0;
  };
  if (block_->definitions.contains(variable)) {
    undefined_.push_back(variable);
  } else if (!block_->available.contains(variable) && std::ranges::none_of(atoms_, binds) &&
             std::ranges::none_of(block_->negations, binds)) {
    throw InternalError("a rule reads what its block does not define");
  }
  return entry->second;
}

Atom BodyWriter::AtomOf(const Use& use) {
  Atom atom{use.relation, {}, use.uncertain};
  for (const Variable variable : use.arguments)
    atom.arguments.push_back(IsRead(variable) || AtomsWith(variable) > 1 ? SlotOf(variable)
                                                                         : kNoSlot);
  const bool has_row = use.relation < program_->typer().program().first_relation &&
                       atom.arguments.size() > program_->SchemaOf(use.relation).columns.size();
  if (has_row && atom.arguments.back() == kNoSlot) atom.arguments.pop_back();
  return atom;
}

Expr BodyWriter::Place(const Expr& expr) {
  return WithSlots(expr, [&](const Expr& slot) {
    Expr read = block_->Resolved(slot);
    if (read.op != Op::kSlot) return read;
    const auto definition = block_->definitions.find(read.index);
    if (definition != block_->definitions.end() && reads_[read.index] == 1)
      return Place(definition->second);
    read.index = SlotOf(read.index);
    return read;
  });
}

Rule BodyWriter::Finish() {
  Body& body = rule_.body;
  for (const Expr& test : tests_)
    body.conditions.push_back(ConditionOf(Place(test), program_->typer()));
  for (const Series& range : block_->ranges)
    body.ranges.push_back({SlotOf(range.variable), {Place(range.low)}, {Place(range.high)}});
  for (const Use& use : block_->negations) {
    Body& negation = body.negations.emplace_back(Body{{AtomOf(use)}});
    for (const Expr& test : use.tests)
      negation.conditions.push_back(ConditionOf(Place(test), program_->typer()));
  }
  while (!undefined_.empty()) {
    const Variable variable = undefined_.back();
    undefined_.pop_back();
    body.definitions.push_back({SlotOf(variable), Place(block_->definitions.at(variable))});
  }
  return std::move(rule_);
}

Condition ConditionOf(Expr test, Typer& typer) {
  const bool negated = test.op == Op::kNot;
  if (negated) test = Expr(std::move(test.arguments[0]));
  if (test.op == Op::kCompare)
    return {static_cast<Comparator>(test.index), negated, std::move(test.arguments[0]),
            std::move(test.arguments[1])};
  Expr truth = typer.Truth(!negated, test.at);
  return {Comparator::kEqual, false, std::move(test), std::move(truth)};
}

}  // namespace mvdb::sql
