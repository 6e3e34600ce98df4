#include "query/sql/lower/computed_keys.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/running/work.h"

namespace mvdb::sql {
namespace {

class KeyIndexer {
 public:
  KeyIndexer(Block& block, const Agenda& agenda, ProgramWriter& program)
      : block_(&block), agenda_(&agenda), program_(&program), groups_(block.atoms.size()) {
    std::iota(groups_.begin(), groups_.end(), 0);
    for (std::size_t atom = 0; atom < block.atoms.size(); ++atom) {
      for (const Variable variable : block.atoms[atom].arguments) owners_[variable] = atom;
    }
    for (const Expr& test : block.tests) NoteJoin(test);
    for (const Use& atom : block.atoms) {
      for (const Expr& test : atom.tests) NoteJoin(test);
    }
  }

  void IndexAll() {
    for (Expr& test : block_->tests) {
      if (!IsEquality(test)) continue;
      const std::array sides{AtomsOf(test.arguments[0]), AtomsOf(test.arguments[1])};
      if (sides[0].empty() || sides[1].empty() ||
          groups_[*sides[0].begin()] == groups_[*sides[1].begin()])
        continue;
      const std::size_t side = CostOf(test.arguments[0]) < CostOf(test.arguments[1]) ? 0 : 1;
      if (CostOf(test.arguments[side]) == kNever) continue;
      Index(*sides.at(side).begin(), test.arguments[side]);
      NoteJoin(test);
    }
  }

 private:
  static constexpr std::uint64_t kNever = ~std::uint64_t{0};

  /// The variables that it reads in the end, which have no definition.
  Variables LeavesOf(Variables open) const {
    Variables leaves;
    for (Variables seen; !open.empty();) {
      Tick(16);
      const Variable variable = open.extract(open.begin()).value();
      if (!seen.insert(variable).second) continue;
      const auto found = block_->definitions.find(variable);
      found != block_->definitions.end() ? open.merge(VariablesOf(found->second))
                                         : void(leaves.insert(variable));
    }
    return leaves;
  }

  std::set<std::size_t> AtomsOf(const Expr& expr) const {
    std::set<std::size_t> atoms;
    for (const Variable leaf : LeavesOf(VariablesOf(expr))) {
      if (owners_.contains(leaf)) atoms.insert(owners_.at(leaf));
    }
    return atoms;
  }

  bool ReadsOnly(std::size_t atom, const Expr& expr) const {
    return std::ranges::all_of(LeavesOf(VariablesOf(expr)), [&](Variable leaf) {
      return owners_.contains(leaf) && owners_.at(leaf) == atom;
    });
  }

  void NoteJoin(const Expr& test) {
    if (!IsEquality(test) || std::ranges::none_of(test.arguments, [&](const Expr& side) {
          const Expr column = block_->Resolved(side);
          return column.op == Op::kSlot && owners_.contains(column.index);
        }))
      return;
    const std::set<std::size_t> atoms = AtomsOf(test);
    for (const std::size_t atom : atoms)
      std::ranges::replace(groups_, std::size_t{groups_[atom]},
                           std::size_t{groups_[*atoms.begin()]});
  }

  /// The rows that a helper for this side would have.
  std::uint64_t CostOf(const Expr& side) const {
    const std::size_t atom = *AtomsOf(side).begin();
    const Use& use = block_->atoms[atom];
    return !ReadsOnly(atom, side) || use.is_recursive || use.is_clusters || use.is_total
               ? kNever
               : program_->SchemaOf(use.relation).rows;
  }

  /// Those that the block or a later node may read.
  Variables LiveVariables() const {
    Variables live = agenda_->Needed();
    const auto note = [&](const Expr& expr) { live.merge(VariablesOf(expr)); };
    live.insert(block_->identity.begin(), block_->identity.end());
    std::ranges::for_each(block_->tests, note);
    for (const auto& [variable, value] : block_->definitions) note(value);
    std::ranges::for_each(block_->ranges, note, &Series::low);
    std::ranges::for_each(block_->ranges, note, &Series::high);
    for (const Use& use : block_->atoms) std::ranges::for_each(use.tests, note);
    for (const Use& use : block_->negations) std::ranges::for_each(use.tests, note);
    return live;
  }

  void Index(std::size_t atom, Expr& side) {
    Use& use = block_->atoms[atom];
    Block rows{.atoms = {{use.relation, use.arguments, use.uncertain}},
               .definitions = block_->definitions,
               .available = block_->available};
    std::ranges::copy_if(block_->tests, std::back_inserter(rows.tests),
                         [&](const Expr& test) { return ReadsOnly(atom, test); });
    std::erase_if(use.arguments,
                  [live = LiveVariables()](Variable own) { return !live.contains(own); });
    VariableTable& variables = program_->variables();
    std::vector<Expr> head{side};
    for (const Variable column : use.arguments) head.push_back(variables.Read(column, side.at));
    use.relation = program_->AddRelation("computed keys", side.at);
    program_->AddRule(use.relation, rows, head, side.at);

    const Variable key = variables.AddLike(side);
    use.arguments.insert(use.arguments.begin(), key);
    block_->available.insert(key);
    owners_[key] = atom;
    side = variables.Read(key, side.at);
  }

  Block* block_;
  const Agenda* agenda_;
  ProgramWriter* program_;
  std::map<Variable, std::size_t> owners_;
  /// Atoms that indexes can join have the same number here.
  std::vector<std::size_t> groups_;
};

}  // namespace

void IndexComputedKeys(Block& block, const Agenda& agenda, ProgramWriter& program) {
  if (block.atoms.size() > 1 && block.atoms.size() <= kMaxRuleAtoms)
    KeyIndexer(block, agenda, program).IndexAll();
}

}  // namespace mvdb::sql
