#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/running/work.h"
#include "tests/engine/random/coverage.h"
#include "tests/engine/random/random_model.h"

namespace mvdb::test {
namespace {

Settings Forced() {
  Settings settings;
  settings.partition_form = "sampled";
  settings.sampling_time_ms = 0;
  return settings;
}

/// No group can be solved either, which leaves it to the other moves.
Settings Unsolved() {
  Settings settings = Forced();
  settings.max_width = 1;
  return settings;
}

TEST(Sampling, CoversTheTruthOnRandomModels) {
  Coverage coverage;
  for (unsigned batch = 500; batch < 504; ++batch) {
    const Workspace workspace;
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, batch % 2 == 0, Forced());
    const Database database = workspace.Open();
    database.Verify();
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries) {
        const Request request{.query = model.Text(query),
                              .seed = static_cast<std::uint64_t>(coverage.intervals),
                              .sample_steps = 800};
        SCOPED_TRACE(model.Text() + request.query);
        if (const std::optional<Answers> truth = Enumerate(model, query)) {
          coverage.Add(database.Query(request), *truth);
        } else {
          EXPECT_TRUE(Fails([&] { database.Query(request); }, ErrorCode::kNoPossibleWorld, {}));
        }
      }
    }
  }
  RecordProperty("coverage", fmt::format("{} of {}", coverage.held, coverage.intervals));
  EXPECT_GT(coverage.intervals, 200);
  EXPECT_TRUE(coverage.KeepsThePromise());
  EXPECT_LT(coverage.mean_width(), 0.08);
}

TEST(Sampling, CoversTheTruthUnderHardConstraintsAndStrongWeights) {
  const std::string square =
      "uncertain R(x, y) [1 + abs(x - 2 * y) / 4] :- 1 <= x <= 5, 1 <= y <= 5.";
  const std::string exactly_one =
      "view Two(x, a, b) [0] :- R(x, a), R(x, b), a < b. view Some(x) [inf] :- R(x, _).";
  const std::string line =
      "uncertain R(x, y) [1 + (x - 11) / 100] :- 1 <= x <= 24, y = 1. Differ(x) :- R(x, 1), not "
      "R(x + 1, 1), x < 24. Differ(x - 1) :- R(x, 1), not R(x - 1, 1), x > 1.";
  const std::map<std::string, std::string> models{
      {"permutations",
       square + exactly_one + "view Clash(a, b, y) [0] :- R(a, y), R(b, y), a < b."},
      {"matchings",
       "uncertain R(x, y) [9 + 3 * abs(x - y)] :- 1 <= x <= 7, 1 <= y <= 7. view A(x, a, b) [0] :- "
       "R(x, a), R(x, b), a < b. view B(a, b, y) [0] :- R(a, y), R(b, y), a < b."},
      {"colourings", square + exactly_one + "view Same(x, y) [0.001] :- R(x, y), R(x + 1, y)."},
      {"a rigid line", line + "view Equal(x) [0] :- Differ(x)."},
      {"a stiff line", line + "view Equal(x) [0.0001] :- Differ(x)."},
      {"strong pairs",
       "uncertain R(x, y) [x / 4000] :- 1 <= x <= 8, 1 <= y <= 2. view Both(x) [1e6] :- R(x, 1), "
       "R(x, 2). view Next(x) [2] :- R(x, 1), R(x + 1, 2)."},
      {"a grid",
       "uncertain R(x, y) [0.15] :- 1 <= x <= 6, 1 <= y <= 6. view A(x, y) [3] :- R(x, y), R(x + "
       "1, y). view B(x, y) [3] :- R(x, y), R(x, y + 1)."}};
  const Workspace workspace;
  for (const auto& [name, model] : models) {
    workspace.Build(model);
    const Database exact = workspace.Open();
    workspace.Build(model, Forced());
    const Database sampled = workspace.Open(Unsolved());
    const Database solved = workspace.Open();
    Coverage coverage;
    for (std::uint64_t seed = 0; seed < 30; ++seed) {
      const Request request{
          .query = seed % 2 == 0
                       ? "Q(x, y) :- R(x, y)."
                       : "Q(x, y) :- R(x, y). Odd() :- R(2, 1), not R(3, 1). given not Odd().",
          .seed = seed,
          .sample_steps = 1000};
      coverage.Add((seed % 4 < 2 ? sampled : solved).Query(request),
                   ToAnswers(exact.Query(request)));
    }
    RecordProperty(name, fmt::format("{} of {}, width {}", coverage.held, coverage.intervals,
                                     coverage.mean_width()));
    EXPECT_TRUE(coverage.KeepsThePromise()) << name;
    EXPECT_LT(coverage.mean_width(), 0.25) << name;

    std::array<WorldCollector, 2> best;
    exact.Map({}, best[0]);
    const WorldSummary searched = sampled.Map({}, best[1]);
    EXPECT_FALSE(searched.log_probability);
    // The best world of a matching is an assignment, and needs no search.
    EXPECT_EQ(searched.exact, name == "matchings");
    EXPECT_THAT(searched.warning, HasSubstr(searched.exact ? "" : "local search"));
    const auto probability_of = [&](const WorldCollector& found) {
      std::string query = "Q() :- 1 = 1";
      for (const Answer& tuple : exact.Query({"Q(x, y) :- possible R(x, y)"}).answers) {
        const std::string atom = ToLiteral("R", tuple.values);
        query += (found.worlds.at(0).contains(atom) ? ", " : ", not ") + atom;
      }
      return exact.Query({query}).answers.at(0).probability;
    };
    EXPECT_NEAR(probability_of(best[1]) / probability_of(best[0]), 1, 1e-9) << name;
  }
}

