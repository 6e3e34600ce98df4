#include <fmt/format.h>

#include <cmath>

#include "mvdb/learn.h"
#include "tests/support/lowered_tuning.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

/// The weight of all clusterings of 0 to n records whose pairs all weigh the same, by their sizes.
std::vector<long double> UniformTotals(int records, double weight) {
  std::vector<long double> totals{1};
  for (int n = 1; n <= records; ++n) {
    long double total = 0;
    long double ways = 1;
    for (int size = 1; size <= n; ways = ways * (n - size) / size, ++size)
      total += ways * std::pow(weight, size * (size - 1) / 2) *
               totals[static_cast<std::size_t>(n - size)];
    totals.push_back(total);
  }
  return totals;
}

TEST(Clusterings, ADenseBlockIsExactUnderEvidenceAndInCounts) {
  const Workspace workspace;
  workspace.Build("clustering Match(a, b) [1.2] :- 1 <= a <= 13, 1 <= b <= 13, a < b.");
  const std::vector<long double> totals = UniformTotals(13, 1.2);
  const auto alone = static_cast<double>(totals[12] / totals[13]);
  EXPECT_TRUE(Near(workspace.Ask("Q() :- cluster Match(13, 13)"), {{"", alone}}));
  EXPECT_TRUE(Near(workspace.Ask("Q() :- cluster Match(12, 12). given not Match(_, 13)."),
                   {{"", static_cast<double>(totals[11] / totals[12])}}));
  EXPECT_TRUE(
      Near(workspace.Ask("Q() :- not Match(_, _)"), {{"", static_cast<double>(1 / totals[13])}}));
  EXPECT_NEAR(workspace.Ask("Q(count(f)) :- cluster Match(_, f)").at("1"),
              static_cast<double>(std::pow(1.2, 78) / totals[13]), 1e-12);
}

TEST(Clusterings, ALongRingIsExact) {
  const Workspace workspace;
  workspace.Build("clustering Match(a, b) [99] :- 0 <= a < 200, b = mod(a + 1, 200).");
  // Of all subsets of its pairs, only those that lack exactly one are no clustering.
  const double all = std::pow(0.99, 200);
  const double total = 1 - (200 * all / 99);
  const double half = std::pow(0.99, 100);
  EXPECT_TRUE(Near(workspace.Ask("Q() :- cluster Match(0, f), cluster Match(100, f)"),
                   {{"", ((2 * half) - all - (200 * all / 99)) / total}}));
  EXPECT_NEAR(workspace.Ask("Q(count(f)) :- cluster Match(_, f)").at("1"), all / total, 1e-9);
}

TEST(Clusterings, ARebuildTakesInANewVerdictAndKeepsTheOtherBlocks) {
  const Workspace workspace;
  workspace.Write("verdicts.csv", "a,b\n");
  workspace.Build(R"(table Same(a: int, b: int) from "verdicts.csv".
                     clustering Match(a, b) [0.5] :- 0 <= a < 16, a < b < 16, div(a, 8) = div(b, 8).
                     observe Match(a, b) :- Same(a, b).)");
  const Answers before = workspace.Ask("Q(a, b) :- Match(a, b), a >= 8");
  const Answers given = workspace.Ask("Q(a, b) :- Match(a, b), a < 8. given Match(1, 2).");
  RebuildOptions options;
  options.tables["Same"] = workspace.Write("more.csv", "a,b\n2,1\n");
  EXPECT_EQ(rebuild(workspace.db(), options).reused_partitions, 1U);
  EXPECT_TRUE(Near(workspace.Ask("Q(a, b) :- Match(a, b), a >= 8"), before));
  EXPECT_TRUE(Near(workspace.Ask("Q(a, b) :- Match(a, b), a < 8"), given));
}

TEST(Verdicts, OneOnNoCandidateIsNamed) {
  EXPECT_THAT(Workspace().Build("uncertain R(1) [1]. observe R(7).").warnings,
              testing::ElementsAre(HasSubstr("R(7) is observed true")));
}

TEST(Verdicts, LabelsThatRepeatThemGetAWarning) {
  const Workspace workspace;
  const Score own =
      score(workspace.Write("model.mv", "uncertain R(1) [1]. uncertain R(2) [1]. observe R(1)."),
            workspace.Write("labels.mv", "observe R(1). observe R(2)."));
  EXPECT_THAT(own.warnings, testing::ElementsAre(HasSubstr("already decide 1 label")));
}

TEST(Clusterings, APairInTheWrongOrderGetsAWarning) {
  EXPECT_THAT(Workspace().Build("clustering M(2, 1) [1]. view V() [2] :- M(2, 1).").warnings,
              testing::Contains(HasSubstr("write M(1, 2)")));
}

TEST(Review, ADoubtfulMergeIsAskedAboutOnceAndFirst) {
  const Workspace workspace;
  workspace.Build(
      R"(clustering Match(a, b) [w] :- 0 <= a < 6, a < b < 6, w = 1e6, div(a, 3) = div(b, 3).
                     clustering Match(a, b) [1.1] :- 0 <= a < 3, 3 <= b < 6.
                     clustering Match(10, 11) [1].)");
  const Result result = workspace.Open().Review({{.limit = 2}, "Match"});
  EXPECT_THAT(result.columns, testing::ElementsAre("a", "b", "gain"));
  const double merged = std::pow(1.1, 9) / (1 + std::pow(1.1, 9));
  EXPECT_NEAR(result.answers.at(0).probability, merged, 1e-6);
  EXPECT_NEAR(std::get<double>(result.answers.at(0).values[2]), 9 * merged * (1 - merged), 0.15);
  EXPECT_EQ(result.answers.at(1).values[0], Value(std::int64_t{10}));
  EXPECT_EQ(workspace.Open().Review({{.query = "given Match(0, 3)."}, "Match"}).answers.size(), 1U);
  EXPECT_TRUE(
      Fails([&] { workspace.Open().Review({{}, "Mtach"}); }, ErrorCode::kUnknownName, {"Match"}));
}

