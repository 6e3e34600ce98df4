#include "query/lifted/shattering.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "base/graphs/components.h"
#include "base/running/work.h"
#include "config/tuning.h"
#include "query/joins/key_table.h"

namespace mvdb::lifted {
namespace {

constexpr std::size_t kMostConjunctions = 1024;
constexpr std::size_t kMostFragments = 256;

/// A relation as the atoms of a query read it.
struct Table {
  std::uint32_t relation = 0;
  bool is_uncertain = false;
  /// The number of its first column among those of all tables.
  std::uint32_t first = 0;
  /// The columns in which some atom has more than a variable of its own.
  std::vector<std::uint32_t> columns;
  std::vector<std::size_t> filters;
  /// For each kind of row: whether it passes each filter, and then a Mark for each column.
  std::optional<KeyTable> kinds;
  std::size_t first_fragment = 0;
};

/// What is known of a cell. From 0 up it is a value of no constant, which has so many lower ones in
/// the columns that it is ranked with. Below kMissingMark it is one of the constants.
using Mark = Datum;
constexpr Mark kMissingMark = -1;

class Shatterer {
 public:
  Shatterer(std::vector<UnfoldedRule> rules, std::span<const std::vector<bool>> passed,
            bool is_ranked, const FixedTuples& fixed, const EvalContext& context)
      : rules_(std::move(rules)),
        passed_(passed),
        is_ranked_(is_ranked),
        fixed_(&fixed),
        context_(&context) {}

  std::optional<ShatteredQuery> Run() {
    for (UnfoldedRule& rule : rules_) Survey(rule);
    for (UnfoldedRule& rule : rules_) NoteConstants(rule);
    for (Table& table : tables_) {
      if (!Split(table)) return std::nullopt;
    }
    steps_ = StepBudget(tuning.union_planning_steps);
    for (const UnfoldedRule& rule : rules_) {
      std::vector<std::size_t> kinds;
      if (!Choose(rule, rule.variables, kinds)) return std::nullopt;
    }
    return std::move(result_);
  }

 private:
  Table& TableOf(const UnfoldedRule::Atom& atom) {
    const auto found = std::ranges::find_if(tables_, [&](const Table& own) {
      return own.relation == atom.relation && own.is_uncertain == atom.is_uncertain;
    });
    if (found != tables_.end()) return *found;
    tables_.push_back({atom.relation, atom.is_uncertain, column_count_});
    for (std::size_t i = 0; i < atom.arguments.size(); ++i) column_count_ = 1 + domains_.Add();
    return tables_.back();
  }

  /// Columns that share a variable have one domain. A variable that comes twice is not missing.
  void Survey(UnfoldedRule& rule) {
    std::map<Variable, std::vector<std::uint32_t>> places;
    for (const UnfoldedRule::Atom& atom : rule.atoms) {
      Table& table = TableOf(atom);
      if (atom.filter && std::ranges::count(table.filters, *atom.filter) == 0)
        table.filters.push_back(*atom.filter);
      for (std::uint32_t i = 0; i < atom.arguments.size(); ++i)
        places[rule.variables.Find(atom.arguments[i])].push_back(table.first + i);
    }
    for (const auto& [variable, own] : places) {
      if (own.size() > 1) rule.compared.push_back(variable);
      for (const std::uint32_t place : own) domains_.Unite(place, own[0]);
    }
    for (const auto* read : {&rule.compared, &rule.head}) {
      for (const Variable variable : *read) {
        for (const std::uint32_t place : places[rule.variables.Find(variable)]) read_.insert(place);
      }
    }
    for (const Variable variable : rule.compared) {
      for (const std::uint32_t place : places[rule.variables.Find(variable)])
        compared_.insert(place);
    }
  }

  void NoteConstants(UnfoldedRule& rule) {
    for (const UnfoldedRule::Atom& atom : rule.atoms) {
      for (std::uint32_t i = 0; i < atom.arguments.size(); ++i) {
        const std::optional<Datum> constant = rule.variables.ConstantOf(atom.arguments[i]);
        std::vector<Datum>& own = constants_[domains_.Find(TableOf(atom).first + i)];
        if (constant) read_.insert(TableOf(atom).first + i);
        if (constant && std::ranges::count(own, *constant) == 0) own.push_back(*constant);
      }
    }
  }

  std::uint32_t DomainOf(const Table& table, std::size_t i) {
    return domains_.Find(table.first + table.columns[i]);
  }

