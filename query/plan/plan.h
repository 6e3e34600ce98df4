#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "query/program/program.h"

namespace mvdb {

/// The relations that a program's atoms refer to, by number.
using Catalog = std::span<const Relation* const>;

struct ColumnSlot {
  std::uint32_t column = 0;
  Slot slot = 0;
};

/// A comparison of a column, on the left, with a value that is known before its row is.
struct ColumnBound {
  std::uint32_t column = 0;
  Comparator comparator = Comparator::kLess;
  const Expr* value = nullptr;
};

/// The bound that a condition sets on a column of the atom, if its other side reads only `known`.
std::optional<ColumnBound> BoundOf(const Condition& condition, const Atom& atom,
                                   const SlotSet& known);

/// Extends each match by the rows of a relation that agree with it.
///
/// Rows come through the index of `index_column`: those that hold the value of `key`, or all of
/// them without one. Within a key they are sorted by the other columns, so `narrowed` columns are
/// found by binary search; `checked` ones are compared row by row.
struct ProbeStep {
  std::uint32_t relation = 0;
  std::uint32_t index_column = 0;
  Slot key = kNoSlot;
  std::vector<ColumnSlot> narrowed;
  std::vector<ColumnSlot> checked;
  std::vector<ColumnSlot> bound;
  /// Whether one row is as good as many, because nothing of it is used.
  bool first_only = false;
  /// Whether later steps count on a match for each row, even if they read nothing of it.
  bool is_counted = false;
  /// Without a key, an index may skip the rows outside these. Filters still follow. Either all read
  /// no slot, or all are on `index_column`.
  std::vector<ColumnBound> bounds;
};

/// Reads more of the rows that a probe has found, once other steps have dropped some of them.
struct FetchStep {
  std::uint32_t relation = 0;
  Slot row = kNoSlot;
  std::vector<ColumnSlot> columns;
  /// In a lifted plan, where the Event of each row goes.
  Slot event = kNoSlot;
  enum class Events : std::uint8_t {
    /// Some may be formulas.
    kMixed,
    /// All are independent, so their weights give them.
    kWeights,
    /// None is combined with another, so their marginals do.
    kMarginals
  };
  Events events = Events::kMixed;
};

/// Extends each match by each integer of a range.
struct RangeStep {
  const Range* range = nullptr;
};

/// Extends each match by each text of a column that a `like` matches.
struct SearchStep {
  std::uint32_t relation = 0;
  std::uint32_t column = 0;
  const Condition* like = nullptr;
};

struct AssignStep {
  Slot target = kNoSlot;
  const Expr* value = nullptr;
  /// For an equality used as an assignment: drop the match unless a value of the target's type
  /// equals `value`.
  bool must_equal = false;
  /// Whether it comes after the whole body, where every failure counts.
  bool is_final = false;
};

struct FilterStep {
  const Condition* condition = nullptr;
};

/// The filters that compare one slot with constants of its own type, which is integral.
struct BetweenStep {
  Slot slot = kNoSlot;
  std::vector<ColumnBound> bounds;
};

/// Drops each match whose `key` has too few rows in a column for its group to pass `thresholds`,
/// which hold a count against a constant. A plan outlives the values of its constants.
struct FrequentKeysStep {
  std::uint32_t relation = 0;
  std::uint32_t column = 0;
  Slot key = kNoSlot;
  std::vector<const Condition*> thresholds;
};

/// Sets the first of some independent Events to the one in which all of them hold.
struct ConjoinStep {
  std::vector<Slot> events;
};

/// The two slots of a sum in twice a double's precision.
struct SumSlots {
  Slot high = kNoSlot;
  Slot low = kNoSlot;
};

/// Multiplies values by the probability of `event`, if there is one.
struct WeighStep {
  struct Term {
    Slot value = kNoSlot;
    /// That of the value, or nothing if each that is not missing counts as 1.
    std::optional<Type> type;
    SumSlots product;
  };
  Slot event = kNoSlot;
  std::vector<Term> terms;
};

/// Leaves one match for each value of `keys`. Its `event` is that any of theirs holds, which are
/// independent, and its `sums` are their totals. They agree in all else that is still needed.
struct FoldStep {
  std::vector<Slot> keys;
  /// A slot by which the matches come in runs that no group crosses, or kNoSlot.
  Slot run = kNoSlot;
  Slot event = kNoSlot;
  std::vector<SumSlots> sums;
  /// A slot that keeps the least or the greatest of its values, which are not texts.
  struct Extreme {
    Slot slot = kNoSlot;
    Type type = Type::kInt;
    bool is_greatest = false;
  };
  std::vector<Extreme> extremes;
  /// Whether it is for one morsel, so that a like step follows for the results of all.
  bool is_partial = false;
};

struct Step;

/// Runs `steps` for each match, and keeps only whether, or when, they have a match.
struct ExistsStep {
  std::vector<Step> steps;
  /// The slot in which the inner matches remember which outer match they extend.
  Slot parent = kNoSlot;
  bool negated = false;
  /// In a lifted plan, the slot in which the steps leave one Event for each outer match.
  Slot event = kNoSlot;
  /// False if no two outer matches have the same inputs.
  bool may_repeat = true;
};

/// One stage of a pipeline. It takes a batch of partial matches, and extends or thins it.
struct Step {
  std::variant<ProbeStep, FetchStep, RangeStep, SearchStep, AssignStep, FilterStep, BetweenStep,
               FrequentKeysStep, ExistsStep, ConjoinStep, WeighStep, FoldStep>
      action;
  SlotSet reads;
  SlotSet writes;
  /// The slots bound before this step that are needed after it.
  std::vector<Slot> carried;
  /// Where a probe or an exists over uncertain tuples puts its formula.
  Slot lineage = kNoSlot;
  /// Whether a match can be extended in more than one way.
  bool multiplies = false;

