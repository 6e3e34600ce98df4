#pragma once

#include <bitset>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/lineage.h"
#include "base/numbers/tuple_weight.h"
#include "storage/columns/column.h"

namespace mvdb {

enum class RelationKind : std::uint8_t { kTable, kDerived, kUncertain, kView };

/// "table", "derived", "uncertain" or "view".
std::string_view Name(RelationKind kind);

/// What a relation is for, beyond its kind. All but the first two are hidden, and are named after
/// the relation that they serve, as in `Match#blocks`.
enum class RelationRole : std::uint8_t {
  kPlain,
  kClustering,
  /// The records of a clustering, as BlockForest reads them.
  kBlocks,
  /// What a `cluster` atom reads.
  kClusters,
  /// The tuples of a model's `observe` statements.
  kObservedTrue,
  kObservedFalse
};

/// The candidate tuples of a relation: distinct, sorted by their datums column by column, and
/// indexed on every column. Copies share their arrays.
///
/// Changes never move a row. They append rows after the sorted ones, and mark rows as deleted.
struct Relation {
  std::string name;
  RelationKind kind = RelationKind::kTable;
  /// Whether its tuples differ from world to world.
  bool uncertain = false;
  std::uint64_t rows = 0;
  std::vector<Column> columns;

  /// For kUncertain, row r is the variable `first_variable + r`, unless `variables` has it.
  VariableId first_variable{};
  /// For kUncertain, whether some tuple has a weight of 0 or inf and so is no variable after all.
  bool has_fixed_tuples = false;
  /// For each row of a kUncertain or kView relation, a TupleWeight or its index in
  /// `weight_dictionary`.
  Array weights;
  /// A Formula for each row of an uncertain kDerived or kView relation.
  Array lineage;
  /// The rows of its sources that repeated another in every declared column.
  std::uint64_t merged_rows = 0;
  /// For the rows of a source: CanonicalText that source, or nothing if format 1 stored them.
  std::string origin;

  /// For a `choice`: how many of its first columns are the key.
  std::optional<std::uint32_t> key_columns;
  /// For each key that has several possible tuples: its first row, and then twice its number of
  /// rows, plus 1 if one of them must hold.
  Array choices;
  /// Whether it holds the coins of a `maybe` rule. Its `origin` is then the rule's place.
  bool is_coins = false;
  /// Whether a `maybe` rule defines it.
  bool has_causes = false;
  /// Whether its rows' lineages may share long chains of gates, from a recursion or a counter.
  bool is_deep = false;
  /// A hash of the rules of its stratum, or 0 if a rebuild must not reuse it.
  std::uint64_t definition = 0;
  /// The gates that its stratum made.
  std::uint32_t first_gate = 0;
  std::uint32_t end_gate = 0;
  /// Empty, or the distinct weights of a relation that has few of them.
  Array weight_dictionary;
  /// For the rows of a source: whether others were appended to them.
  bool has_appended_rows = false;
  RelationRole role = RelationRole::kPlain;
  /// For the rows of a source: whether changes have inserted or deleted any, whether they are a
  /// sorted and indexed set as they are from format 3 on, and whether the model no longer reads
  /// them.
  bool has_changed_rows = false;
  bool is_indexed = false;
  bool is_retired = false;

  // What changes have done since the generation. `rows` counts both kinds.
  std::uint64_t appended_rows = 0;
  std::uint64_t deleted_rows = 0;
  /// A bit for each row, in blocks.
  static constexpr Row kTombstoneRows = 512;
  PersistentMap<std::bitset<kTombstoneRows>> tombstones;
  /// The variables of the last rows.
  Array variables;

  std::uint64_t stored_rows() const { return rows - appended_rows; }
  std::uint64_t live_rows() const { return rows - deleted_rows; }
  bool is_edited() const { return appended_rows > 0 || deleted_rows > 0; }

  bool IsDeleted(Row row) const {
    const auto* bits = tombstones.Find(row / kTombstoneRows);
    return bits != nullptr && (*bits)[row % kTombstoneRows];
  }

  VariableId VariableOf(Row row) const {
    const std::uint64_t first = rows - variables.size;
    return VariableId{row < first ? Index(first_variable) + row
                                  : ArrayReader(variables, nullptr).At(row - first)};
  }