TEST(Sampling, IsAskedForAndLeavesOtherPartitionsExact) {
  const std::string model =
      "uncertain R(x, y) [0.25] :- 1 <= x <= 6, 1 <= y <= 6. view A(x, y) [3] :- R(x, y), R(x + 1, "
      "y). view B(x, y) [3] :- R(x, y), R(x, y + 1)."
      "uncertain S(x) [1] :- 1 <= x <= 2. view C() [0] :- S(1), S(2).";
  const Workspace workspace;
  Settings settings;
  settings.max_width = 8;
  EXPECT_TRUE(
      Fails([&] { workspace.Build(model, settings); }, ErrorCode::kLimit, {"--approximate"}));
  settings.approximate = true;
  settings.sampling_time_ms = 100;
  workspace.Build(model, settings);
  const Database database = workspace.Open();
  EXPECT_EQ(database.GetStatus().index.sampled_partitions, 1);
  EXPECT_TRUE(database.Query({"Q(x) :- S(x). given R(1, 1)."}).exact);
  EXPECT_FALSE(
      database.Query({"Q(x) :- S(x). Any() :- R(1, 1). Any() :- S(1). given Any()."}).exact);
  const Result mixed = database.Query({"Q('r') :- R(1, 1), S(1). Q('s') :- S(1)."});
  EXPECT_FALSE(mixed.exact || mixed.answers.at(0).interval);
  EXPECT_TRUE(mixed.answers.at(1).interval);
  EXPECT_EQ(database.Explain({{"Q() :- R(1, 1)"}}).answers.at(0).views.at(0).name, "A(1, 1)");
  WorldCollector drawn;
  EXPECT_FALSE(database.Sample({{"given R(2, 2)."}, {}, 20}, drawn).exact);
  EXPECT_THAT(drawn.worlds, testing::Each(testing::Contains("R(2, 2)")));
}

