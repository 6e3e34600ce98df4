#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "storage/columns/relation.h"

namespace mvdb {

/// Whether no two rows agree in all of `columns`. It is false where the statistics do not tell and
/// the relation has over four million rows, since looking would cost more than most queries do.
bool IsKey(const Relation& relation, std::span<const std::uint32_t> columns, Pager* pager);

/// Whether every row has a value of its own in the column. It reads only the rows that changes have
/// appended, and may be false where they have deleted the repeats.
bool IsUniqueColumn(const Relation& relation, std::uint32_t column, Pager* pager);

using KeyTest = std::function<bool(const Relation&, std::span<const std::uint32_t>)>;

/// `pager` may be null for relations in memory.
inline KeyTest KeyTestWith(Pager* pager) {
  return [pager](const Relation& relation, std::span<const std::uint32_t> columns) {
    return IsKey(relation, columns, pager);
  };
}

}  // namespace mvdb
