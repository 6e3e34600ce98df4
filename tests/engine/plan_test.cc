#include "tests/support/process.h"

namespace mvdb::test {
namespace {

class Plans : public testing::Test, protected Workspace {};

TEST_F(Plans, AHugeViewIsFlaggedBeforeItIsGrounded) {
  const std::string model = Write(
      "m.mv", "uncertain R(x) [1] :- 1 <= x <= 200000.\nview Pair(a, b) [2] :- R(a), R(b), a < b.");
  const BuildPlan result = plan(model);
  EXPECT_FALSE(result.is_grounded);
  ASSERT_EQ(result.rules.size(), 2);
  EXPECT_EQ(result.rules[0].estimated_rows, 200'000);
  EXPECT_EQ(
      std::tuple(result.rules[1].relation, result.rules[1].line, result.rules[1].is_too_large),
      std::tuple("Pair", 2, true));
  EXPECT_NEAR(result.rules[1].estimated_rows, 2e10, 1e10);
  EXPECT_THAT(RunMvdb({"plan", model}).out, HasSubstr("Pair is too large"));
}

TEST_F(Plans, TheViewThatMakesAPartitionWideIsNamedWithACutOffThatWorks) {
  const auto model = [](const std::string& least) {
    return "Score(x, 0.9) :- 1 <= x <= 10. Score(x, 0.04) :- 11 <= x <= 70. uncertain R(x) [p = p] "
           ":- Score(x, p), p >= " +
           least +
           ". view Next(x) [2] :- R(x), R(x + 1). view Pair(a, b) [1 + a * b / 1000] :- R(a), "
           "R(b), a < b.";
  };
  const BuildPlan result = plan(Write("m.mv", model("0")));
  EXPECT_FALSE(result.exact);
  const PartitionPlan& worst = result.worst.at(0);
  EXPECT_EQ(std::tuple(worst.kind, worst.variables), std::tuple("sampled", 70));
  EXPECT_EQ(std::tuple(worst.views.at(0).name, worst.views[0].exact_without,
                       worst.views.at(1).exact_without),
            std::tuple("Pair", true, false));
  EXPECT_EQ(result.cut_off, 0.05);
  EXPECT_THAT(RunMvdb({"plan", Path("m.mv"), "--format", "json"}).out,
              HasSubstr(R"("cut_off":0.05)"));

  const BuildPlan cut = plan(Write("m.mv", model("0.05")));
  EXPECT_TRUE(cut.exact);
  Build(model("0.05"));
  EXPECT_EQ(Database(db()).GetStatus().index.largest.at(0).kind, cut.worst.at(0).kind);
}

}  // namespace
}  // namespace mvdb::test