  void MarkCells(const Table& table, const Columns& cells, std::size_t i,
                 std::vector<Mark>& marks) {
    const std::vector<Datum>& constants = constants_[DomainOf(table, i)];
    const bool is_compared = compared_.contains(table.first + table.columns[i]);
    const auto mark_of = [&](Datum cell) -> Mark {
      const auto found = std::ranges::find(constants, cell);
      if (found != constants.end()) return kMissingMark - 1 - (found - constants.begin());
      return cell == kMissing && (is_compared || is_ranked_) ? kMissingMark : 0;
    };
    marks.resize(cells[i].size());
    std::ranges::transform(cells[i], marks.begin(), mark_of);
    for (std::size_t other = 0; is_ranked_ && other < cells.size(); ++other) {
      if (other == i || DomainOf(table, other) != DomainOf(table, i)) continue;
      for (std::size_t row = 0; row < marks.size(); ++row)
        marks[row] +=
            marks[row] >= 0 && cells[other][row] < cells[i][row] && mark_of(cells[other][row]) >= 0
                ? 1
                : 0;
    }
  }

  /// The places among a table's columns of those that a fragment keeps: one of each value, in the
  /// order of their ranks.
  std::vector<std::size_t> KeptColumns(const Table& table, std::span<const Mark> marks) {
    std::map<std::pair<std::uint32_t, Mark>, std::size_t> kept;
    for (std::size_t i = 0; i < marks.size(); ++i) {
      if (marks[i] >= 0)
        kept.try_emplace({DomainOf(table, i), is_ranked_ ? marks[i] : static_cast<Mark>(i)}, i);
    }
    std::vector<std::size_t> places;
    for (const auto& [rank, place] : kept) places.push_back(place);
    return places;
  }

  static std::span<const Mark> MarksOf(const Table& table, std::size_t kind) {
    return table.kinds->Key(kind).subspan(table.filters.size());
  }

  double ProbabilityOf(const Table& table, RowWeights& weights, Row row) const {
    if (!table.is_uncertain) return 1;
    const auto fixed = fixed_->find(context_->catalog[table.relation]->VariableOf(row));
    if (fixed != fixed_->end()) return fixed->second ? 1 : 0;
    return weights[row].Prior().yes.ToDouble();
  }

  bool Split(Table& table) {
    const Relation& relation = *context_->catalog[table.relation];
    RowWeights weights(relation, context_->pager);
    std::vector<Row> rows;
    std::vector<double> probabilities;
    for (const Row row : AllRowsOf(relation)) {
      Tick(8);
      const double probability = ProbabilityOf(table, weights, row);
      if (probability == 0) continue;
      rows.push_back(row);
      probabilities.push_back(probability);
    }
    Columns cells;
    for (std::uint32_t column = 0; column < relation.columns.size(); ++column) {
      if (!read_.contains(table.first + column)) continue;
      table.columns.push_back(column);
      ArrayReader(relation.columns[column].values, context_->pager)
          .Read(rows, cells.emplace_back(rows.size()).data());
    }
    Columns signs(table.filters.size() + cells.size());
    std::vector<const Datum*> starts;
    for (std::size_t i = 0; i < signs.size(); ++i) {
      if (i >= table.filters.size()) MarkCells(table, cells, i - table.filters.size(), signs[i]);
      for (std::size_t row = signs[i].size(); row < rows.size(); ++row)
        signs[i].push_back(passed_[table.filters[i]][rows[row]] ? 1 : 0);
      starts.push_back(signs[i].data());
    }
    std::vector<std::uint32_t> kinds(rows.size());
    table.kinds.emplace(signs.size()).InsertAll(starts, 0, kinds);
    table.first_fragment = result_.fragments.size();
    if (table.first_fragment + table.kinds->size() > kMostFragments) return false;
    for (std::size_t kind = 0; kind < table.kinds->size(); ++kind) {
      Fragment& fragment = result_.fragments.emplace_back();
      const std::vector<std::size_t> kept = KeptColumns(table, MarksOf(table, kind));
      fragment.cells.resize(kept.size());
      for (const std::size_t place : kept)
        fragment.types.push_back(relation.columns[table.columns[place]].type);
      if (table.kinds->size() == 1) {
        fragment.probabilities.swap(probabilities);
        for (std::size_t i = 0; i < kept.size(); ++i) fragment.cells[i].swap(cells[kept[i]]);
        break;
      }
      Tick(rows.size());
      for (std::size_t row = 0; row < rows.size(); ++row) {
        if (kinds[row] != kind) continue;
        fragment.probabilities.push_back(probabilities[row]);
        for (std::size_t i = 0; i < kept.size(); ++i)
          fragment.cells[i].push_back(cells[kept[i]][row]);
      }
    }
    return true;
  }

  /// Makes the variables of an atom what a kind of row says that they are. False if they cannot be.
  bool Fits(const UnfoldedRule::Atom& atom, const Table& table, std::size_t kind,
            Unifier& variables) {
    if (atom.filter &&
        table.kinds->Key(kind)[static_cast<std::size_t>(
            std::ranges::find(table.filters, *atom.filter) - table.filters.begin())] == 0)
      return false;
    const std::span<const Mark> marks = MarksOf(table, kind);
    for (std::size_t i = 0; i < marks.size(); ++i) {
      const Variable own = atom.arguments[table.columns[i]];
      if (marks[i] == kMissingMark && !variables.Bind(own, kMissing)) return false;
      if (marks[i] < kMissingMark &&
          !variables.Bind(own, constants_[DomainOf(table, i)]
                                         [static_cast<std::size_t>(kMissingMark - 1 - marks[i])]))
        return false;
      for (std::size_t other = 0; is_ranked_ && marks[i] >= 0 && other < i; ++other) {
        if (marks[other] == marks[i] && DomainOf(table, other) == DomainOf(table, i) &&
            !variables.Unify(own, atom.arguments[table.columns[other]]))
          return false;
      }
    }
    return true;
  }

