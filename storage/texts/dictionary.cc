#include "storage/texts/dictionary.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "base/running/budget.h"
#include "mvdb/error.h"

namespace mvdb {

std::uint32_t HashText(std::string_view text) {
  return static_cast<std::uint32_t>(XXH3_64bits(text.data(), text.size()));
}

Datum Dictionary::Intern(std::string_view text, std::uint32_t hash) {
  if (texts_.size() * 10 >= slots_.size() * 7) Resize(slots_.size() * 2);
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

void Dictionary::Adopt(std::span<const std::string_view> texts,
                       std::span<const std::uint32_t> hashes, std::shared_ptr<const void> owner) {
  Reserve(texts_.size() + texts.size());
  owners_.push_back(std::move(owner));
  for (std::size_t i = 0; i < texts.size(); ++i) {
    if (i + kLookAhead < texts.size()) Prefetch(hashes[i + kLookAhead]);
    if (texts_.emplace_back(texts[i]) == kTombstone) continue;
    std::size_t at = HomeSlot(hashes[i], slots_.size());
    while (slots_[at].id_plus_one != 0) at = (at + 1) & (slots_.size() - 1);
    slots_[at] = {hashes[i], static_cast<std::uint32_t>(texts_.size())};
  }
}

void Dictionary::Reserve(std::size_t texts) {
  if (texts > texts_.capacity()) texts_.reserve(2 * texts);
  if (texts * 10 >= slots_.size() * 7) Resize(std::bit_ceil((texts * 10 / 7) + 1));
}

std::optional<std::size_t> Dictionary::Forget(const std::vector<bool>& is_used) {
  std::optional<std::size_t> first;
  for (std::size_t id = texts_.size(); id-- > 0;) {
    if (!is_used[id] && std::exchange(texts_[id], kTombstone) != kTombstone) first = id;
  }
  if (!first) return first;
  for (Slot& slot : slots_) {
    if (slot.id_plus_one != 0 && !is_used[slot.id_plus_one - 1]) slot = {};
  }
  Resize(slots_.size());
  return first;
}

void Dictionary::Resize(std::size_t slot_count) {
  constexpr std::size_t kMostSlots = 1ULL << 32;
  if (slot_count > kMostSlots) throw Error(ErrorCode::kLimit, "more than 3 billion texts");
  std::vector<Slot> larger(std::max<std::size_t>(16, slot_count));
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
  text.copy(free_.data(), text.size());
  free_ = free_.subspan(text.size());
  return kept;
}

std::size_t Dictionary::bytes() const {
  return block_bytes_ + BytesOf(texts_, slots_);
}

Array Dictionary::StoredSlots() const {
  // It is fuller than the one in memory. A home slot rises with the hash, so the writes go in
  // order.
  const std::size_t size = (texts_.size() * 6 / 5) + 16;
  PackedArray stored =
      PackedArray::Blank(size, {0, ((std::ssize(texts_) + 1) << kSlotTagBits) - 1});
  std::vector<bool> is_taken(size);
  Tick(slots_.size());
  for (const Slot& slot : slots_) {
    if (slot.id_plus_one == 0) continue;
    std::size_t at = HomeSlot(slot.hash, size);
    while (is_taken[at]) at = at + 1 == size ? 0 : at + 1;
    is_taken[at] = true;
    stored.Set(at,
               Datum{slot.id_plus_one} << kSlotTagBits | (slot.hash & ((1U << kSlotTagBits) - 1)));
  }
  return Array::Hold(std::move(stored));
}

}  // namespace mvdb
