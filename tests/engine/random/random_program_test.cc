#include "tests/engine/random/coverage.h"
#include "tests/engine/random/random_program.h"
#include "tests/support/lowered_tuning.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

struct Route {
  const char* partition_form;
  const char* lineage_method;
  unsigned first_seed;
  bool is_lowered = false;

  friend void PrintTo(const Route& route, std::ostream* out) { *out << route.first_seed; }
};

class RandomPrograms : public testing::TestWithParam<Route> {};

TEST_P(RandomPrograms, AgreeWithDatalogInEachWorld) {
  Settings settings;
  settings.partition_form = GetParam().partition_form;
  settings.lineage_method = GetParam().lineage_method;
  int uncertain_answers = 0;
  int refusals = 0;
  for (unsigned seed = GetParam().first_seed; seed < GetParam().first_seed + 150; ++seed) {
    std::optional<LoweredTuning> lowered;
    if (GetParam().is_lowered) lowered.emplace(seed);
    const RandomProgram program(seed);
    const auto worlds = program.Worlds();
    if (!worlds) continue;
    SCOPED_TRACE(program.Text());
    const Workspace workspace;
    if (worlds->empty()) {
      ASSERT_TRUE(Fails([&] { workspace.Build(program.Text(), settings); },
                        ErrorCode::kNoPossibleWorld, {}));
      continue;
    }
    workspace.Build(program.Text(), settings);
    const Database database(workspace.db(), settings);
    for (const RandomProgram::Query& query : program.queries) {
      const std::string text = RandomProgram::Text(query);
      const std::optional<Answers> want = RandomProgram::Ask(*worlds, query);
      if (!want) {
        ASSERT_TRUE(Fails([&] { database.Query({text}); }, ErrorCode::kNoPossibleWorld, {}))
            << text;
        continue;
      }
      try {
        ASSERT_TRUE(Near(ToAnswers(database.Query({text})), *want)) << text;
      } catch (const Error& error) {
        // Elimination pays for every gate at a cut, so forcing it can refuse what is easy
        // otherwise.
        if (error.code() != ErrorCode::kLimit || settings.lineage_method != "eliminate" ||
            ++refusals > 3)
          throw;
        continue;
      }
      Answers explained;
      for (const Explanation& answer : database.Explain({{text}}).answers)
        explained[KeyOf(answer.values)] = answer.probability;
      ASSERT_TRUE(Near(explained, *want)) << text;
      for (const auto& [values, p] : *want) uncertain_answers += p > 1e-9 && p < 1 - 1e-9 ? 1 : 0;
    }
  }
  EXPECT_GT(uncertain_answers, 500);
}

INSTANTIATE_TEST_SUITE_P(EachRoute, RandomPrograms,
                         testing::Values(Route{"auto", "auto", 0}, Route{"obdd", "intersect", 1000},
                                         Route{"tree", "eliminate", 2000},
                                         Route{"auto", "sweep", 3000},
                                         Route{"auto", "auto", 5000, true}),
                         [](const auto& route) {
                           return std::string(route.param.partition_form) + "_" +
                                  route.param.lineage_method +
                                  (route.param.is_lowered ? "_lowered" : "");
                         });

TEST(RandomProgramsInDrawnWorlds, HaveIntervalsThatHold) {
  Settings settings;
  settings.approximate = true;
  settings.tolerance = 0.02;
  Coverage coverage;
  for (unsigned seed = 6000; seed < 6200; ++seed) {
    const RandomProgram program(seed);
    const auto worlds = program.Worlds();
    if (!worlds || worlds->empty()) continue;
    const Workspace workspace;
    workspace.Build(program.Text(), settings);
    const Database database(workspace.db(), settings);
    const LoweredTuning restored(0);
    tuning = {.unrolled_gates = -1, .helper_states = 0};
    for (const RandomProgram::Query& query : program.queries) {
      std::optional<Answers> want = RandomProgram::Ask(*worlds, query);
      if (!want) continue;
      SCOPED_TRACE(program.Text() + RandomProgram::Text(query));
      Request request{RandomProgram::Text(query)};
      request.seed = seed;
      const Result result = database.Query(request);
      const Answers got = ToAnswers(result);
      std::erase_if(*want, [&](const auto& own) {
        return !result.exact && own.second < 0.005 && !got.contains(own.first);
      });
      coverage.Add(result, *want);
    }
  }
  EXPECT_GT(coverage.intervals, 100);
  EXPECT_TRUE(coverage.KeepsThePromise());
}

TEST(DrawnWorlds, GiveIntervalsForWhatDependsOnAnAverage) {
  Settings settings;
  settings.approximate = true;
  const Workspace workspace;
  // The values lie evenly about 0, so half of the rows that hold are expected above their average.
  workspace.Build(
      "uncertain A(i, v) [p = 0.5] :- -30 <= i <= 30, i <> 0, v = i * i * i * i * i * 1009 + i.",
      settings);
  const Database database(workspace.db(), settings);
  const auto holds = [&](const char* query, double truth, double width) {
    const Answer answer = database.Query({query}).answers.at(0);
    const auto interval = answer.interval ? answer.interval : answer.value_intervals.at(0);
    return interval && (*interval)[0] <= truth && truth <= (*interval)[1] &&
           (*interval)[1] - (*interval)[0] < width;
  };
  EXPECT_TRUE(
      holds("M(avg(v)) :- A(i, v). Q(expected(count(i))) :- A(i, v), M(m), v > m.", 15, 0.5));
  EXPECT_TRUE(holds("M(avg(v)) :- A(i, v). Q() :- M(m), m > 0.", 0.5, 0.011));
}

TEST(RandomProgramsSampled, HaveIntervalsThatHold) {
  Settings settings;
  settings.partition_form = "sampled";
  settings.approximate = true;
  settings.tolerance = 0.02;
  settings.sampling_time_ms = 100;
  int intervals = 0;
  int misses = 0;
  for (unsigned seed = 4000; seed < 4060; ++seed) {
    const RandomProgram program(seed);
    const auto worlds = program.Worlds();
    if (!worlds || worlds->empty()) continue;
    const Workspace workspace;
    workspace.Build(program.Text(), settings);
    const Database database(workspace.db(), settings);
    for (const RandomProgram::Query& query : program.queries) {
      std::optional<Answers> want = RandomProgram::Ask(*worlds, query);
      if (!want) continue;
      for (const Answer& answer : database.Query({RandomProgram::Text(query)}).answers) {
        const double p = (*want)[KeyOf(answer.values)];
        const auto [low, high] =
            answer.interval.value_or(std::array{answer.probability, answer.probability});
        intervals += answer.interval ? 1 : 0;
        misses += p < low - 1e-9 || p > high + 1e-9 ? 1 : 0;
        ASSERT_NEAR(std::clamp(p, low, high), p, 0.05)
            << program.Text() << RandomProgram::Text(query);
      }
    }
  }
  EXPECT_GT(intervals, 150);
  EXPECT_LT(misses, intervals / 12);
}

}  // namespace

}  // namespace mvdb::test
