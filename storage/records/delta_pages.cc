#include "storage/records/delta_pages.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <vector>

#include "storage/records/packed_array.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

constexpr std::uint64_t kJumpBits = 48;

/// The width that takes the fewest bits, and their number. It goes by a sample.
std::pair<unsigned, double> BestWidth(std::span<const Datum> values) {
  constexpr std::size_t kStride = 31;
  std::array<std::uint64_t, 65> widths{};
  std::uint64_t count = 0;
  for (std::size_t i = 1; i < values.size(); i += kStride, ++count)
    ++widths.at(std::bit_width(static_cast<std::uint64_t>(values[i]) -
                               static_cast<std::uint64_t>(values[i - 1])));
  std::pair<unsigned, double> best{0, kJumpBits};
  std::uint64_t wider = count;
  for (unsigned width = 0; width < 32; ++width) {
    wider -= widths.at(width);
    const double bits =
        width + (static_cast<double>(kJumpBits * wider) / static_cast<double>(count));
    if (bits < best.second) best = {width, bits};
  }
  return best;
}

}  // namespace

bool BuildDeltaPage(flatbuffers::FlatBufferBuilder& builder, std::span<const Datum> values) {
  constexpr std::size_t kFewestValues = 1024;
  constexpr double kMostShare = 0.75;
  if (values.size() < kFewestValues) return false;
  const auto [width, bits] = BestWidth(values);
  const ValueRange range = ValueRange::Of(values);
  if (range.has_missing || range.Bits() > 32 || bits > kMostShare * range.Bits()) return false;
  std::vector<std::uint32_t> deltas(values.size());
  std::vector<std::uint16_t> places{0};
  std::vector<std::uint32_t> offsets{static_cast<std::uint32_t>(values[0] - range.min)};
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (const auto delta = static_cast<std::uint64_t>(values[i] - values[i - 1]);
        delta >> width == 0) {
      deltas[i] = static_cast<std::uint32_t>(delta);
    } else {
      places.push_back(static_cast<std::uint16_t>(i));
      offsets.push_back(static_cast<std::uint32_t>(values[i] - range.min));
    }
  }
  const PackedArray packed = PackedArray::Pack(deltas, {0, (Datum{1} << width) - 1});
  builder.Finish(
      record::CreatePageDirect(builder, range.min, static_cast<std::uint32_t>(values.size()),
                               static_cast<std::uint8_t>(range.Bits()), false, &packed.words,
                               static_cast<std::uint8_t>(width), &places, &offsets));
  return true;
}

void DecodeDeltaPage(const record::Page& page, flatbuffers::FlatBufferBuilder& builder) {
  std::vector<Datum> offsets(page.count());
  PackedView(page.words()->data(), 0, page.delta_bits(), false).Unpack(0, offsets);
  const Datum mask = (Datum{1} << page.bits()) - 1;
  for (std::uint32_t jump = 0; jump < page.jump_places()->size(); ++jump) {
    const std::size_t end =
        jump + 1 < page.jump_places()->size() ? page.jump_places()->Get(jump + 1) : offsets.size();
    Datum sum = page.jump_offsets()->Get(jump);
    for (std::size_t i = page.jump_places()->Get(jump); i < end; ++i)
      offsets[i] = (sum += offsets[i]) & mask;
  }
  const PackedArray plain = PackedArray::Pack(offsets, {0, mask});
  builder.Finish(record::CreatePageDirect(builder, page.base(), page.count(), page.bits(), false,
                                          &plain.words));
}

}  // namespace mvdb
