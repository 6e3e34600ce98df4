#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "query/check/program.h"

namespace mvdb {

/// The relations that a program's atoms refer to, by number.
using Catalog = std::span<const Relation* const>;

struct ColumnSlot {
  std::uint32_t column = 0;
  Slot slot = 0;
};

/// One stage of a pipeline. It takes a batch of partial matches, and extends or thins it.
struct Step {
  enum class Kind : std::uint8_t {
    kProbe,   ///< Extends each match by the rows of `relation` that agree with it.
    kRange,   ///< Extends each match by each integer of `range`.
    kSearch,  ///< Extends each match by each text of a column that `condition`'s pattern matches.
    kAssign,  ///< Computes `target`.
    kFilter,  ///< Keeps the matches that pass `condition`.
    kExists,  ///< Runs `steps` for each match, and keeps only whether, or when, they have a match.
  };

  Kind kind = Kind::kProbe;
  SlotSet reads;
  SlotSet writes;
  /// The slots bound before this step that are needed after it.
  std::vector<Slot> carried;
  /// Where a kProbe or kExists over uncertain tuples puts its formula.
  Slot lineage = kNoSlot;

  // kProbe, kSearch. Rows come through the index of `index_column`: those that hold the value of
  // `key`, or all of them without one. Within a key they are sorted by the other columns, so
  // `narrowed` columns are found by binary search; `checked` ones are compared row by row.
  std::uint32_t relation = 0;
  std::uint32_t index_column = 0;
  Slot key = kNoSlot;
  std::vector<ColumnSlot> narrowed;
  std::vector<ColumnSlot> checked;
  std::vector<ColumnSlot> bound;
  /// Whether a match can be extended in more than one way.
  bool multiplies = false;
  /// Whether one row is as good as many, because nothing of it is used.
  bool first_only = false;

  // kRange, kSearch, kAssign.
  Slot target = kNoSlot;
  const Range* range = nullptr;
  const Condition* condition = nullptr;
  const Expr* value = nullptr;
  /// For an equality used as an assignment: drop the match unless a value of the target's type
  /// equals `value`.
  bool must_equal = false;

  // kExists.
  std::vector<Step> steps;
  bool negated = false;
  /// The slot in which the inner matches remember which outer match they extend.
  Slot parent = kNoSlot;

  bool is_generator() const { return kind <= Kind::kSearch; }
};

/// How to find the matches of one rule. It points into the rule.
struct Plan {
  std::vector<Step> steps;
  std::size_t slot_count = 0;

  /// A key of the rule by which matches arrive clustered, or kNoSlot. Each group is complete when
  /// this slot changes, so answers can stream and groups need not outgrow the cache.
  Slot cluster = kNoSlot;
  /// Whether threads can share the first step, each taking whole clusters.
  bool parallel = false;
};

/// The lineage slots of some steps; a match holds when all their formulas do.
std::vector<Slot> LineageSlots(std::span<const Step> steps);

/// Chooses the order and the indexes of a rule's joins from the statistics in `catalog`.
Plan PlanRule(const Rule& rule, Catalog catalog);

}  // namespace mvdb
