#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <vector>

#include "index/stored/index_reader.h"

namespace mvdb {

/// How mass passes through a stretch of levels that no query tests.
struct Transfer {
  /// The level after the stretch, and its width.
  Address end = 0;
  std::uint32_t width = 0;
  /// A row for each node of the stretch's first level.
  std::vector<Scaled> matrix;
};

/// Remembers the transfers of aligned blocks of addresses, as a segment tree does. Answers that
/// each cross a long narrow partition then cost its logarithm. For one thread.
class Transfers {
 public:
  explicit Transfers(IndexReader& index) : index_(&index) {}

  /// The longest block from the level at `from` that ends by the later level `to` of its partition.
  /// Null if that would be short or wide. The result lasts as long as this object.
  const Transfer* Longest(Address from, Address to);

 private:
  const Transfer* Block(Address first, int height);
  std::unique_ptr<Transfer> Walk(Address first, Address end);

  IndexReader* index_;
  boost::unordered_flat_map<std::pair<Address, int>, std::unique_ptr<Transfer>> blocks_;
};

/// `rows` times the transfer's matrix.
void Multiply(std::span<const Scaled> rows, const Transfer& transfer, std::vector<Scaled>& product);

}  // namespace mvdb
