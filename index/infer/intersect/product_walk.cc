#include "index/infer/intersect/product_walk.h"

#include <algorithm>

namespace mvdb {

LevelCursor* ProductWalk::Find(PartitionId partition) {
  const auto found = std::ranges::find(open_, partition, &OpenPartition::partition);
  return found == open_.end() ? nullptr : &found->cursor;
}

LevelCursor& ProductWalk::Open(Location location) {
  open_.push_back({location.partition, LevelCursor(*index_, location.address)});
  auto states = static_cast<double>(query_width_);
  for (const OpenPartition& open : open_) states *= open.cursor.width();
  CheckSize(states);
  return open_.back().cursor;
}

void ProductWalk::CheckSize(double states) const {
  if (states > static_cast<double>(budget_->nodes().amount)) throw ObddTooLarge(false);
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
    const std::optional<PartitionId> tree =
        index_->has_trees() ? index_->PartitionOf(variable) : std::nullopt;
    const Mass prior =
        tree ? index_->Open(*tree, *budget_)->Marginal(variable) : variables_->Prior(variable);
    forks_.assign(1, {{0, 0}, prior.no, prior.yes});
    return digits;
  }

  if (cursor->variable() != variable) ThrowCorrupt("InterBdd and IntraBdd disagree");
  forks_.resize(cursor->width());
  for (std::uint32_t place = 0; place < forks_.size(); ++place)
    forks_[place] = cursor->ForkAt(place);
  nodes_visited_ += forks_.size();
  if (closes) {
    open_.erase(own);
  } else {
    cursor->Advance();
    digits.next_width = cursor->width();
  }
  for (Fork& fork : forks_) {
    for (std::uint32_t* place : {&fork.branches.low, &fork.branches.high}) {
      if (*place == Branches::kFalse) continue;
      if (closes) *place = 0;
      if (*place >= digits.next_width) ThrowCorrupt("a node's child lies past its level");
    }
  }
  return digits;
}

}  // namespace mvdb
