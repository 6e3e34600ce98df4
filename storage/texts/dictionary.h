#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "storage/texts/texts.h"

namespace mvdb {

/// The hash that places a text in a dictionary, in memory and as stored.
std::uint32_t HashText(std::string_view text);

/// The slot at which a hash's linear probing starts, among `slot_count`.
inline std::size_t HomeSlot(std::uint32_t hash, std::size_t slot_count) {
  return static_cast<std::size_t>((static_cast<std::uint64_t>(hash) * slot_count) >> 32);
}

/// A stored slot holds a text's number plus one, then this many low bits of its hash, which spare
/// most probes a read of the wrong text. 0 is an empty slot.
inline constexpr unsigned kSlotTagBits = 6;

/// Stands for a text that is gone, whose number is not given out again. It is not UTF-8.
inline constexpr std::string_view kTombstone = "\xff";

/// Texts in memory, numbered from 0 in the order in which they were first seen. Several threads
/// may call `Text` at once while none calls `Intern`.
class Dictionary final : public Texts {
 public:
  std::string_view Text(Datum id) override { return texts_[static_cast<std::size_t>(id)]; }
  Datum Intern(std::string_view text) override { return Intern(text, HashText(text)); }

  Datum Intern(std::string_view text, std::uint32_t hash);

  /// Gives `texts`, which are distinct, the next numbers. They stay where they are, which `owner`
  /// keeps.
  void Adopt(std::span<const std::string_view> texts, std::span<const std::uint32_t> hashes,
             std::shared_ptr<const void> owner);
  void Reserve(std::size_t texts);
  /// Makes tombstones of the texts that are not used, and returns the first that was none before.
  std::optional<std::size_t> Forget(const std::vector<bool>& is_used);

  /// Starts loading the slot that `Intern` will read for this hash.
  void Prefetch(std::uint32_t hash) const {
    __builtin_prefetch(slots_.data() + HomeSlot(hash, slots_.size()));
  }

  std::span<const std::string_view> texts() const { return texts_; }
  std::size_t bytes() const;

  /// The hash table in its stored form.
  Array StoredSlots() const;

 private:
  struct Slot {
    std::uint32_t hash = 0;
    std::uint32_t id_plus_one = 0;
  };

  void Resize(std::size_t slot_count);
  std::string_view Keep(std::string_view text);

  std::vector<std::string_view> texts_;
  std::vector<Slot> slots_;
  std::vector<std::unique_ptr<char[]>> blocks_;
  std::vector<std::shared_ptr<const void>> owners_;
  std::span<char> free_;
  std::size_t block_bytes_ = 0;
};

}  // namespace mvdb
