#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <numeric>
#include <random>
#include <set>

#include "storage/columns/counting_sort.h"
#include "storage/columns/packed_pieces.h"
#include "storage/columns/row_sort.h"
#include "storage/generations/generation.h"
#include "storage/sources/delimited/record_scanner.h"
#include "storage/sources/rows/number_cell.h"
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

TEST(PackedArrays, UnpackAnyStretchOfEveryWidth) {
  std::mt19937_64 random(2);
  for (unsigned bits = 1; bits <= 40; ++bits) {
    std::vector<Datum> values(std::array{64U, 141U, 192U}[bits % 3]);
    for (Datum& value : values) value = static_cast<Datum>(random()) >> (64 - bits);
    const PackedArray packed = PackedArray::Pack(values);
    for (const std::size_t first : {0U, 1U, 7U, 8U, 61U}) {
      for (const std::size_t count : {std::size_t{0}, std::size_t{3}, values.size() - first}) {
        std::vector<Datum> stretch(count);
        packed.Unpack(first, stretch);
        EXPECT_TRUE(std::ranges::equal(stretch, std::span(values).subspan(first, count)))
            << bits << " bits from " << first;
      }
    }
  }
}

TEST(PackedArrays, JoinPiecesOfAnySizeAndWidth) {
  std::mt19937_64 random(3);
  for (const unsigned widest : {1U, 23U, 56U, 64U}) {
    PackedPieces pieces;
    std::vector<Datum> all;
    for (const std::size_t size : {5U, 0U, 2043U, 64U, 1U, 5000U, 77U}) {
      const auto bits = static_cast<unsigned>(1 + (random() % widest));
      std::vector<Datum> values(size);
      for (Datum& value : values)
        value = size == 64 ? kMissing : static_cast<Datum>(random()) >> (64 - bits);
      pieces.Append(values);
      all.insert(all.end(), values.begin(), values.end());
    }
    std::vector<Datum> joined(all.size());
    PackedPieces(pieces).TakePacked().Unpack(0, joined);
    EXPECT_EQ(joined, all) << widest;
    EXPECT_EQ(pieces.TakeValues(), all) << widest;
  }
}

TEST(RecordScanning, FindsFieldsOfAnyLengthWhereverTheyFall) {
  std::mt19937_64 random(4);
  std::vector<std::vector<std::string>> records(3000);
  std::string text;
  for (std::vector<std::string>& record : records) {
    record.resize(2 + (random() % 4));
    for (std::string& field : record) {
      field.assign(random() % (random() % 4 == 0 ? 40 : 6), 'x');
      switch (random() % 8) {
        case 0:
          text += " \"" + field + ",\n\"\"\"";
          field += ",\n\"";
          break;
        case 1: text += field += "5\" disk"; break;
        default: text += field;
      }
      text += &field != &record.back() ? "," : std::array{"\n", "\r\n", "\r"}[random() % 3];
    }
  }
  RecordScanner scanner(text, {});
  for (const std::vector<std::string>& record : records) {
    ASSERT_TRUE(scanner.Next());
    ASSERT_TRUE(std::ranges::equal(scanner.fields(), record)) << scanner.raw();
    ASSERT_FALSE(scanner.fault());
  }
  EXPECT_FALSE(scanner.Next());
}

std::vector<Row> StableOrder(const Columns& columns) {
  std::vector<Row> order(columns[0].size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](Row a, Row b) { return CompareRows(columns, a, b) < 0; });
  return order;
}

TEST(Sorting, ByCountingIsStableForFewKeysAndMany) {
  std::mt19937_64 random(4);
  for (const std::size_t keys : {7U, 65'536U, 81'919U, 81'920U, 300'000U}) {
    Columns columns{std::vector<Datum>(40'000)};
    for (Datum& value : columns[0])
      value = random() % 50 == 0 ? kMissing : static_cast<Datum>(random() % keys) - 3;
    const RowsByKey sorted = CountingSort(PackedArray::Pack(columns[0]), -3, keys);
    ASSERT_EQ(sorted.rows, StableOrder(columns)) << keys;
    Gather(columns[0], sorted.rows);
    for (std::size_t key = 0; key <= keys; ++key) {
      ASSERT_EQ(
          sorted.starts[key],
          std::ranges::lower_bound(columns[0], static_cast<Datum>(key) - 3) - columns[0].begin());
    }
    const RowsByKey again = CountingSort(PackedArray::Pack(columns[0]), -3, keys);
    EXPECT_TRUE(again.rows.empty());
    EXPECT_EQ(again.starts, sorted.starts);
  }
}

TEST(Sorting, IsStableWhicheverColumnIsInOrderAlready) {
  std::mt19937_64 random(5);
  for (const unsigned shift : {0U, 12U, 28U, 52U}) {
    for (std::size_t ordered = 0; ordered <= 3; ++ordered) {
      Columns columns(3, std::vector<Datum>(9000));
      for (std::vector<Datum>& column : columns) {
        for (Datum& value : column)
          value = static_cast<Datum>(((random() % 60) << shift) + (random() % 4));
      }
      if (ordered < 3) std::ranges::sort(columns[ordered]);
      const std::vector<Row> order = StableOrder(columns);
      ASSERT_EQ(SortedOrder(columns), order) << shift << " " << ordered;
      Columns want = columns;
      std::vector<Row> distinct;
      std::ranges::unique_copy(order, std::back_inserter(distinct),
                               [&](Row a, Row b) { return CompareRows(columns, a, b) == 0; });
      for (std::vector<Datum>& column : want) Gather(column, distinct);
      SortDistinct(columns);
      EXPECT_EQ(columns, want) << shift << " " << ordered;
    }
  }
}

TEST(NumberCells, TheQuickWaysAgreeWithTheGeneralOne) {
  std::mt19937_64 random(6);
  constexpr std::string_view kOdd{"/:. -e\0\xb0\xff", 9};
  for (int trial = 0; trial < 20'000; ++trial) {
    std::string cell(1 + (random() % 18), '0');
    for (char& c : cell) c = static_cast<char>('0' + (random() % 10));
    Datum value = 0;
    ASSERT_TRUE(ReadPlainInteger(cell, value)) << cell;
    ASSERT_EQ(value, std::stoll(cell));
    const std::size_t place = random() % cell.size();
    cell[place] = kOdd[random() % kOdd.size()];
    ASSERT_FALSE(ReadPlainInteger(cell, value)) << cell;
    cell[place] = '.';
    if (trial % 2 == 0) cell.insert(0, "-");
    for (const char decimal : {'\0', '.', ','}) {
      // Only the general way trims.
      const NumberCell quick = ReadNumber(cell, Type::kFloat, decimal);
      const NumberCell general = ReadNumber(cell + " ", Type::kFloat, decimal);
      ASSERT_EQ(std::tie(quick.value, quick.notation, quick.fault),
                std::tie(general.value, general.notation, general.fault))
          << cell;
    }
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