  /// Whether no variable has become a constant that a row chosen for it does not hold.
  bool AreConsistent(const UnfoldedRule& rule, Unifier& variables,
                     std::span<const std::size_t> kinds) {
    for (std::size_t atom = 0; atom < kinds.size(); ++atom) {
      const Table& table = TableOf(rule.atoms[atom]);
      const std::span<const Mark> marks = MarksOf(table, kinds[atom]);
      for (std::size_t i = 0; i < marks.size(); ++i) {
        if (marks[i] >= 0 && variables.ConstantOf(rule.atoms[atom].arguments[table.columns[i]]))
          return false;
      }
    }
    return std::ranges::none_of(
        rule.compared, [&](Variable own) { return variables.ConstantOf(own) == kMissing; });
  }

  /// Tries each kind of row for each atom after those that have theirs in `kinds`.
  bool Choose(const UnfoldedRule& rule, Unifier variables, std::vector<std::size_t>& kinds) {
    Tick(16 * variables.size());
    if (steps_.is_spent()) return false;
    if (!AreConsistent(rule, variables, kinds)) return true;
    if (kinds.size() == rule.atoms.size()) return AddConjunction(rule, variables, kinds);
    const UnfoldedRule::Atom& atom = rule.atoms[kinds.size()];
    const Table& table = TableOf(atom);
    for (std::size_t kind = 0; kind < table.kinds->size(); ++kind) {
      Unifier own = variables;
      if (!Fits(atom, table, kind, own)) continue;
      kinds.push_back(kind);
      if (!Choose(rule, std::move(own), kinds)) return false;
      kinds.pop_back();
    }
    return true;
  }

  bool AddConjunction(const UnfoldedRule& rule, Unifier& variables,
                      std::span<const std::size_t> kinds) {
    Conjunction query;
    // Each pair of variables whose order the ranks give.
    std::vector<std::pair<Variable, Variable>> ranks;
    for (std::size_t atom = 0; atom < kinds.size(); ++atom) {
      const Table& table = TableOf(rule.atoms[atom]);
      Subgoal& subgoal = query.subgoals.emplace_back(
          Subgoal{static_cast<std::uint32_t>(table.first_fragment + kinds[atom])});
      std::optional<std::uint32_t> domain;
      for (const std::size_t place : KeptColumns(table, MarksOf(table, kinds[atom]))) {
        const Variable own = variables.Find(rule.atoms[atom].arguments[table.columns[place]]);
        if (subgoal.Has(own)) return is_ranked_;
        if (std::exchange(domain, DomainOf(table, place)) == DomainOf(table, place) && is_ranked_)
          ranks.emplace_back(subgoal.variables.back(), own);
        subgoal.variables.push_back(own);
      }
    }
    const auto lower = Lists<std::uint32_t>::Gather(variables.size(), [&](auto add) {
      for (const auto& [low, high] : ranks) add(high, low);
    });
    if (StrongComponents(lower).size() < variables.size()) return true;
    bool has_constant = false;
    const auto place = [&](Variable own) {
      has_constant = has_constant || variables.ConstantOf(own);
      return variables.Find(own);
    };
    for (const Variable own : rule.head) query.head.push_back(place(own));
    for (const Inequality& own : rule.order)
      query.order.push_back({place(own.low), place(own.high), own.is_strict});
    result_.query.push_back(std::move(query));
    return !has_constant && result_.query.size() <= kMostConjunctions;
  }

  std::vector<UnfoldedRule> rules_;
  std::span<const std::vector<bool>> passed_;
  bool is_ranked_;
  const FixedTuples* fixed_;
  const EvalContext* context_;
  std::vector<Table> tables_;
  // By the numbers of the columns of all tables.
  std::uint32_t column_count_ = 0;
  DisjointSets domains_{0};
  std::set<std::uint32_t> read_;
  std::set<std::uint32_t> compared_;
  /// By domain.
  std::map<std::uint32_t, std::vector<Datum>> constants_;
  StepBudget steps_;
  ShatteredQuery result_;
};

}  // namespace

std::optional<ShatteredQuery> Shatter(std::vector<UnfoldedRule> rules,
                                      std::span<const std::vector<bool>> passed, bool is_ranked,
                                      const FixedTuples& fixed, const EvalContext& context) {
  return Shatterer(std::move(rules), passed, is_ranked, fixed, context).Run();
}

}  // namespace mvdb::lifted
