// Each stratum that reads a changed relation takes three steps. The changed rows are joined with
// the rest of its rules, which gives the groups that may differ. Those are derived again from
// scratch, by the evaluator of a build. The result is then compared with what is stored. Deriving
// whole groups needs no counts of derivations, and treats deletes, negation and aggregates alike.

#include <algorithm>

#include "config/tuning.h"
#include "engine/building/source_resolver.h"
#include "engine/changing/propagation/block_update.h"
#include "engine/changing/propagation/relation_diff.h"
#include "query/clusters/blocks.h"
#include "query/eval/evaluator.h"
#include "query/expressions/param_values.h"
#include "query/recursion/stratum.h"
#include "query/rows/packed_rows.h"
#include "storage/columns/stored_gates.h"

namespace mvdb {
namespace {

/// Some groups of a stratum. With no key column, they are all of it.
struct Groups {
  GroupKeys keys;
  /// Sorted and distinct.
  Columns values;

  bool is_whole() const { return values.empty(); }
  std::size_t size() const { return is_whole() ? 1 : values[0].size(); }
};

class RelationUpdate {
 public:
  explicit RelationUpdate(Propagation& work)
      : work_(&work),
        program_(&work.model->program()),
        constants_(InternConstants(*program_, *work.texts)),
        params_(*program_, *work.texts),
        before_(work.before->Catalog()),
        after_(work.after->Catalog()) {}

  bool Run() {
    for (std::size_t i = 0; i < program_->strata.size(); ++i) {
      if (IsTouched(program_->strata[i]) && !Update(i)) return false;
    }
    return true;
  }

 private:
  EvalContext ContextOver(Catalog catalog) {
    return {.program = program_,
            .catalog = catalog,
            .constants = constants_,
            .texts = work_->texts,
            .pager = work_->pager,
            .budget = work_->budget,
            .underflow = &underflow_,
            .params = &params_};
  }

  bool IsTouched(const Stratum& stratum) const {
    bool is_touched = false;
    for (const DefinedRelation& relation : program_->RelationsOf(stratum)) {
      for (const Rule& rule : relation.rules) {
        if (rule.source && work_->changes[work_->model->TableOf(rule)].size() > 0) return true;
        ForEachAtom(rule, [&](const Atom& atom, bool) {
          const RowChanges& changes = work_->changes[atom.relation];
          is_touched = is_touched || !changes.added.empty() || !changes.removed.empty() ||
                       (atom.uncertain && !changes.relinked.empty());
        });
      }
    }
    return is_touched;
  }

  /// Whether an underflow is an error depends on all that reads it. A stratum that has met one, or
  /// reads one that has, has no `definition`.
  bool Update(std::size_t index) {
    const Stratum& stratum = program_->strata[index];
    const std::span<const DefinedRelation> definitions = program_->RelationsOf(stratum);
    const auto has_blocks = [](const DefinedRelation& own) { return own.blocks.has_value(); };
    if (after_[stratum.begin]->definition == 0 ||
        (stratum.is_recursive && std::ranges::any_of(definitions, has_blocks)))
      return false;
    try {
      const Groups groups = FindGroups(index);
      if (groups.size() > tuning.changed_rows || (groups.size() > 0 && !Derive(stratum, groups)))
        return false;
    } catch (const Error& error) {
      if (!error.place().file.empty() || error.code() == ErrorCode::kCancelled) throw;
      throw program_->source.ErrorAt(
          definitions[0].rules[0].at, error.code(),
          "cannot compute " + definitions[0].schema.name + ": " + error.cause());
    }
    return underflow_ == 0;
  }

  Groups FindGroups(std::size_t stratum) {
    const GroupKeys& all = work_->model->GroupsOf(stratum);
    const DefinedRelation& relation = program_->RelationsOf(program_->strata[stratum])[0];
    const std::size_t width = all.columns().size();
    KeyTable keys(width);
    const auto adds_keys = [&](const Rule& rule) {
      if (!rule.source) return AddKeysOfBody(stratum, rule, keys);
      AddKeysOfSource(rule, all, keys);
      return true;
    };
    // After a failure, deriving everything finds out whether it counts.
    if (width == 0 ||
        (!std::ranges::all_of(relation.rules, adds_keys) && keys.size() <= tuning.changed_rows))
      return {all.Without(std::vector(width, true))};
    // A join cannot find a missing value.
    std::vector<bool> has_missing(width);
    Columns values(width);
    for (std::size_t i = 0; i < width; ++i) {
      for (std::uint32_t key = 0; key < keys.size(); ++key) values[i].push_back(keys.Key(key)[i]);
      has_missing[i] = std::ranges::count(values[i], kMissing) > 0;
    }
    Groups groups{std::ranges::count(has_missing, true) > 0 ? all.Without(has_missing) : all};
    for (std::size_t i = 0; i < width && !groups.keys.columns().empty(); ++i) {
      if (!has_missing[i]) groups.values.push_back(std::move(values[i]));
    }
    if (groups.is_whole()) return groups;
    if (relation.blocks) AddOtherOrders(groups.values);
    SortDistinct(groups.values);
    return groups;
  }