  /// These keep the indexes and the statistics up to date, but no weight and no lineage.
  Row AppendRow(std::span<const Datum> cells, Pager* pager);
  void DeleteRow(Row row);

  std::vector<Array*> Arrays();

  /// Whether the checker made it. No rule can name it.
  bool is_hidden() const { return name.find('#') != std::string::npos; }
  /// The name of the relation that a hidden one serves.
  std::string owner() const { return name.substr(0, name.find('#')); }
  bool is_clustering() const { return role == RelationRole::kClustering; }
  bool has_verdicts() const {
    return role == RelationRole::kObservedTrue || role == RelationRole::kObservedFalse;
  }
};

/// Those that are not deleted.
std::vector<Row> AllRowsOf(const Relation& relation);

/// The rows of `before` that `after`, which is a later state of it, has deleted since.
std::vector<Row> RowsDeletedSince(const Relation& before, const Relation& after);

/// Reads the weight of each row of a relation. For one thread.
class RowWeights {
 public:
  RowWeights() = default;
  RowWeights(const Relation& relation, Pager* pager)
      : cells_(relation.weights, pager),
        dictionary_(relation.weight_dictionary, pager),
        has_dictionary_(relation.weight_dictionary.size > 0) {}

  TupleWeight operator[](Row row) {
    const Datum cell = cells_[row];
    return TupleWeight::FromDatum(has_dictionary_ ? dictionary_[static_cast<std::uint64_t>(cell)]
                                                  : cell);
  }

 private:
  ArrayReader cells_;
  ArrayReader dictionary_;
  bool has_dictionary_ = false;
};

/// Reads the formula under which each row of a relation holds. For one thread.
class RowLineage {
 public:
  RowLineage(const Relation& relation, Pager* pager)
      : relation_(&relation), weights_(relation, pager), lineage_(relation.lineage, pager) {}

  Formula operator[](Row row) {
    if (relation_->kind != RelationKind::kUncertain) {
      return relation_->uncertain ? Formula::FromBits(lineage_.At(row)) : Formula::True();
    }
    if (relation_->has_fixed_tuples) {
      const TupleWeight weight = weights_[row];
      if (weight.is_fixed()) return Formula::True().NegatedIf(weight.never());
    }
    return Formula::Variable(relation_->VariableOf(row));
  }

 private:
  const Relation* relation_;
  RowWeights weights_;
  ArrayReader lineage_;
};

/// A row of a relation.
struct TupleRef {
  const Relation* relation = nullptr;
  Row row = 0;
};

/// Finds the tuple that each variable stands for. Safe to share among threads.
class VariableTuples {
 public:
  VariableTuples() = default;

  /// Both must outlive this object. `added` is as in a Manifest.
  explicit VariableTuples(const std::vector<Relation>& relations, const Array* added = nullptr);

  TupleRef operator[](VariableId variable) const;
  std::uint32_t NumberOf(const Relation& relation) const {
    return static_cast<std::uint32_t>(&relation - all_);
  }

  std::uint32_t variable_count() const {
    return stored_count_ + static_cast<std::uint32_t>(added_ != nullptr ? added_->size : 0);
  }

 private:
  std::vector<const Relation*> relations_;  ///< By first variable.
  std::uint32_t stored_count_ = 0;
  const Relation* all_ = nullptr;
  const Array* added_ = nullptr;
};

/// Reads the weight of each variable. For one thread.
class VariableWeights {
 public:
  VariableWeights(const VariableTuples& tuples, Pager* pager) : tuples_(&tuples), pager_(pager) {}

  TupleWeight operator[](VariableId variable) {
    if (Index(variable) - first_ >= count_) TurnTo(variable);
    return readers_[own_].second[first_row_ + (Index(variable) - first_)];
  }

 private:
  void TurnTo(VariableId variable);

  const VariableTuples* tuples_;
  Pager* pager_;
  /// A lineage goes back and forth among a few relations. The last variable was of the one at
  /// `own_`.
  std::vector<std::pair<const Relation*, RowWeights>> readers_;
  std::size_t own_ = 0;
  std::uint32_t first_ = 0;
  Row first_row_ = 0;
  std::uint64_t count_ = 0;
};

}  // namespace mvdb
