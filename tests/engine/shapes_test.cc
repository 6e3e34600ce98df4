#include <fmt/core.h>

#include <cmath>

#include "engine/answering/query_execution.h"
#include "storage/changes/change_log.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

std::string Chain(int length) {
  return fmt::format("uncertain R(x) [0.25] :- 1 <= x <= {}. view Next(x) [3] :- R(x), R(x + 1).",
                     length);
}

std::string Grid(int width, int length) {
  return fmt::format(
      "uncertain R(x, y) [0.25] :- 1 <= x <= {}, 1 <= y <= {}. view Down(x, y) [3] :- R(x, y), R(x "
      "+ 1, y). "
      "view Right(x, y) [3] :- R(x, y), R(x, y + 1).",
      width, length);
}

std::string Square(int side) {
  return fmt::format(
      "uncertain R(x) [0.1] :- 1 <= x <= {}. uncertain T(x) [0.1] :- possible R(x). "
      "uncertain S(x, y) [0.1] :- possible R(x), possible R(y).",
      side);
}

class Shapes : public testing::Test, protected Workspace {
 protected:
  struct Cost {
    std::uint64_t nodes;
    std::size_t records;
  };

  Cost CostOf(const std::string& query) const {
    const Settings settings;
    const Request request{query};
    const QueryPreparer preparer(OpenSnapshot(db(), nullptr), settings);
    QueryExecution execution(preparer, settings, request);
    execution.ForEachAnswer([](Answer&) {});
    return {execution.nodes_visited(), execution.records_read()};
  }

  IndexInfo Index() const { return Database(db()).GetStatus().index; }
};

