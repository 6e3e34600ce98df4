#include "storage/texts/trigram_filter.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/running/work.h"

namespace mvdb {
namespace {

constexpr std::uint32_t kGroupTexts = 16;
constexpr std::uint32_t kWordTexts = 64 * kGroupTexts;
constexpr unsigned kBucketBits = 10;
constexpr std::size_t kBuckets = 1U << kBucketBits;

/// A group with more text than this would set most buckets, so it is marked in all unread.
constexpr std::size_t kSaturatedBytes = 640;

template <typename Visit>
void ForEachBucket(std::string_view text, Visit visit) {
  std::uint32_t window = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    window = (window | static_cast<unsigned char>(text[i])) << 8;
    if (i >= 2) visit(((window >> 8) * 0x9e37'79b1U) >> (32 - kBucketBits));
  }
}

template <typename Element>
std::span<const Element> Slice(std::span<const Element> all, std::size_t begin, std::size_t most) {
  return all.subspan(begin, std::min(most, all.size() - begin));
}

}  // namespace

Array BuildTrigramFilter(std::span<const std::string_view> texts) {
  const std::size_t words = (texts.size() + kWordTexts - 1) / kWordTexts;
  std::vector<Datum> filter(kBuckets * words);
  for (std::size_t word = 0; word < words; ++word) {
    const auto block = Slice(texts, word * kWordTexts, kWordTexts);
    Tick(block.size());
    std::array<std::uint64_t, kBuckets> buckets{};
    std::uint64_t saturated = 0;
    for (std::size_t first = 0; first < block.size(); first += kGroupTexts) {
      const auto group = Slice(block, first, kGroupTexts);
      const std::uint64_t bit = 1ULL << (first / kGroupTexts);
      std::size_t bytes = 0;
      for (const std::string_view text : group) bytes += text.size();
      if (bytes > kSaturatedBytes) {
        saturated |= bit;
        continue;
      }
      for (const std::string_view text : group) {
        ForEachBucket(text, [&](std::uint32_t bucket) { buckets[bucket] |= bit; });
      }
    }
    for (std::size_t bucket = 0; bucket < kBuckets; ++bucket) {
      filter[(bucket * words) + word] = static_cast<Datum>(buckets[bucket] | saturated);
    }
  }
  Array stored = Array::Of(filter);
  stored.is_cold = true;
  return stored;
}

std::vector<IndexRange> SearchTrigramFilter(ArrayReader filter, std::span<const std::string> pieces,
                                            IndexRange within) {
  if (within.begin >= within.end) return {};
  std::array<bool, kBuckets> wanted{};
  for (const std::string& piece : pieces) {
    ForEachBucket(piece, [&](std::uint32_t bucket) { wanted[bucket] = true; });
  }
  const std::size_t words = filter.size() / kBuckets;
  const std::uint32_t first_word = within.begin / kWordTexts;
  std::vector<std::uint64_t> groups(((within.end - 1) / kWordTexts) + 1 - first_word, ~0ULL);
  for (std::size_t bucket = 0; bucket < kBuckets; ++bucket) {
    if (!wanted[bucket]) continue;
    for (std::size_t i = 0; i < groups.size(); ++i) {
      groups[i] &= static_cast<std::uint64_t>(filter[(bucket * words) + first_word + i]);
    }
  }

  std::vector<IndexRange> ranges;
  for (std::uint32_t i = 0; i < groups.size(); ++i) {
    for (std::uint64_t bits = groups[i]; bits != 0; bits &= bits - 1) {
      const std::uint32_t first =
          ((first_word + i) * kWordTexts) +
          (static_cast<std::uint32_t>(std::countr_zero(bits)) * kGroupTexts);
      const IndexRange range{std::max(first, within.begin),
                             std::min(first + kGroupTexts, within.end)};
      if (range.begin >= range.end) continue;
      if (!ranges.empty() && ranges.back().end == range.begin) {
        ranges.back().end = range.end;
      } else {
        ranges.push_back(range);
      }
    }
  }
  return ranges;
}

}  // namespace mvdb