TEST(Sampling, SpecialMovesKeepTheDistribution) {
  const std::string pairs =
      "uncertain R(a, b) [exp(4 - abs(2 * b - 3 * a - 2))] :- 1 <= a <= 8, a < b <= 8, b - a < 5. ";
  const std::string transitive =
      "S(a, b) :- R(a, b). S(a, b) :- R(b, a). view T(a, b, c) [0] :- S(a, b), S(b, c), a < c, not "
      "R(a, c). ";
  const std::string one_to_one =
      "view A(x, a, b) [0] :- R(x, a), R(x, b), a < b. view B(a, b, y) [0] :- R(a, y), R(b, y), a "
      "< b. ";
  const std::string soft = "view Near(a, b) [2] :- R(a, b), R(a + 1, b + 1).";
  const Workspace workspace;
  Coverage coverage;
  for (const std::string& model : {pairs + transitive, pairs + transitive + soft,
                                   pairs + one_to_one, pairs + one_to_one + soft}) {
    workspace.Build(model);
    const Database exact = workspace.Open();
    workspace.Build(model, Forced());
    for (const std::string given : {"", "given R(2, 3).", "given not R(2, 4), R(_, 7)."}) {
      const Request request{.query = "Q(a, b) :- R(a, b). " + given, .sample_steps = 20'000};
      for (const Settings& settings : {Forced(), Unsolved()})
        coverage.Add(workspace.Open(settings).Query(request), ToAnswers(exact.Query(request)));
    }
  }
  EXPECT_TRUE(coverage.KeepsThePromise());
  EXPECT_LT(coverage.mean_width(), 0.025);
}

TEST(Sampling, QueriesReadTheStoredWorldsUntilEvidenceLeavesTooFew) {
  const std::string model =
      "uncertain R(x) [0.3] :- 1 <= x <= 30. view V(x) [1.5] :- R(x), R(x + 1). uncertain S(x) [x "
      "/ 4] :- 1 <= x <= 3.";
  const Workspace workspace;
  workspace.Build(model);
  const Database exact = workspace.Open();
  Settings settings = Forced();
  settings.tolerance = 0.02;
  settings.sampling_time_ms = 600'000;
  workspace.Build(model, settings);
  const Database sampled = workspace.Open();
  sampled.Verify();
  const SampledInfo info = sampled.GetStatus().index.sampled.at(0);
  EXPECT_TRUE(info.mixed);
  EXPECT_LE(info.widest, 0.02);
  Coverage coverage;
  for (const std::string given : {"", "given R(4).", "A() :- R(4). A() :- S(1). given A().",
                                  "given R(1), R(3), R(5), R(7), R(9), R(11), R(13)."}) {
    for (const std::string query : {"Q(x) :- R(x). ", "Q(x) :- R(x), not R(x + 1), S(2). ",
                                    "Q(x) :- R(x), S(1). Q(x) :- R(x + 1), S(x). "})
      coverage.Add(sampled.Query({query + given}), ToAnswers(exact.Query({query + given})));
  }
  EXPECT_TRUE(coverage.KeepsThePromise());
  EXPECT_LT(coverage.mean_width(), 0.05);

  const auto work_of = [&](const Request& request) {
    const std::uint64_t start = WorkDone();
    EXPECT_EQ(sampled.Query(request).answers.at(0).method, Method::kSampling);
    return WorkDone() - start;
  };
  EXPECT_LT(20 * work_of({"Q() :- R(1), R(9). given R(2)."}),
            work_of({.query = "Q() :- R(1)", .seed = 1}));
  EXPECT_THAT(sampled.Query({.query = "Q() :- R(1)", .tolerance = 0.001}).warning,
              HasSubstr("wider than the tolerance"));
  EXPECT_EQ(sampled.Query({.query = "Q() :- R(1)", .tolerance = 0.02}).warning, "");
}

TEST(Sampling, WeighsUnequalModesRightly) {
  const std::string sides =
      "uncertain R(x) [1] :- 1 <= x <= 20. uncertain S(y) [1] :- 1 <= y <= 22. view Neither(x, y) "
      "[{}] :- possible R(x), possible S(y), not R(x), not S(y).";
  const std::map<std::string, double> truths{
      {fmt::format(fmt::runtime(sides), 0), 0.9},
      {fmt::format(fmt::runtime(sides), 0.001), 0.9},
      {"uncertain R(x) [pow(2.5, -39 / 2) * pow(4, 1 / 40)] :- 1 <= x <= 40. view V(a, b) [2.5] :- "
       "R(a), R(b), a < b.",
       0.8}};
  const Workspace workspace;
  Coverage coverage;
  for (const auto& [model, truth] : truths) {
    workspace.Build(model, Forced());
    const Database database = workspace.Open(Unsolved());
    for (std::uint64_t seed = 0; seed < 6; ++seed)
      coverage.Add(database.Query({.query = "Q() :- R(1)", .seed = seed}), {{"", truth}});
  }
  EXPECT_TRUE(coverage.KeepsThePromise());
  EXPECT_LT(coverage.mean_width(), 0.2);
}

TEST(Sampling, ChainsThatCannotMeetGiveAWarningAndAWideInterval) {
  // The world in which all hold has half of the weight, and only an exact draw leads to it.
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [1] :- 1 <= x <= 80. Gap() :- possible R(x), not R(x). view All() [pow(2, "
      "80)] :- not Gap().",
      Forced());
  const Request request{.query = "Q() :- not Gap()", .sample_steps = 1000};
  EXPECT_NEAR(workspace.Open().Query(request).answers.at(0).probability, 0.5, 0.05);
  const Result result = workspace.Open(Unsolved()).Query(request);
  EXPECT_THAT(result.warning, HasSubstr("did not mix"));
  EXPECT_THAT(result.answers.at(0).interval,
              testing::Optional(testing::ElementsAre(testing::Lt(0.3), testing::Gt(0.7))));
}

TEST(Sampling, AFewHeavyTuplesAreNotMissedAmongManyRivals) {
  const Workspace workspace;
  workspace.Build(
      "uncertain A(i) [p = 0.7] :- 1 <= i <= 40. uncertain B(j) [p = 0.999999] :- 1 <= j <= 4. "
      "view X(i, j) [0] :- A(i), B(j).",
      Forced());
  Coverage coverage;
  coverage.Add(workspace.Open(Unsolved()).Query({.query = "Q() :- B(1)", .seed = 1}),
               {{"", 0.99918}});
  EXPECT_EQ(coverage.held, 1);
}

TEST(Sampling, OneLargeClusterIsNotMissedAmongManySmallOnes) {
  const Workspace workspace;
  workspace.Build(
      "uncertain M(a, b) [p = 0.523] :- 1 <= a <= 60, a < b <= 60. S(a, b) :- M(a, b). S(a, b) :- "
      "M(b, a). view I(a, b, c) [0] :- S(a, b), S(b, c), a < c, not M(a, c).",
      Forced());
  Coverage coverage;
  coverage.Add(workspace.Open().Query({.query = "Q() :- M(1, 2)", .sample_steps = 1000}),
               {{"", 0.9876}});
  EXPECT_EQ(coverage.held, 1);
}

TEST(Sampling, ARingOfNearCertainPairsIsNotTakenForOneOfItsTwoMatchings) {
  // The matching with M(1, 1) weighs 19 times the other, so eight chains would often all find it.
  const Workspace workspace;
  workspace.Build(
      "uncertain M(a, a) [1e12 * pow(19, 1 / 300)] :- 0 <= a < 300. uncertain M(a, mod(a + 1, "
      "300)) [1e12] :- 0 <= a < 300. "
      "view A(x, a, b) [0] :- M(x, a), M(x, b), a < b. view B(a, b, y) [0] :- M(a, y), M(b, y), a "
      "< b.",
      Forced());
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    const Request request{.query = "Q() :- M(1, 1)", .seed = seed, .sample_steps = 1000};
    EXPECT_NEAR(workspace.Open().Query(request).answers.at(0).probability, 0.95, 0.03);
    const Result result = workspace.Open(Unsolved()).Query(request);
    EXPECT_THAT(result.warning, HasSubstr("did not mix"));
    EXPECT_THAT(result.answers.at(0).interval,
                testing::Optional(testing::ElementsAre(testing::Lt(0.95), testing::Gt(0.95))));
  }
}

TEST(Sampling, WhatDidNotMixPutsInDoubtOnlyWhatItCanSway) {
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [1] :- 1 <= x <= 500. view Same(x) [0] :- R(x), not R(mod(x, 500) + 1). "
      "uncertain S(x) [1] :- 1 <= x <= 4. view Strong() [9] :- R(1), S(1). view Weak() [1.001] :- "
      "R(1), S(2). "
      "Differ() :- S(3), not S(4). Differ() :- S(4), not S(3). view Fix() [0] :- Differ(). view "
      "Both() [0] :- S(3), S(4). "
      "view Tie() [2] :- S(2), S(3).",
      Unsolved());
  Coverage coverage;
  const Result result = workspace.Open().Query({"Q(x) :- S(x), x <= 2. Q(0) :- R(7)."});
  coverage.Add(result, {{"0", 0.83340}, {"1", 0.83336}, {"2", 0.50021}});
  EXPECT_EQ(coverage.held, 3);
  EXPECT_THAT(result.warning, HasSubstr("did not mix"));
  const auto interval_of = [&](const std::string& tuple) {
    return workspace.Open()
        .Query({"Q() :- " + tuple})
        .answers.at(0)
        .interval.value_or(std::array{0.0, 0.0});
  };
  EXPECT_THAT(interval_of("R(7)"), testing::ElementsAre(0, 1));
  EXPECT_THAT(interval_of("S(1)"),
              testing::ElementsAre(testing::DoubleNear(0.5, 1e-6), testing::DoubleNear(0.9, 1e-6)));
}

TEST(Sampling, ATupleThatIsProvenFixedIsNoDoubt) {
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [1] :- 1 <= x <= 6. view A() [0] :- R(1), R(2). view B() [0] :- R(1), not "
      "R(2). "
      "view C(x) [0] :- R(x), not R(x + 1), 2 <= x <= 5.",
      Unsolved());
  EXPECT_TRUE(workspace.Open().GetStatus().index.sampled.at(0).mixed);
}

TEST(Sampling, TakesOverWhereAnExactAttemptRunsOutOfMemory) {
  const std::string model =
      "uncertain R(x, y) [0.25] :- 1 <= x <= 16, 1 <= y <= 300. view A(x, y) [1.5] :- R(x, y), R(x "
      "+ 1, y). view B(x, y) [1.5] :- R(x, y), R(x, y + 1).";
  Settings settings;
  settings.approximate = true;
  settings.sampling_time_ms = 0;
  settings.build_memory_bytes = MVDB_SANITIZED ? 400 << 20 : 60 << 20;
  const Workspace workspace;
  workspace.Build(model, settings);
  EXPECT_EQ(workspace.Open().GetStatus().index.sampled_partitions, 1);
}

}  // namespace
}  // namespace mvdb::test
