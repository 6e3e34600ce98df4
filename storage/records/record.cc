#include "storage/records/record.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "mvdb/error.h"
#include "storage/records/delta_pages.h"
#include "storage/records/packed_array.h"
#include "storage/records/record_bytes.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

class HeapRecord final : public Record {
 public:
  explicit HeapRecord(std::string_view bytes)
      : size_(bytes.size()), data_(std::make_unique_for_overwrite<std::byte[]>(size_)) {
    std::memcpy(data_.get(), bytes.data(), size_);
  }

  std::span<const std::byte> bytes() const override { return {data_.get(), size_}; }

 private:
  std::size_t size_;
  std::unique_ptr<std::byte[]> data_;
};

// The FlatBuffers verifier checks offsets. These check the numbers that readers index with.

bool AreSoundJumps(const record::Page& page) {
  const std::span places(page.jump_places()->data(), page.jump_places()->size());
  return page.bits() <= 32 && page.delta_bits() <= 32 && page.count() <= 1U << 16 &&
         page.words()->size() >= PackedView::WordsFor(page.count(), page.delta_bits()) &&
         page.jump_offsets() != nullptr && page.jump_offsets()->size() == places.size() &&
         !places.empty() && places[0] == 0 && std::ranges::is_sorted(places) &&
         places.back() < page.count();
}

bool IsSound(const record::Page& page) {
  if (page.jump_places() != nullptr) return AreSoundJumps(page);
  return PackedView::IsWidth(page.bits()) &&
         page.words()->size() >= PackedView::WordsFor(page.count(), page.bits());
}

bool IsSound(const record::TextPage& page) {
  const std::span ends(page.ends()->data(), page.ends()->size());
  return !ends.empty() && std::ranges::is_sorted(ends) && ends.back() == page.bytes()->size();
}

bool IsSound(const record::LevelChunk& chunk) {
  const std::span positions(chunk.positions()->data(), chunk.positions()->size());
  std::uint32_t previous_end = 0;
  for (const record::Level* level : *chunk.levels()) {
    if (level->end() <= previous_end) return false;
    previous_end = level->end();
  }
  return !positions.empty() && previous_end == positions.size() &&
         std::ranges::max(positions) < positions.size();
}

bool IsSound(const record::NodeChunk& chunk) {
  return chunk.nodes()->size() > 0;
}

bool IsSound(const record::TreeChunk& chunk) {
  std::uint32_t axis = 0;
  std::uint32_t value = 0;
  for (const record::Potential* potential : *chunk.potentials()) {
    if (potential->axis_end() < axis || potential->axis_end() > chunk.axes()->size()) return false;
    double entries = 1;
    for (; axis < potential->axis_end(); ++axis) entries *= chunk.axes()->Get(axis)->size();
    if (entries == 0 || value + entries != potential->value_end()) return false;
    value = potential->value_end();
  }
  record::Clique last;
  for (const record::Clique* clique : *chunk.cliques()) {
    if (clique->parent() < 0 || clique->potential_end() < last.potential_end() ||
        clique->tuple_end() < last.tuple_end())
      return false;
    last = *clique;
  }
  const auto is_weight = [](double entry) { return entry >= 0 && std::isfinite(entry); };
  return chunk.cliques()->size() > 0 && last.potential_end() == chunk.potentials()->size() &&
         last.tuple_end() == chunk.tuples()->size() && value == chunk.values()->size() &&
         (chunk.scales()->size() == 0 || chunk.scales()->size() == value) &&
         std::all_of(chunk.values()->begin(), chunk.values()->end(), is_weight);
}

bool IsSound(const record::Manifest& /*manifest*/) {
  return true;
}

template <typename Root>
bool Verify(std::span<const std::byte> bytes) {
  constexpr flatbuffers::uoffset_t kMaxDepth = 16;
  constexpr flatbuffers::uoffset_t kMaxTables = 1U << 30;
  if (bytes.size() >= FLATBUFFERS_MAX_BUFFER_SIZE) return false;
  flatbuffers::Verifier verifier(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size(),
                                 kMaxDepth, kMaxTables);
  return verifier.VerifyBuffer<Root>(nullptr) && IsSound(*flatbuffers::GetRoot<Root>(bytes.data()));
}

bool Verify(const RecordKey& key, std::span<const std::byte> bytes) {
  switch (key.family) {
    case Family::kMetadata: return Verify<record::Manifest>(bytes);
    case Family::kTables:
    case Family::kInterBdd: return Verify<record::Page>(bytes);
    case Family::kTexts: return Verify<record::TextPage>(bytes);
    case Family::kIntraBdd: return Verify<record::LevelChunk>(bytes);
    case Family::kNodes:
      return key.array == kTreeRecords ? Verify<record::TreeChunk>(bytes)
                                       : Verify<record::NodeChunk>(bytes);
  }
  return false;
}

}  // namespace

std::string RecordKey::Encode() const {
  const std::uint64_t word = __builtin_bswap64(static_cast<std::uint64_t>(array) << 32 | number);
  return {reinterpret_cast<const char*>(&word), sizeof word};
}

RecordKey RecordKey::Decode(Family family, std::string_view bytes) {
  std::uint64_t word = 0;
  if (bytes.size() != sizeof word) ThrowCorrupt("a key has the wrong length");
  std::memcpy(&word, bytes.data(), sizeof word);
  word = __builtin_bswap64(word);
  return {family, static_cast<std::uint32_t>(word >> 32), static_cast<std::uint32_t>(word)};
}

std::string RecordKey::Describe() const {
  return fmt::format("record {}.{} of {}", array, number,
                     kFamilyNames.at(static_cast<std::size_t>(family)));
}

std::shared_ptr<const Record> MakeVerifiedRecord(const RecordKey& key, std::string_view bytes) {
  auto record = std::make_shared<HeapRecord>(bytes);
  if (!Verify(key, record->bytes())) ThrowCorrupt(key.Describe() + " is malformed");
  if (key.family != Family::kTables) return record;
  const auto* page = flatbuffers::GetRoot<record::Page>(record->bytes().data());
  if (page->jump_places() == nullptr) return record;
  flatbuffers::FlatBufferBuilder builder((std::size_t{page->count()} * page->bits() / 8) + 256);
  DecodeDeltaPage(*page, builder);
  return std::make_shared<HeapRecord>(FinishedBytes(builder));
}

void ThrowCorrupt(const std::string& what) {
  throw Error(ErrorCode::kCorrupt,
              fmt::format("the database is damaged: {}; restore it or build it again", what));
}

}  // namespace mvdb
