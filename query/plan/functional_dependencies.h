#pragma once

#include <functional>
#include <vector>

#include "query/plan/plan.h"

namespace mvdb {

/// Says whether every row of a relation has a value of its own in a column.
using UniqueTest = std::function<bool(std::uint32_t relation, std::uint32_t column)>;

/// Which slots determine which others, among the matches of some steps.
class FunctionalDependencies {
 public:
  void Add(const SlotSet& from, const SlotSet& to) { all_.emplace_back(from, to); }
  void Add(const FunctionalDependencies& other) {
    all_.insert(all_.end(), other.all_.begin(), other.all_.end());
  }
  /// A probe says nothing unless it binds its row.
  void Add(const Step& step, Catalog catalog, const UniqueTest& is_unique);

  SlotSet Closure(SlotSet slots) const;
  bool Determine(const SlotSet& slots, const SlotSet& others) const {
    return (others & ~Closure(slots)).none();
  }

 private:
  void AddEquality(Slot slot, const Expr& value);

  std::vector<std::pair<SlotSet, SlotSet>> all_;
};

}  // namespace mvdb
