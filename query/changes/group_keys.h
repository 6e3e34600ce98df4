#pragma once

#include <optional>
#include <vector>

#include "query/program/program.h"

namespace mvdb {

/// Splits the rows of a stratum into *groups* that can be derived apart from each other. A group is
/// the rows that agree in some columns of the stratum's first relation. Each of those is a key of
/// every rule, a part of a choice's key, and passed on unchanged by a recursion.
///
/// With no such column the whole stratum is one group.
class GroupKeys {
 public:
  GroupKeys(const Stratum& stratum, std::span<const DefinedRelation> definitions);

  std::span<const std::uint32_t> columns() const { return columns_; }

  /// The same without the columns that `is_dropped`, which makes larger groups.
  GroupKeys Without(const std::vector<bool>& is_dropped) const;

  /// The rule that makes the matches of a rule of the first relation: its own, or that of its
  /// coins.
  const Rule& MatchesOf(const Rule& rule) const;

  /// The values of the columns, over the slots of MatchesOf.
  std::vector<Expr> KeysOf(const Rule& rule) const;

  /// The columns that hold them in a relation of the stratum, which may be coins.
  std::vector<std::uint32_t> ColumnsOf(std::size_t place) const;

  /// The stratum's relations, with rules that derive only the groups that the relation numbered
  /// `keys` lists. Rules with a source stay as they are.
  std::vector<DefinedRelation> Restricted(std::uint32_t keys) const;

 private:
  const Expr* KeyOf(const Rule& rule, std::uint32_t column) const;
  bool Separates(const Rule& rule, std::uint32_t column) const;

  Stratum stratum_;
  std::span<const DefinedRelation> definitions_;
  std::vector<std::uint32_t> columns_;
};

/// Whether one of a body's atoms has the slot.
bool IsBoundByAtom(const Body& body, Slot slot);

}  // namespace mvdb