  /// A pair may be derived either way round, and a record with no pair as one with itself.
  static void AddOtherOrders(Columns& pairs) {
    for (std::size_t row = pairs[0].size(); row-- > 0;) {
      const Datum a = pairs[0][row];
      const Datum b = pairs[1][row];
      pairs[0].insert(pairs[0].end(), {b, a, b});
      pairs[1].insert(pairs[1].end(), {a, a, b});
    }
  }

  /// A stored column of ints may be read as floats.
  static Datum Converted(Datum cell, Type from, Type to) {
    if (from == to || cell == kMissing) return cell;
    return to == Type::kFloat ? FromDouble(static_cast<double>(cell))
                              : static_cast<Datum>(ToDouble(cell));
  }

  LoadedTable Load(const Rule& rule, std::span<const Row> rows) const {
    const Relation& source = *after_[work_->model->TableOf(rule)];
    LoadedTable table{.rows = rows.size()};
    for (const WantedColumn& wanted : rule.source_columns) {
      const Column& column = source.columns[FindColumn(source, rule, table.columns.size())];
      std::vector<Datum>& cells = table.columns.emplace_back(rows.size());
      ArrayReader(column.values, work_->pager).Gather(rows, [&](std::size_t i, Datum cell) {
        cells[i] = Converted(cell, column.type, wanted.type);
      });
    }
    return table;
  }

  void AddKeysOfSource(const Rule& rule, const GroupKeys& groups, KeyTable& keys) const {
    const RowChanges& changes = work_->changes[work_->model->TableOf(rule)];
    for (const std::vector<Row>* rows : {&changes.added, &changes.removed}) {
      const LoadedTable table = Load(rule, *rows);
      std::vector<const Datum*> columns;
      for (const std::uint32_t column : groups.columns())
        columns.push_back(table.columns[column].data());
      for (std::size_t row = 0; row < table.rows; ++row) keys.Insert(columns, row);
    }
  }

  /// A new row of a certain negated atom ends matches, and a deleted one starts some. A row of an
  /// uncertain one changes only their lineage. A recursion's own relation is still the old one,
  /// which is enough: it passes its keys on, so whatever follows from a new row is in that row's
  /// group.
  bool AddKeysOfBody(std::size_t stratum, const Rule& rule, KeyTable& keys) {
    bool is_sound = true;
    std::size_t place = 0;
    ForEachAtom(
        work_->model->GroupsOf(stratum).MatchesOf(rule), [&](const Atom& atom, bool is_negated) {
          const RowChanges& changes = work_->changes[atom.relation];
          const auto join = [&](std::span<const Row> rows, Catalog catalog) {
            is_sound = is_sound && (rows.empty() ||
                                    work_->model->DeltaOf(stratum, rule, place, after_)
                                        .AddKeys(*after_[atom.relation], rows, ContextOver(catalog),
                                                 tuning.changed_rows, keys));
          };
          join(changes.added, is_negated && !atom.uncertain ? before_ : after_);
          join(changes.removed, is_negated ? after_ : before_);
          if (atom.uncertain) join(changes.relinked, after_);
          ++place;
        });
    return is_sound;
  }

  /// `columns` are those of `relation` that hold the `keys`.
  std::vector<Row> RowsOf(const Groups& groups, const Relation& relation,
                          std::span<const std::uint32_t> columns, const Relation& keys) const {
    if (groups.is_whole()) return AllRowsOf(relation);
    RowFinder finder(relation, work_->pager);
    std::vector<ColumnValue> wanted(columns.size());
    std::vector<Row> rows;
    for (std::size_t group = 0; group < groups.size(); ++group) {
      bool is_stored = true;
      for (std::size_t i = 0; i < columns.size(); ++i) {
        const Type stored = relation.columns[columns[i]].type;
        const Datum key = groups.values[i][group];
        wanted[i] = {columns[i], Converted(key, keys.columns[i].type, stored)};
        is_stored = is_stored && Converted(wanted[i].value, stored, keys.columns[i].type) == key;
      }
      if (is_stored) finder.FindAll(wanted, rows);
    }
    return rows;
  }

