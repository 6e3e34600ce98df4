#include "tests/support/process.h"

namespace mvdb::test {
namespace {

constexpr const char* kLikely = "uncertain Seen(x: int) [p = 0.9] from 'likely.csv'.";
constexpr const char* kUnlikely = "uncertain Seen(x: int) [p = 0.1] from './unlikely.csv'.";

/// Starts from a database of either format, whose files are gone.
class Rebuilds : public testing::TestWithParam<int>, protected Workspace {
 protected:
  void SetUp() override {
    if (GetParam() == 1)
      return std::filesystem::copy(MVDB_SOURCE_DIR "/tests/storage/format-1-sampled/db", db(),
                                   std::filesystem::copy_options::recursive);
    const std::string likely = Write("likely.csv", "x\n1\n2\n");
    const std::string unlikely = Write("unlikely.csv", "x\n3\n");
    Build(std::string(kLikely) + kUnlikely);
    std::filesystem::remove(likely);
    std::filesystem::remove(unlikely);
  }

  Answers After(const std::string& model, const std::set<std::string>& keep = {}) const {
    rebuild(db(), {.model = Write("new.mv", model), .keep = keep});
    return Ask("Q(x) :- Seen(x)");
  }
};

TEST_P(Rebuilds, StoredRowsFollowTheirSource) {
  const Answers both{{"1", 0.9}, {"2", 0.9}, {"3", 0.1}};
  EXPECT_EQ(After(std::string(kUnlikely) + kLikely), both);
  EXPECT_EQ(After(kLikely), (Answers{{"1", 0.9}, {"2", 0.9}}));
  EXPECT_EQ(After(std::string(kLikely) + kUnlikely), both);
}

TEST_P(Rebuilds, AnotherSourceIsReadOrRefusedByName) {
  const std::string moved = "uncertain Seen(x: int) [p = 0.5] from 'other.csv'.";
  EXPECT_TRUE(Fails([&] { After(moved); }, ErrorCode::kData, {"other.csv", "--keep Seen"}));
  EXPECT_EQ(After(moved, {"Seen"}), (Answers{{"1", 0.5}, {"2", 0.5}}));
  Write("third.csv", "x\n7\n");
  EXPECT_EQ(After("uncertain Seen(x: int) [p = 0.5] from 'third.csv'."), (Answers{{"7", 0.5}}));
}

INSTANTIATE_TEST_SUITE_P(Formats, Rebuilds, testing::Values(1, 2));

TEST(Rebuild, ColumnsWithoutAHeaderGoByPosition) {
  const Workspace workspace;
  workspace.Write("t.csv", "1,2\n");
  workspace.Build("table T(a: int, b: int) from 't.csv' (header = false).");
  rebuild(workspace.db(),
          {.model = workspace.Write("new.mv",
                                    "table T(b: int, a: int) from 't.csv' (header = false).")});
  EXPECT_EQ(workspace.Ask("Q(x, y) :- T(x, y)"), (Answers{{"1, 2", 1}}));
}

}  // namespace
}  // namespace mvdb::test
