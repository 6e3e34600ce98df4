#include "storage/texts/dictionary.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>

#include "base/budget.h"
#include "mvdb/error.h"

namespace mvdb {

std::uint32_t HashText(std::string_view text) {
  return static_cast<std::uint32_t>(XXH3_64bits(text.data(), text.size()));
}

Datum Dictionary::Intern(std::string_view text, std::uint32_t hash) {
  if (texts_.size() * 10 >= slots_.size() * 7) Grow();
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t at = HomeSlot(hash, slots_.size());; at = (at + 1) & mask) {
    Slot& slot = slots_[at];
    if (slot.id_plus_one == 0) {
      texts_.push_back(Keep(text));
      slot = {hash, static_cast<std::uint32_t>(texts_.size())};
      return slot.id_plus_one - 1;
    }
    if (slot.hash == hash && texts_[slot.id_plus_one - 1] == text) return slot.id_plus_one - 1;
  }
}

void Dictionary::Grow() {
  constexpr std::size_t kMostSlots = 1ULL << 32;
  if (slots_.size() == kMostSlots) throw Error(ErrorCode::kLimit, "more than 3 billion texts");
  std::vector<Slot> larger(std::max<std::size_t>(16, slots_.size() * 2));
  for (const Slot& slot : slots_) {
    if (slot.id_plus_one == 0) continue;
    std::size_t at = HomeSlot(slot.hash, larger.size());
    while (larger[at].id_plus_one != 0) at = (at + 1) & (larger.size() - 1);
    larger[at] = slot;
  }
  slots_ = std::move(larger);
}

std::string_view Dictionary::Keep(std::string_view text) {
  constexpr std::size_t kSmallestBlock = 256;
  constexpr std::size_t kLargestBlock = 16 << 20;
  if (blocks_.empty() || free_.size() < text.size()) {
    const std::size_t size =
        std::max(text.size(), std::clamp(block_bytes_, kSmallestBlock, kLargestBlock));
    blocks_.push_back(std::make_unique_for_overwrite<char[]>(size));
    free_ = {blocks_.back().get(), size};
    block_bytes_ += size;
  }
  const std::string_view kept(free_.data(), text.size());
  std::ranges::copy(text, free_.begin());
  free_ = free_.subspan(text.size());
  return kept;
}

std::size_t Dictionary::bytes() const {
  return block_bytes_ + BytesOf(texts_, slots_);
}

Array Dictionary::StoredSlots() const {
  std::vector<Datum> stored(slots_.size());
  std::ranges::transform(slots_, stored.begin(), [](const Slot& slot) {
    return Datum{slot.id_plus_one} << kSlotTagBits | (slot.hash & ((1U << kSlotTagBits) - 1));
  });
  return Array::Of(stored);
}

}  // namespace mvdb