TEST(Clusterings, OneIsFittedToItsOwnVerdictsByTheirMarginals) {
  const Workspace workspace;
  // In one triangle of four all records are together, and in the others all are apart.
  const std::string model = workspace.Write("model.mv", R"(param bias = 0.
      Pair(a, b) :- 0 <= a < 12, a < b < 12, div(a, 3) = div(b, 3).
      clustering Match(a, b) [exp(bias)] :- Pair(a, b).
      observe Match(a, b) :- Pair(a, b), a < 3.
      observe not Match(a, b) :- Pair(a, b), a >= 3.)");
  const Fit fit = learn(model, {}, {.l2 = 0});
  const double w = std::exp(fit.params.at(0).value);
  EXPECT_NEAR((w + (w * w * w)) / (1 + (3 * w) + (w * w * w)), 0.25, 1e-5);
  EXPECT_NEAR(fit.brier.value_or(0), 0.25 * 0.75, 1e-9);
  const double v =
      std::exp(learn(model, {}, {.l2 = 0, .objective = LearnOptions::Objective::kLikelihood})
                   .params.at(0)
                   .value);
  EXPECT_NEAR(v, w, 1e-4);
  const Score together =
      score(workspace.Write("high.mv", "clustering Match(1, 2) [9]. clustering Match(2, 3) [9]."),
            workspace.Write("labels.mv", "observe Match(3, 1). observe not Match(1, 2)."));
  EXPECT_NEAR(together.clusters.value_or(ClusterFigures()).f1, 2.0 / 3, 1e-12);
}

TEST(SamplingClusterings, ChainsCrossBetweenOneClusterAndMany) {
  const Workspace workspace;
  Settings settings;
  settings.approximate = true;
  settings.sampling_time_ms = 3000;
  workspace.Build("clustering Match(a, b) [1.0683] :- 1 <= a <= 80, a < b <= 80.", settings);
  const std::vector<long double> totals = UniformTotals(80, 1.0683);
  const auto alone = static_cast<double>(totals[79] / totals[80]);
  // Two given records are together in about half of the worlds.
  const Answer pair = workspace.Open().Query({"Q() :- Match(1, 2)"}).answers.at(0);
  EXPECT_NEAR(pair.probability, 0.478, 0.08);
  EXPECT_NEAR(workspace.Ask("Q() :- not Match(_, 80)").at(""), alone, 0.02);
}

TEST(SamplingMatchings, AWideOneIsFittedByBeliefPropagation) {
  const LoweredTuning restored(0);
  tuning = {.matching_exclusions = 100};
  const Workspace workspace;
  const std::string model = workspace.Write("model.mv", R"(param bias = 0.
      uncertain Match(a, b) [exp(bias)] :- 0 <= a < 40, 0 <= b < 40.
      view Twice(a, b, c, d) [0] :- Match(a, b), Match(c, d), a = c, b != d.
      view Twice(a, b, c, d) [0] :- Match(a, b), Match(c, d), a < c, b = d.
      observe Match(a, a) :- 0 <= a < 20.
      observe not Match(a, b) :- 20 <= a < 40, 0 <= b < 40.)");
  LearnOptions options{.l2 = 0};
  options.settings.approximate = true;
  const Fit fit = learn(model, {}, options);
  EXPECT_THAT(fit.warnings, testing::Contains(HasSubstr("belief propagation")));
  // The mean size of a matching is 20 at the best weight. Those of size k number C(40, k)^2 k!.
  double total = 0;
  double sizes = 0;
  double weight = 1;
  for (int size = 0; size <= 40; ++size) {
    total += weight;
    sizes += weight * size;
    weight *= std::exp(fit.params.at(0).value) * (40 - size) * (40 - size) / (size + 1);
  }
  EXPECT_NEAR(sizes / total, 20, 0.3);
}

TEST(SamplingMatchings, TheBestWorldOfAWideOneIsItsAssignment) {
  const LoweredTuning restored(0);
  tuning = {.matching_exclusions = 100};
  const Workspace workspace;
  Settings settings;
  settings.approximate = true;
  settings.sampling_time_ms = 500;
  // Each record likes its next neighbour best, but only the diagonal matches them all.
  workspace.Build(
      R"(uncertain Match(a, b) [exp(w)] :- 0 <= a < 40, 0 <= b < 40,
           w = greatest(-2, greatest(9 - 100 * abs(a - b), 9.1 - 100 * abs(a + 1 - b))).
                     view Twice(a, b, c, d) [0] :- Match(a, b), Match(c, d), a = c, b != d.
                     view Twice(a, b, c, d) [0] :- Match(a, b), Match(c, d), a < c, b = d.)",
      settings);
  WorldCollector best;
  EXPECT_TRUE(workspace.Open().Map({}, best).exact);
  std::set<std::string> diagonal;
  for (int record = 0; record < 40; ++record)
    diagonal.insert(fmt::format("Match({0}, {0})", record));
  EXPECT_EQ(best.worlds.at(0), diagonal);
  EXPECT_EQ(workspace.Ask("Q() :- Match(3, b), Match(3, c), b < c").at(""), 0);
}

}  // namespace
}  // namespace mvdb::test
