#include "tests/engine/random/random_model.h"
#include "tests/engine/random/shrinker.h"
#include "tests/support/lowered_tuning.h"

namespace mvdb::test {
namespace {

class RandomModels : public testing::TestWithParam<unsigned> {};

TEST_P(RandomModels, AgreeWithTheEnumerationOfWorlds) {
  int uncertain_answers = 0;
  for (unsigned batch = GetParam(); batch < GetParam() + 20; ++batch) {
    const Workspace workspace;
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, false);
    const Database database(workspace.db());
    database.Verify();
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries) {
        ASSERT_EQ(FaultOf(database, model, query), "") << ShrunkCase(model, query);
        for (const auto& [values, p] : Enumerate(model, query).value_or(Answers()))
          uncertain_answers += p > 0 && p < 1 ? 1 : 0;
      }
    }
  }
  EXPECT_GT(uncertain_answers, 1000);
}

INSTANTIATE_TEST_SUITE_P(AThousandEach, RandomModels, testing::Values(0, 20, 40, 60));

class ForcedRoutes : public testing::TestWithParam<std::tuple<std::string, std::string>> {};

TEST_P(ForcedRoutes, AgreeWithTheEnumerationOfWorlds) {
  Settings settings;
  std::tie(settings.partition_form, settings.lineage_method) = GetParam();
  for (unsigned batch = 80; batch < 96; ++batch) {
    const Workspace workspace;
    settings.chunk_nodes = 1 + (batch % 2 * batch);
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, false, settings);
    const Database database(workspace.db(), settings);
    database.Verify();
    const IndexInfo index = database.GetStatus().index;
    ASSERT_EQ(index.tree_partitions, settings.partition_form == "tree" ? index.partitions : 0);
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries)
        ASSERT_EQ(FaultOf(database, model, query), "") << ShrunkCase(model, query, settings);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(EachFormAndMethod, ForcedRoutes,
                         testing::Combine(testing::Values("obdd", "tree"),
                                          testing::Values("intersect", "eliminate")),
                         [](const auto& route) {
                           return std::get<0>(route.param) + "_" + std::get<1>(route.param);
                         });

TEST(LoweredThresholds, ChangeNoAnswerOfARandomModel) {
  for (unsigned batch = 200; batch < 240; ++batch) {
    const LoweredTuning lowered(batch);
    const Workspace workspace;
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, false);
    const Database database(workspace.db());
    database.Verify();
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries)
        ASSERT_EQ(FaultOf(database, model, query), "") << batch << '\n' << ShrunkCase(model, query);
    }
  }
}

TEST(Shrinking, KeepsOnlyWhatTheFaultNeeds) {
  RandomModel model(7, true);
  model.queries.resize(1);
  const auto has_view = [](const RandomModel& simpler) {
    return simpler.Text().find("view") != std::string::npos;
  };
  ASSERT_TRUE(has_view(model));
  const RandomModel shrunk = Shrink(model, has_view);
  EXPECT_TRUE(has_view(shrunk));
  EXPECT_LE(std::ranges::count(shrunk.Text(), '\n'), 4) << shrunk.Text();
  EXPECT_THAT(AsCase(shrunk), testing::ContainsRegex("-- model\n.*-- query\n.*-- answers\n"));
}

TEST(EquationFiveTakenLiterally, GivesTheSameAnswers) {
  int with_negative_probabilities = 0;
  for (unsigned batch = 100; batch < 108; ++batch) {
    const Workspace workspace;
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, true);
    const Database database(workspace.db());
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries) {
        bool has_negative = false;
        const std::optional<Answers> want = EquationFive(model, query, has_negative);
        if (!want) continue;
        // The equation subtracts, so its error is absolute, and it leaves dust where 0 is right.
        Answers differences = ToAnswers(database.Query({model.Text(query)}));
        for (const auto& [values, p] : *want) differences[values] -= p;
        for (const auto& [values, difference] : differences)
          ASSERT_NEAR(difference, 0, 1e-9) << model.Text() << model.Text(query);
        with_negative_probabilities += has_negative ? 1 : 0;
      }
    }
  }
  EXPECT_GT(with_negative_probabilities, 300);
}

}  // namespace
}  // namespace mvdb::test
