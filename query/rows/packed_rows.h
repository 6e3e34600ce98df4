#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <span>
#include <vector>

#include "query/expressions/context.h"
#include "storage/columns/packed_pieces.h"

namespace mvdb {

/// Gathers weights as indexes in a dictionary, for as long as few are distinct.
class PackedWeights {
 public:
  void Append(std::span<const Datum> weights);
  std::vector<Datum> TakeValues();
  void MoveInto(Relation& relation);

 private:
  void DropDictionary();

  PackedPieces cells_;
  bool has_dictionary_ = true;
  std::vector<Datum> dictionary_;
  boost::unordered_flat_map<Datum, Datum> indexes_;
};

/// Rows without tags, in a fraction of the memory.
class PackedRows {
 public:
  std::size_t size() const { return size_; }

  /// Moves `rows` to the end.
  void Append(Rows& rows);
  /// Moves all to the front of `rows`.
  void UnpackBefore(Rows& rows);

  /// Indexes these rows and then `rest`, which together are sorted and distinct.
  Relation MakeRelation(const Relation& schema, Rows rest, unsigned threads) &&;

 private:
  std::vector<PackedPieces> columns_;
  PackedWeights weights_;
  PackedPieces lineage_;
  std::size_t size_ = 0;
};

/// Indexes rows that are sorted and distinct.
Relation MakeRelation(const Relation& schema, Rows rows, unsigned threads);

}  // namespace mvdb
