#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <random>
#include <set>

#include "storage/columns/row_sort.h"
#include "storage/generations/generation.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

TEST(PackedArrays, KeepValuesOfEveryWidth) {
  std::mt19937_64 random(1);
  for (unsigned bits = 1; bits <= 64; ++bits) {
    std::vector<Datum> values(200);
    for (Datum& value : values)
      value = bits % 2 == 0 && random() % 9 == 0 ? kMissing
                                                 : static_cast<Datum>(random()) >> (64 - bits);
    const PackedArray packed = PackedArray::Pack(values);
    for (std::size_t i = 0; i < values.size(); ++i) ASSERT_EQ(packed.view()[i], values[i]) << bits;
  }
}

TEST(Sorting, AgreesWithASetForNarrowAndWideRows) {
  std::mt19937_64 random(2);
  for (const unsigned bits : {3U, 20U, 30U, 64U}) {
    Columns columns(3);
    std::set<std::vector<Datum>> expected;
    for (int row = 0; row < 9000; ++row) {
      for (std::vector<Datum>& column : columns)
        column.push_back((static_cast<Datum>(random()) >> 59) * (Datum{1} << (bits - 3) >> 2));
      expected.insert({columns[0].back(), columns[1].back(), columns[2].back()});
    }
    SortDistinct(columns);
    ASSERT_EQ(columns[0].size(), expected.size());
    std::size_t row = 0;
    for (const std::vector<Datum>& want : expected) {
      ASSERT_EQ((std::vector{columns[0][row], columns[1][row], columns[2][row]}), want);
      ++row;
    }
  }
}

class Stored : public testing::Test, protected Workspace {
 protected:
  void SetUp() override {
    Build("uncertain R(x) [0.25] :- 1 <= x <= 20000. view Next(x) [3] :- R(x), R(x + 1).");
  }
};

TEST_F(Stored, EvictionStaysInBudgetAndSparesHeldRecords) {
  const auto hot = std::make_shared<HotTier>(320 << 10);
  const Generation generation(db(), hot);
  const auto held = generation.Fetch({Family::kNodes, 0, 0});
  ASSERT_TRUE(held->mapped());
  for (std::uint32_t i = 0; i < 100; ++i) {
    generation.Fetch({Family::kNodes, 0, 1 + (i / 10)});
    ASSERT_LE(hot->stats().mapped_bytes, 320 << 10);
  }
  EXPECT_GT(hot->stats().evictions, 0);
  EXPECT_EQ(generation.Fetch({Family::kNodes, 0, 0}), held);
  EXPECT_TRUE(
      std::ranges::equal(held->bytes(), generation.FetchCold({Family::kNodes, 0, 0})->bytes()));
}

TEST_F(Stored, TheHotTierCannotBeDamagedAndRefillsWhenDropped) {
  const auto hot = std::make_shared<HotTier>(1 << 20);
  const Generation generation(db(), hot);
  const RecordKey key{Family::kNodes, 0, 0};
  const std::span<const std::byte> bytes = generation.Fetch(key)->bytes();
  // Only a privileged process can reach the file behind a mapping, and even it cannot change it.
  const std::string file =
      fmt::format("/proc/self/map_files/{:x}-{:x}", reinterpret_cast<std::uintptr_t>(bytes.data()),
                  reinterpret_cast<std::uintptr_t>(bytes.data()) + hot->stats().mapped_bytes);
  const File opened(open(file.c_str(), O_WRONLY), file);
  EXPECT_EQ(write(opened.descriptor(), "x", 1), -1);
  EXPECT_EQ(ftruncate(opened.descriptor(), 0), -1);
  EXPECT_TRUE(std::ranges::equal(bytes, generation.FetchCold(key)->bytes()));

  hot->Forget(0);
  EXPECT_EQ(hot->stats().mapped_bytes, 0);
  EXPECT_TRUE(generation.Fetch(key)->mapped());
}

TEST_F(Stored, AnOldGenerationLastsAsLongAsItsReader) {
  {
    const Database reader(db());
    rebuild(db());
    rebuild(db());
    EXPECT_TRUE(std::filesystem::exists(Path("db/generation-000001")));
    EXPECT_FALSE(std::filesystem::exists(Path("db/generation-000002")));
    EXPECT_EQ(reader.Query({"Q() :- R(5)"}).generation, 1);
  }
  EXPECT_FALSE(std::filesystem::exists(Path("db/generation-000001")));
}

}  // namespace
}  // namespace mvdb::test