  LoadedTable LoadGroups(const Groups& groups, const Relation& keys, const Rule& rule) const {
    const std::uint32_t number = work_->model->TableOf(rule);
    std::vector<std::uint32_t> columns;
    for (const std::uint32_t column : groups.keys.columns())
      columns.push_back(static_cast<std::uint32_t>(FindColumn(*after_[number], rule, column)));
    const std::vector<Row> rows = RowsOf(groups, *after_[number], columns, keys);
    LoadedTable table = Load(rule, rows);
    for (const Row row : rows) {
      Place place = work_->place_of(number, row);
      if (table.parts.empty() || table.parts.back().name != place.file)
        table.parts.push_back({table.lines.size(), std::move(place.file)});
      table.lines.push_back(static_cast<std::uint32_t>(place.line));
    }
    return table;
  }

  Relation KeysRelation(const Groups& groups, const Relation& of) const {
    Relation schema{"the changed groups", RelationKind::kDerived};
    for (const std::uint32_t column : groups.keys.columns())
      schema.columns.push_back({"", of.columns[column].type});
    return MakeRelation(schema, {groups.values, groups.size()}, 1);
  }

  bool Derive(const Stratum& stratum, const Groups& groups) {
    const std::span<const DefinedRelation> whole = program_->RelationsOf(stratum);
    const Relation keys = KeysRelation(groups, whole[0].schema);
    std::vector<Relation> results(whole.size());
    std::vector<const Relation*> catalog = after_;
    for (std::size_t i = 0; i < results.size(); ++i) catalog[stratum.begin + i] = &results[i];
    catalog.push_back(&keys);
    const std::vector<DefinedRelation> restricted =
        groups.keys.Restricted(static_cast<std::uint32_t>(after_.size()));

    const StoredGates stored(work_->after->manifest().gates, work_->pager);
    Lineage lineage(stored);
    RelationDiff diff(*work_, lineage);
    const auto apply = [&](std::size_t place) {
      const auto number = static_cast<std::uint32_t>(stratum.begin + place);
      diff.Apply(number, RowsOf(groups, *before_[number], groups.keys.ColumnsOf(place), keys),
                 results[place]);
    };
    const auto load = [&](std::uint32_t relation, const Rule& copy) {
      const std::vector<Rule>& rules = program_->relations[relation].rules;
      return LoadGroups(groups, keys, *std::ranges::find(rules, copy.at, &Rule::at));
    };
    const auto add_weighted = [&](Relation& relation, const std::vector<Datum>& /*tags*/) {
      if (relation.kind == RelationKind::kUncertain)
        apply(static_cast<std::size_t>(&relation - results.data()));
    };
    Progress progress("derive " + whole[0].schema.name, "row");
    EvaluateStratum(stratum, results, ContextOver(catalog), lineage,
                    {load, add_weighted, &progress, restricted});
    for (std::size_t place = 0; place < results.size(); ++place) {
      const Relation& schema = whole[place].schema;
      if (schema.kind != RelationKind::kUncertain && schema.role != RelationRole::kBlocks)
        apply(place);
      if (work_->changes[stratum.begin + place].size() > tuning.changed_rows) return false;
    }
    diff.Finish();
    if (const auto blocks = whole[0].blocks)
      FindBlocksAgain(stratum.begin, groups, results[*blocks - stratum.begin]);
    return true;
  }

  /// `found` has the blocks of the pairs that were just derived, and so all their records.
  void FindBlocksAgain(std::uint32_t clustering, const Groups& groups, const Relation& found) {
    const std::vector<Datum> found_records = RecordsOf(found, nullptr);
    Columns records{groups.is_whole()
                        ? RecordsOf(*before_[*program_->relations[clustering].blocks], work_->pager)
                        : groups.values[0]};
    std::ranges::copy(found_records, std::back_inserter(records[0]));
    SortDistinct(records);
    UpdateBlocks(*work_, clustering, records[0], found_records);
  }

  Propagation* work_;
  const Program* program_;
  std::vector<Datum> constants_;
  ParamValues params_;
  std::vector<const Relation*> before_;
  std::vector<const Relation*> after_;
  std::atomic<std::size_t> underflow_ = 0;
};

}  // namespace

bool UpdateRelations(Propagation& work) {
  return RelationUpdate(work).Run();
}

}  // namespace mvdb
