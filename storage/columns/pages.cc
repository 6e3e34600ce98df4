#include "storage/columns/pages.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "base/running/work.h"
#include "mvdb/error.h"
#include "storage/records/delta_pages.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

/// Whether a few of a page's values already need about all of the array's bits.
bool IsTight(const PackedArray& array, std::uint64_t first, std::uint64_t count) {
  constexpr std::uint64_t kSamples = 16;
  std::array<Datum, kSamples> samples{};
  for (std::uint64_t i = 0; i < kSamples; ++i)
    samples[i] = array.view()[first + (i * (count - 1) / (kSamples - 1))];
  return ValueRange::Of(samples).Bits() + 1 >= array.bits;
}

}  // namespace

void BuildPage(flatbuffers::FlatBufferBuilder& builder, const Array& whole, std::uint32_t page) {
  const PackedArray& array = *whole.memory;
  const std::uint64_t first = page * kPageValues;
  const std::uint64_t count = std::min(kPageValues, array.size - first);
  const auto finish = [&](const PackedArray& from, std::uint64_t start) {
    const auto words = builder.CreateVector(from.words.data() + (start * from.bits / 64),
                                            PackedView::WordsFor(count, from.bits));
    builder.Finish(record::CreatePage(builder, from.base, static_cast<std::uint32_t>(count),
                                      static_cast<std::uint8_t>(from.bits), from.has_missing,
                                      words));
  };
  const std::span words =
      std::span(array.words).subspan(first * array.bits / 64, ((count * array.bits) + 63) / 64);
  if (array.has_missing &&
      std::ranges::all_of(words, [](std::uint64_t word) { return word == ~0ULL; }))
    return finish(PackedArray::Blank(count, {.has_missing = true}), 0);
  const bool is_tight = IsTight(array, first, count);
  if (is_tight && (!whole.is_cold || array.bits > 32)) return finish(array, first);

  std::array<Datum, kPageValues> values;
  array.Unpack(first, std::span(values).first(count));
  if (whole.is_cold && BuildDeltaPage(builder, std::span(values).first(count))) return;
  if (is_tight) return finish(array, first);
  finish(PackedArray::Pack(std::span<const Datum>(values.data(), count)), 0);
}

void BuildTextPage(flatbuffers::FlatBufferBuilder& builder,
                   std::span<const std::string_view> texts) {
  constexpr std::size_t kMostBytes = 2'000'000'000;
  std::vector<std::uint32_t> ends;
  std::size_t size = 0;
  for (const std::string_view text : texts) {
    ends.push_back(static_cast<std::uint32_t>(size += text.size()));
  }
  if (size > kMostBytes) {
    throw Error(ErrorCode::kLimit, "1,024 texts in a row take more than 2 GB together");
  }
  std::uint8_t* out = nullptr;
  const auto bytes = builder.CreateUninitializedVector(size, &out);
  for (const std::string_view text : texts) {
    std::memcpy(out, text.data(), text.size());
    out += text.size();
  }
  builder.Finish(record::CreateTextPage(builder, builder.CreateVector(ends), bytes));
}

std::shared_ptr<const PackedArray> LoadArray(const Array& array, const RecordSource& source) {
  std::vector<std::shared_ptr<const Record>> records;
  const auto page_at = [&](std::uint32_t number) {
    return flatbuffers::GetRoot<record::Page>(records[number]->bytes().data());
  };
  ValueRange range;
  for (std::uint32_t number = 0; number < array.page_count(); ++number) {
    const RecordKey key{array.family, array.id, number};
    records.push_back(source.Fetch(key));
    const record::Page* page = page_at(number);
    if (page->count() != std::min(kPageValues, array.size - (number * kPageValues)))
      ThrowCorrupt(key.Describe() + " has the wrong length");
    const __int128_t top =
        __int128_t{page->base()} + (__int128_t{1} << page->bits()) - (page->has_missing() ? 2 : 1);
    range.Include({page->bits() == 64 ? std::numeric_limits<Datum>::min() : page->base(),
                   static_cast<Datum>(std::min<__int128_t>(top, std::numeric_limits<Datum>::max())),
                   page->has_missing()});
    Tick(page->count());
  }
  PackedArray loaded = PackedArray::Blank(array.size, range);
  std::vector<Datum> values;
  for (std::uint32_t number = 0; number < array.page_count(); ++number) {
    const record::Page* page = page_at(number);
    const PackedView view(page->words()->data(), page->base(), page->bits(), page->has_missing());
    values.resize(page->count());
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = view[i];
    loaded.Fill(number * kPageValues, values);
    records[number].reset();
  }
  return std::make_shared<const PackedArray>(std::move(loaded));
}

}  // namespace mvdb