  /// The action if it is of this kind, or null.
  template <typename Action>
  const Action* As() const {
    return std::get_if<Action>(&action);
  }
  bool is_generator() const { return As<ProbeStep>() || As<RangeStep>() || As<SearchStep>(); }
};

/// How to find the matches of one rule. It points into the rule.
struct Plan {
  std::vector<Step> steps;
  std::size_t slot_count = 0;

  /// A key of the rule by which matches arrive in runs, or kNoSlot. Each group is complete when
  /// this slot changes, so answers can stream and groups need not outgrow the cache.
  Slot run_key = kNoSlot;
  /// Whether threads can share the first step, each taking whole runs.
  bool parallel = false;
  /// The column of the first probe whose runs a morsel must not cut.
  std::optional<std::uint32_t> run_column;
  /// Estimates of the rows that it touches, and of its matches.
  double cost = 0;
  double matches = 0;

  /// A lifted plan leaves one match for each tuple of its rule. These say where its parts are.
  struct Output {
    /// What an aggregate is made from. An expected one has only a total.
    struct Aggregate {
      SumSlots total;
      SumSlots count;
      Slot extreme = kNoSlot;
    };
    std::vector<Slot> keys;
    std::vector<Aggregate> aggregates;
    bool reads_marginals = false;
    Slot event = kNoSlot;
  };
  std::optional<Output> lifted;
};

/// The lineage slots of some steps; a match holds when all their formulas do.
std::vector<Slot> LineageSlots(std::span<const Step> steps);

/// Chooses the order and the indexes of a rule's joins from the statistics in `catalog`.
Plan PlanMatches(const Rule& rule, Catalog catalog);

/// The same, but it may leave out matches whose group the rule would drop.
Plan PlanRule(const Rule& rule, Catalog catalog);

/// A plan for matches that arrive with the `given` slots bound, when the caller sees each only
/// once and in no order. With `may_change`, a relation may grow from one batch to the next.
Plan PlanContinuation(const Rule& rule, const SlotSet& given, bool may_change, Catalog catalog);

}  // namespace mvdb
