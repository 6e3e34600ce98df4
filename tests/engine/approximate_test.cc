#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/engine/random_model.h"

namespace mvdb::test {
namespace {

Settings Forced() {
  Settings settings;
  settings.partition_form = "sampled";
  return settings;
}

struct Coverage {
  /// Exact answers must be right, and no possible answer may be absent.
  void Add(const Result& result, Answers truth) {
    for (const Answer& answer : result.answers) {
      const double p = truth[KeyOf(answer.values)];
      truth.erase(KeyOf(answer.values));
      if (!answer.interval) {
        EXPECT_NEAR(answer.probability, p, 1e-9);
        continue;
      }
      EXPECT_FALSE(result.exact);
      ++intervals;
      held += (*answer.interval)[0] - 1e-12 <= p && p <= (*answer.interval)[1] + 1e-12 ? 1 : 0;
      width += (*answer.interval)[1] - (*answer.interval)[0];
    }
    EXPECT_THAT(truth, testing::IsEmpty());
  }

  double intervals = 0;
  double held = 0;
  double width = 0;
};

TEST(Sampling, CoversTheTruthOnRandomModels) {
  Coverage coverage;
  for (unsigned batch = 500; batch < 504; ++batch) {
    const Workspace workspace;
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, batch % 2 == 0, Forced());
    const Database database(workspace.db());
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
  EXPECT_GE(coverage.held / coverage.intervals, 0.9);
  EXPECT_LT(coverage.width / coverage.intervals, 0.08);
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
    const Database exact(workspace.db());
    workspace.Build(model, Forced());
    const Database sampled(workspace.db());
    Coverage coverage;
    for (std::uint64_t seed = 0; seed < 12; ++seed) {
      const Request request{
          .query = seed % 2 == 0
                       ? "Q(x, y) :- R(x, y)."
                       : "Q(x, y) :- R(x, y). Odd() :- R(2, 1), not R(3, 1). given not Odd().",
          .seed = seed,
          .sample_steps = 1000};
      coverage.Add(sampled.Query(request), ToAnswers(exact.Query(request)));
    }
    RecordProperty(name, fmt::format("{} of {}, width {}", coverage.held, coverage.intervals,
                                     coverage.width / coverage.intervals));
    EXPECT_GE(coverage.held / coverage.intervals, 0.9) << name;
    EXPECT_LT(coverage.width / coverage.intervals, 0.25) << name;

    std::array<WorldCollector, 2> best;
    exact.Map({}, best[0]);
    const WorldSummary searched = sampled.Map({}, best[1]);
    EXPECT_FALSE(searched.exact || searched.log_probability);
    EXPECT_THAT(searched.warning, HasSubstr("local search"));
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
  workspace.Build(model, settings);
  const Database database(workspace.db());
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

TEST(Sampling, ChainsThatDisagreeGiveAWarningAndAWideInterval) {
  // All or none, each with probability one half, and no short way from one to the other.
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [pow(2.5, -39 / 2)] :- 1 <= x <= 40. view V(a, b) [2.5] :- R(a), R(b), a < "
      "b.",
      Forced());
  const Result result =
      Database(workspace.db()).Query({.query = "Q() :- R(1)", .sample_steps = 400});
  EXPECT_THAT(result.warning, HasSubstr("disagree"));
  EXPECT_THAT(result.answers.at(0).interval,
              testing::Optional(testing::ElementsAre(testing::Lt(0.3), testing::Gt(0.7))));
}

}  // namespace
}  // namespace mvdb::test
