// Changes to a block of a clustering that is sampled, against the exact answers of a fresh build.

#include <fmt/format.h>

#include <random>

#include "config/tuning.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

constexpr const char* kModel = R"(
    clustering Match(a: int, b: int) [w] from "pairs.csv".
    table Verdict(a: int, b: int, same: bool).
    observe Match(a, b) :- Verdict(a, b, true).
    observe not Match(a, b) :- Verdict(a, b, false).
)";

/// A strip in which each record is paired with the next two is one block, and narrow enough to be
/// exact. Entities have four records.
class LargeBlocks : public testing::Test {
 protected:
  static constexpr int kRecords = 400;

  void SetUp() override {
    tuning.changed_rows = 2000;
    tuning.large_block_records = 100;
    std::string pairs = "a,b,w\n";
    for (int a = 0; a < kRecords; ++a) {
      for (int b = a + 1; b <= a + 2 && b < kRecords; ++b)
        pairs +=
            fmt::format("{},{},{}\n", a, b,
                        (a / 4 == b / 4 ? 2.0 : 0.03) * static_cast<double>(1 + (random_() % 5)));
    }
    Settings sampled;
    sampled.partition_form = "sampled";
    sampled.tolerance = 0.03;
    for (const Workspace* own : {&sampled_, &exact_}) {
      own->Write("pairs.csv", pairs);
      own->Build(kModel, own == &sampled_ ? sampled : Settings());
    }
  }

  void TearDown() override { tuning = {}; }

  std::string RandomStatement(int step) {
    const auto a = static_cast<int>(8 + (random_() % (kRecords - 16)));
    switch (step % 6) {
      case 0:
        return fmt::format("INSERT INTO Verdict VALUES ({0}, {0} + 1, {1})", a, random_() % 2 == 0);
      case 1: return fmt::format("UPDATE Match SET w = 1 / w WHERE a = {}", a);
      case 2:
        return fmt::format("INSERT INTO Match VALUES ({0}, {1}, 6), ({0} + 1, {1}, 0.5)", a,
                           kRecords + step);
      case 3: return fmt::format("DELETE FROM Match WHERE a = {0} AND b = {0} + 1", a);
      case 4: return fmt::format("INSERT INTO Verdict VALUES ({0}, {0} + 3, true)", a);
      default: return "DELETE FROM Verdict WHERE a = (SELECT min(a) FROM Verdict)";
    }
  }

  Workspace sampled_;
  Workspace exact_;
  std::mt19937 random_;
};

TEST_F(LargeBlocks, AreAmendedInPlaceWithIntervalsThatHold) {
  Database sampled(sampled_.db(), {}, OpenMode::kWritable);
  Database exact(exact_.db(), {}, OpenMode::kWritable);
  const std::uint64_t partition = sampled.GetStatus().index.sampled.at(0).id;
  int moved = 0;
  int misses = 0;
  double error = 0;
  for (int step = 0; step < 36; ++step) {
    Answers before = ToAnswers(exact.Query({"Q(a, b) :- Match(a, b)"}));
    const std::string statement = RandomStatement(step);
    exact.Execute(statement);
    sampled.Execute(statement);
    Answers want = ToAnswers(exact.Query({"Q(a, b) :- Match(a, b)"}));
    for (const Answer& answer : sampled_.Open().Query({"Q(a, b) :- Match(a, b)"}).answers) {
      const double p = want[KeyOf(answer.values)];
      const auto [low, high] =
          answer.interval.value_or(std::array{answer.probability, answer.probability});
      ASSERT_NEAR(std::clamp(p, low, high), p, 0.06) << statement << ": " << KeyOf(answer.values);
      if (std::abs(p - before[KeyOf(answer.values)]) < 0.02) continue;
      ++moved;
      misses += p < low - 1e-9 || p > high + 1e-9 ? 1 : 0;
      error += std::abs(p - answer.probability);
    }
  }
  EXPECT_GT(moved, 150);
  EXPECT_LT(misses, moved / 12);
  EXPECT_LT(error / moved, 0.02);
  EXPECT_EQ(sampled.generation(), 1);
  EXPECT_EQ(sampled.GetStatus().index.sampled.at(0).id, partition);
  // Every stored world is still a clustering.
  const Result broken =
      sampled.Query({"Q() :- Match(a, b), Match(b, c), possible Match(a, c), not Match(a, c)"});
  EXPECT_EQ(broken.answers.at(0).probability, 0);
  const std::string count = "Q(expected(count(f))) :- cluster Match(_, f)";
  EXPECT_NEAR(std::get<double>(sampled.Query({count}).answers.at(0).values[0]),
              std::get<double>(exact.Query({count}).answers.at(0).values[0]), 1.5);
}

TEST_F(LargeBlocks, VerdictsThatClashAreRefused) {
  Database sampled(sampled_.db(), {}, OpenMode::kWritable);
  sampled.Execute("INSERT INTO Verdict VALUES (103, 104, true), (104, 105, true)");
  EXPECT_TRUE(Fails([&] { sampled.Execute("INSERT INTO Verdict VALUES (103, 105, false)"); },
                    ErrorCode::kNoPossibleWorld, {"Match(103, 104) is observed true"}));
}

}  // namespace
}  // namespace mvdb::test