TEST_F(Shapes, AQueryVisitsItsSpanTimesTheWidthWhateverThePartitionsSize) {
  for (const int length : {1000, 100'000}) {
    Build(Chain(length));
    EXPECT_EQ(Index().max_width, 2);
    EXPECT_EQ(CostOf("Q() :- R(500).").nodes, 2);
    const Cost span = CostOf("Q() :- R(500), not R(599). Q() :- R(550), R(551).");
    EXPECT_EQ(span.nodes, 100 * 2);
    EXPECT_LE(span.records, 6);
    EXPECT_LE(CostOf("Q() :- R(500). given R(509).").nodes, 2 + (2 * 10 * 2));
  }
}

TEST_F(Shapes, AllMarginalsCostAFewPassesAlsoUnderEvidence) {
  const std::uint64_t nodes = Build(Chain(5000)).nodes;
  EXPECT_EQ(CostOf("Q(x) :- R(x).").nodes, nodes);
  EXPECT_LE(CostOf("Q(x) :- R(x). given R(1), not R(5000).").nodes, 5 * nodes);
}

TEST_F(Shapes, TheOrderDoesNotDependOnHowKeysSort) {
  Build(
      "Id(i, i * 7919 - floor(i * 7919 / 600) * 600) :- 1 <= i <= 600. uncertain R(a) [0.25] :- "
      "Id(_, a)."
      "Cell(x, y, a) :- 0 <= x < 6, 0 <= y < 100, Id(1 + x + 6 * y, a)."
      "view Down(a, b) [3] :- Cell(x, y, a), Cell(x + 1, y, b), R(a), R(b)."
      "view Right(a, b) [3] :- Cell(x, y, a), Cell(x, y + 1, b), R(a), R(b).");
  EXPECT_LE(Index().max_width, 128);
}

TEST_F(Shapes, ATreeAndACliqueAreNarrow) {
  Build("uncertain R(x) [0.25] :- 1 <= x < 4096. view Child(x) [3] :- R(x), R(floor(x / 2)).");
  EXPECT_LE(Index().max_width, 256);
  Build("uncertain R(x) [x] :- 1 <= x <= 200. view Two(a, b) [0] :- R(a), R(b), a < b.");
  EXPECT_EQ(Index().max_width, 2);
  EXPECT_TRUE(Near(Ask("Q() :- R(3)."), {{"", 3.0 / 20101}}));
}

TEST_F(Shapes, AnInversionFreeViewHasTheSameWidthAtEverySize) {
  std::vector<std::uint64_t> widths;
  for (const int size : {20, 60}) {
    // The shared variable is the second column of S, so the stored order of its rows is the worst.
    Build(
        fmt::format("uncertain R(x) [1] :- 1 <= x <= {0}. uncertain T(x) [1] :- 1 <= x <= {0}."
                    "uncertain S(y, x) [1] :- 1 <= x <= {0}, 1 <= y <= {0}."
                    "view V() [2] :- R(x), S(y, x), T(z), S(w, z).",
                    size));
    widths.push_back(Index().max_width);
  }
  EXPECT_EQ(widths[0], widths[1]);
  EXPECT_LE(widths[1], 16);
}

TEST_F(Shapes, AHierarchicalQueryNeedsNoDiagramWhicheverAttributeItGroupsBy) {
  Build(
      "uncertain R(x) [p = 0.5] :- 1 <= x <= 40. uncertain S(x, y) [p = 0.01] :- 1 <= x <= 40, 1 "
      "<= y <= 40."
      "uncertain T(x, y) [p = 0.02] :- possible S(x, y).");
  Settings no_nodes;
  no_nodes.max_query_nodes = 1;
  const auto any = [](double p) { return 1 - std::pow(1 - p, 40); };
  EXPECT_TRUE(Near(Ask("Q() :- R(x), S(x, y).", no_nodes), {{"", any(0.5 * any(0.01))}}));
  EXPECT_TRUE(Near(Ask("Q() :- R(y), S(x, y).", no_nodes), {{"", any(0.5 * any(0.01))}}));
  EXPECT_TRUE(Near(Ask("Q() :- S(y, x), T(z, x).", no_nodes), {{"", any(any(0.01) * any(0.02))}}));
  const Answers by_column = Ask("Q(y) :- R(x), S(x, y), T(x, z).", no_nodes);
  ASSERT_EQ(by_column.size(), 40);
  for (const auto& [y, p] : by_column) EXPECT_NEAR(p, any(0.5 * 0.01 * any(0.02)), 1e-12);
}

TEST_F(Shapes, ASharedSubformulaStaysTiedToTheTuplesInIt) {
  Build("uncertain R(x) [p = 0.01] :- 1 <= x <= 50.");
  for (const auto& [x, p] : Ask("Any() :- R(_). Q(x) :- R(x), Any().")) EXPECT_NEAR(p, 0.01, 1e-15);
  EXPECT_TRUE(Ask("Q(x) :- R(x), not R(_).").empty());
}

TEST_F(Shapes, AQueryFollowsTwoLongPartitionsAtOnce) {
  Build(
      "uncertain R(x) [0.01] :- 1 <= x <= 300. uncertain S(x) [0.01] :- 1 <= x <= 300."
      "view A(x) [3] :- R(x), R(x + 1). view B(x) [3] :- S(x), S(x + 1).");
  const double p = Ask("Q() :- R(x), S(x).").at("");
  EXPECT_GT(p, 0.02);
  EXPECT_NEAR(Ask("Any() :- R(x), S(x). Q() :- not Any().").at(""), 1 - p, 1e-12);
}

TEST_F(Shapes, EachBudgetRefusesByName) {
  const auto with = [](std::int64_t Settings::* field, std::int64_t value) {
    Settings settings;
    settings.*field = value;
    return settings;
  };
  EXPECT_TRUE(
      Fails([&] { Build(Grid(60, 60)); }, ErrorCode::kLimit,
            {"Down, Right", "3,600 tuples", "R(1, 1)", "width 2^6", "too large for any setting"}));
  EXPECT_TRUE(Fails([&] { Build(Grid(8, 50), with(&Settings::max_nodes, 5000)); },
                    ErrorCode::kLimit, {"Down", "max_nodes"}));
  EXPECT_TRUE(Fails([&] { Build(Grid(16, 500), with(&Settings::build_memory_bytes, 40 << 20)); },
                    ErrorCode::kLimit, {"build_memory_bytes"}));
  EXPECT_TRUE(Fails([&] { Build(Grid(16, 500), with(&Settings::build_timeout_ms, 1)); },
                    ErrorCode::kTimeout, {"build_timeout_ms"}));

  Build(Square(16));
  const std::string hard = "Q() :- R(x), S(x, y), T(y).";
  EXPECT_TRUE(Fails([&] { Ask(hard, with(&Settings::max_query_nodes, 10'000)); }, ErrorCode::kLimit,
                    {"288 tuples", "R(1)", "width", "max_query_nodes"}));
  EXPECT_TRUE(Fails([&] { Ask(hard, with(&Settings::query_memory_bytes, 1 << 20)); },
                    ErrorCode::kLimit, {"query_memory_bytes"}));
  EXPECT_TRUE(Fails([&] { Ask(hard, with(&Settings::query_timeout_ms, 1)); }, ErrorCode::kTimeout,
                    {"query_timeout_ms"}));
}

TEST_F(Shapes, TheLimitThatARefusalSuggestsIsEnough) {
  Settings settings;
  settings.partition_form = "tree";
  settings.max_nodes = 100;
  try {
    Build(Grid(8, 50), settings);
    FAIL();
  } catch (const Error& error) {
    const std::string& cause = error.cause();
    settings.max_nodes = std::stoll(cause.substr(cause.find("max_nodes = ") + 12));
  }
  Build(Grid(8, 50), settings);
  EXPECT_EQ(Index().tree_partitions, 1);
}

TEST_F(Shapes, EachPartitionTakesTheCheaperForm) {
  Build(Chain(5000) +
        "uncertain S(x) [0.25] :- 1 <= x < 20000. view Child(x) [3] :- S(x), S(floor(x / 2)).");
  const IndexInfo index = Index();
  ASSERT_EQ(index.largest.size(), 2);
  for (const PartitionInfo& partition : index.largest)
    EXPECT_EQ(partition.kind, partition.variables == 5000 ? "obdd" : "tree");
  EXPECT_LE(CostOf("Q() :- S(777).").records, 6);
}

TEST_F(Shapes, TuplesThatExcludeEachOtherAreOneVariable) {
  Build(
      "uncertain R(x, y, c) [c] :- 1 <= x <= 3, 1 <= y <= 20, 1 <= c <= 12. "
      "view Two(x, y, c, d) [0] :- R(x, y, c), R(x, y, d), c < d. "
      "view Down(x, y, c, d) [1 + c / d] :- R(x, y, c), R(x + 1, y, d). "
      "view Right(x, y, c, d) [1 + d / c] :- R(x, y, c), R(x, y + 1, d).");
  EXPECT_LE(Index().largest.at(0).width, 13 * 13 * 13);
}

TEST_F(Shapes, AQueryMayRunAgainstTheStoredOrder) {
  Build(Chain(60) + "uncertain S(x) [0.25] :- 1 <= x <= 60. view T(x) [3] :- S(x), S(x + 1).");
  EXPECT_TRUE(Near(Ask("Q() :- R(x), S(61 - x)."), Ask("Q() :- R(x), S(x).")));
}

TEST_F(Shapes, TheNumberOfThreadsChangesNoDigit) {
  const std::string model =
      "uncertain R(x, y) [x / 7000 + y] :- 1 <= x <= 7000, 1 <= y <= 3."
      "view V(x) [2.5] :- R(x, _), not R(x, 2). view W(x, y) [0.3] :- R(x, y), R(x, y + 1).";
  std::vector<Answers> results;
  for (const int threads : {1, 5}) {
    Settings settings;
    settings.threads = threads;
    Build(model, settings);
    results.push_back(Ask("Q(x) :- V(x), R(x, 1)."));
  }
  EXPECT_EQ(results[0].size(), 7000);
  EXPECT_EQ(results[0], results[1]);
}

using Numerics = Shapes;

TEST_F(Numerics, ThousandsOfPartitionsNeitherOverflowNorUnderflow) {
  Build(
      "uncertain R(x) [1] :- 1 <= x <= 5000. uncertain S(x) [1] :- possible R(x). view V(x) [1e9] "
      ":- R(x), S(x).");
  EXPECT_TRUE(Near(Ask("Q() :- R(7), not S(7)."), {{"", 1 / (3 + 1e9)}}));
}

TEST_F(Numerics, OneLongPartitionKeepsItsDigits) {
  Build("uncertain R(x) [1e30] :- 1 <= x <= 3000. view Next(x) [1e50] :- R(x), R(x + 1).");
  EXPECT_TRUE(Near(Ask("Q() :- not R(1500)."), {{"", 1e-130}}));
}

TEST_F(Numerics, ManyUnlikelyTuplesAddUp) {
  Build("uncertain R(x) [p = 1e-30] :- 1 <= x <= 1000.");
  EXPECT_TRUE(Near(Ask("Q() :- R(_)."), {{"", 1e-27}}));
}

TEST_F(Numerics, EvidenceBelowTheLeastDoubleIsStillPossible) {
  Build(
      "uncertain R() [1e-300]. uncertain S() [3]. view V() [1e-300] :- R(). view W() [2] :- R(), "
      "S().");
  EXPECT_TRUE(Near(Ask("Q() :- S(). given R()."), {{"", 6.0 / 7}}));
}

TEST_F(Numerics, AClashNamesOnlyTheConstraintsInIt) {
  try {
    Build(
        "uncertain R(x) [1] :- 1 <= x <= 50. view Gap(x) [0] :- R(x), R(x + 1). view Must(x) [inf] "
        ":- R(x), 20 <= x <= 21.");
    FAIL();
  } catch (const Error& error) {
    EXPECT_THAT(error.what(),
                testing::AllOf(HasSubstr("Gap(20) must not"), HasSubstr("Must(20) must"),
                               HasSubstr("Must(21)"), testing::Not(HasSubstr("Gap(19)"))));
  }
}

}  // namespace
}  // namespace mvdb::test
