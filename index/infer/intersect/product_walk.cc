#include "index/infer/intersect/product_walk.h"

#include <algorithm>

#include "index/kinds/open_partition.h"

namespace mvdb {

LevelCursor* ProductWalk::Find(PartitionId partition) {
  const auto found = std::ranges::find(open_, partition, &OpenDigit::partition);
  return found == open_.end() ? nullptr : &found->cursor;
}

ProductWalk::Digits ProductWalk::TakeLevel(LevelCursor* cursor, VariableId variable, bool closes) {
  Digits digits;
  auto own = open_.end();
  for (auto open = open_.begin(); open != open_.end(); ++open) {
    if (&open->cursor == cursor) {
      own = open;
    } else {
      (own == open_.end() ? digits.before : digits.after) *= open->cursor.width();
    }
  }
  if (cursor == nullptr) {
    const Mass prior = MarginalOf(variable, *index_, *variables_, *budget_);
    bdd_nodes_.assign(1, {{0, 0}, prior.no, prior.yes});
    return digits;
  }

  if (cursor->variable() != variable) ThrowCorrupt("InterBdd and IntraBdd disagree");
  bdd_nodes_.resize(cursor->width());
  for (std::uint32_t offset = 0; offset < bdd_nodes_.size(); ++offset)
    bdd_nodes_[offset] = cursor->BddNodeAt(offset);
  nodes_visited_ += bdd_nodes_.size();
  if (closes) {
    open_.erase(own);
  } else {
    cursor->Advance();
    digits.next_width = cursor->width();
  }
  for (BddNode& bdd_node : bdd_nodes_) {
    for (std::uint32_t* offset : {&bdd_node.branches.low, &bdd_node.branches.high}) {
      if (*offset == Branches::kFalse) continue;
      if (closes) *offset = 0;
      if (*offset >= digits.next_width) ThrowCorrupt("a node's child lies past its level");
    }
  }
  return digits;
}

}  // namespace mvdb
