#include <gtest/gtest.h>

#include <random>

#include "storage/records/delta_pages.h"
#include "storage/records/packed_array.h"
#include "storage/records/record.h"
#include "storage/records/record_bytes.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

TEST(DeltaPages, AreReadAsTheValuesThatTheyWereMadeOf) {
  std::mt19937_64 random(std::mt19937_64::default_seed + 1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (const unsigned step : {1, 2, 7, 1000}) {
    std::vector<Datum> values{-5'000'000'000};
    while (values.size() < 16'000 + step % 100)
      values.push_back(random() % 200 == 0 ? values[0] + static_cast<Datum>(random() % 50'000'000)
                                           : values.back() + static_cast<Datum>(random() % step));
    flatbuffers::FlatBufferBuilder builder;
    ASSERT_TRUE(BuildDeltaPage(builder, values));
    EXPECT_LT(builder.GetSize(), values.size() * 11 / 8);
    const std::shared_ptr<const Record> record =
        MakeVerifiedRecord({Family::kTables}, FinishedBytes(builder));
    const auto* page = flatbuffers::GetRoot<record::Page>(record->bytes().data());
    std::vector<Datum> read(page->count());
    PackedView(page->words()->data(), page->base(), page->bits(), page->has_missing())
        .Unpack(0, read);
    EXPECT_EQ(read, values);

    std::ranges::shuffle(values, random);
    flatbuffers::FlatBufferBuilder other;
    EXPECT_FALSE(BuildDeltaPage(other, values));
  }
}

}  // namespace
}  // namespace mvdb
