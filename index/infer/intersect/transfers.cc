#include "index/infer/intersect/transfers.h"

#include <algorithm>
#include <bit>

#include "config/tuning.h"

namespace mvdb {
namespace {

constexpr int kLeastHeight = 3;
/// A wider matrix costs more to multiply than its levels do to walk.
constexpr std::uint32_t kWidestTransfer = 8;

}  // namespace

void Multiply(std::span<const Scaled> rows, const Transfer& transfer,
              std::vector<Scaled>& product) {
  const std::size_t inner = transfer.matrix.size() / transfer.width;
  product.assign(rows.size() / inner * transfer.width, Scaled());
  Tick(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t to = 0; to < transfer.width; ++to)
      product[(i / inner * transfer.width) + to] +=
          rows[i] * transfer.matrix[(i % inner * transfer.width) + to];
  }
}

const Transfer* Transfers::Longest(Address from, Address to) {
  for (int height =
           std::min<int>(std::countr_zero(from), static_cast<int>(std::bit_width(to - from)) - 1);
       height >= kLeastHeight; --height) {
    if (const Transfer* block = Block(from, height)) return block;
  }
  return nullptr;
}

/// Addresses past a chunk's last level hold none, so the upper half of a block may be empty.
const Transfer* Transfers::Block(Address first, int height) {
  if (const auto found = blocks_.find({first, height}); found != blocks_.end())
    return found->second.get();
  const Address end = first + (1ULL << height);
  std::unique_ptr<Transfer> block;
  if (height == kLeastHeight) {
    block = Walk(first, end);
  } else if (const Transfer* lower = Block(first, height - 1);
             lower != nullptr && lower->end >= end) {
    block = std::make_unique<Transfer>(*lower);
  } else if (const Transfer* upper = lower == nullptr ? nullptr : Block(lower->end, height - 1)) {
    block = std::make_unique<Transfer>(Transfer{upper->end, upper->width});
    Multiply(lower->matrix, *upper, block->matrix);
  }
  return blocks_.emplace(std::pair(first, height), std::move(block)).first->second.get();
}

std::unique_ptr<Transfer> Transfers::Walk(Address first, Address end) {
  LevelCursor cursor(*index_, first);
  auto total = std::make_unique<Transfer>();
  Transfer step;
  std::vector<Scaled> product;
  while (cursor.address() < end) {
    const LevelCursor level = cursor;
    cursor.Advance();
    step.width = cursor.width();
    if (std::max(level.width(), step.width) > kWidestTransfer) return nullptr;
    step.matrix.assign(std::size_t{level.width()} * step.width, Scaled());
    for (std::uint32_t offset = 0; offset < level.width(); ++offset) {
      const BddNode bdd_node = level.BddNodeAt(offset);
      for (const auto& [child, mass] : {std::pair(bdd_node.branches.low, bdd_node.low),
                                        std::pair(bdd_node.branches.high, bdd_node.high)}) {
        if (child == Branches::kFalse) continue;
        if (child >= step.width) ThrowCorrupt("a node's child lies past its level");
        step.matrix[(offset * step.width) + child] += mass;
      }
    }
    if (!total->matrix.empty()) Multiply(total->matrix, step, product);
    total->matrix = total->matrix.empty() ? step.matrix : product;
  }
  total->end = cursor.address();
  total->width = cursor.width();
  return total;
}

}  // namespace mvdb
