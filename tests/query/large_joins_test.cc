#include <fmt/format.h>

#include <random>

#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

TEST(LargeJoins, GroupsTakenEarlyGiveTheSameRows) {
  const Workspace workspace;
  const auto answers = [&](const std::string& more) {
    workspace.Build(R"(W(mod(p * k * k + k, 401), p) :- 1 <= p <= 20000, 1 <= k <= 3.
        Year(p, mod(p, 7)) :- W(_, p). uncertain In(a, g) [0.1] :- 1 <= a <= 400, 1 <= g <= 6, mod(a, 50) < 3.
        view V(a, b, g) [count(p) / 100 + max(y)] :- In(a, g), In(b, g), W(a, p), W(b, p), Year(p, y),
            y > 1, a <= b, g != 2, count(p) > 3)" +
                    more);
    return workspace.Ask("Q(a, b, g) :- V(a, b, g)");
  };
  const Answers early = answers("");
  EXPECT_GT(early.size(), 100U);
  // A range, even of one value, keeps the rule from being split.
  EXPECT_TRUE(Near(early, answers(", 1 <= z <= 1")));
}

TEST(LargeJoins, ManyRowsKeepTheirWeightsInOrderOrNot) {
  // The weights are few, too many from some row on, and all distinct.
  for (const int kinds : {7, 4500, 1'000'000}) {
    const auto weight = [&](int i) {
      return static_cast<double>(i / (kinds == 4500 ? 10 : 1) % kinds);
    };
    const auto rule = [&](int first, int last) {
      return fmt::format("uncertain R(i) [mod(div(i, {}), {})] :- {} <= i <= {}.\n",
                         kinds == 4500 ? 10 : 1, kinds, first, last);
    };
    Answers want;
    for (int i = 0; i < 70'000; ++i) {
      if (weight(i) > 0) want[std::to_string(i)] = weight(i) / (1 + weight(i));
    }
    for (const std::string& model : {rule(0, 69'999), rule(40'000, 69'999) + rule(0, 39'999),
                                     rule(0, 16'383) + rule(16'383, 69'999)}) {
      const Workspace workspace;
      workspace.Build(model + "D(i) :- R(i).");
      EXPECT_TRUE(Near(workspace.Ask("Q(i) :- D(i)"), want)) << model;
    }
  }
}

TEST(LargeJoins, ATupleWithTwoWeightsNamesBothRulesAmongManyRows) {
  EXPECT_TRUE(Fails(
      [] {
        Workspace().Build(
            "uncertain R(i) [1] :- 1 <= i <= 50000.\nuncertain R(i) [2] :- 50000 <= i <= 90000.");
      },
      ErrorCode::kWeight, {"R(50000) has two weights", ":1:", ":2:"}));
}

TEST(LargeJoins, SkippingRareKeysLosesNoGroup) {
  const Workspace workspace;
  workspace.Write("w.csv", "a,p\n1,1\n1,2\n1,3\n2,1\n2,2\n3,1\n,1\n,2\n,3\n");
  workspace.Build(R"(table W(a: int, p: int) from "w.csv".)");
  EXPECT_EQ(workspace.Ask("Q(a) :- W(a, p), count(p) > 2"), (Answers{{"1", 1}, {"null", 1}}));
  EXPECT_EQ(workspace.Ask("Q(a) :- W(a, p), count(p) >= 2").size(), 3U);
  EXPECT_EQ(workspace.Ask("Q(a) :- W(a, p), W(b, p), count(b) > 2").size(), 4U);
}

TEST(LargeJoins, EveryKindOfIndexFindsWhatASetDoes) {
  std::mt19937_64 random(1);
  for (const std::int64_t spread : {1L, 9L, 1000L, 1L << 52}) {
    std::set<std::pair<std::int64_t, std::int64_t>> rows;
    std::string csv = "a,b\n,1\n";
    for (int i = 0; i < 6000; ++i) {
      const std::int64_t a = (static_cast<std::int64_t>(random() % 1500) - 750) * spread;
      const auto b = static_cast<std::int64_t>(random() % (a > 0 ? 3 : 40));
      if (rows.emplace(a, b).second) csv += fmt::format("{0},{1}\n", a, b);
    }
    const Workspace workspace;
    workspace.Write("t.csv", csv);
    const std::string body = fmt::format("-800 <= i <= 800, -1 <= b <= 5, a = i * {}, ", spread);
    workspace.Build(
        R"(table T(a: int, b: int) from "t.csv". U(a, b, c) :- T(a, b), 1 <= c <= 3.)" +
        fmt::format("Out(i, b) :- {0} not T(a, b). Out3(i, b) :- {0} not U(a, b, _).", body));
    Answers want;
    for (std::int64_t i = -800; i <= 800; ++i) {
      for (std::int64_t b = -1; b <= 5; ++b) {
        if (!rows.contains({i * spread, b})) want[fmt::format("{}, {}", i, b)] = 1;
      }
    }
    for (const std::string& own : std::vector<std::string>{
             "Out(i, b)", "Out3(i, b)", body + "not T(a, b)", body + "not U(a, b, _)"})
      EXPECT_TRUE(Near(workspace.Ask("Q(i, b) :- " + own), want)) << spread << own;
  }
}

}  // namespace

}  // namespace mvdb::test
