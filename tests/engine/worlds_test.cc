#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "tests/engine/random/random_model.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

/// Even batches are compiled as OBDDs, and odd ones as trees.
Settings FormOf(unsigned batch) {
  Settings settings;
  settings.partition_form = batch % 2 == 0 ? "obdd" : "tree";
  settings.lineage_method = batch % 3 == 0 ? "eliminate" : "auto";
  return settings;
}

using Worlds = std::vector<EnumeratedWorld>;

double Total(const Worlds& worlds, const std::function<bool(const EnumeratedWorld&)>& counts) {
  double total = 0;
  for (const EnumeratedWorld& world : worlds) total += counts(world) ? world.probability : 0;
  return total;
}

double Best(const Worlds& worlds) {
  return std::ranges::max(worlds, {}, &EnumeratedWorld::probability).probability;
}

WorldRequest WorldsOf(const RandomModel& model, const RandomQuery& query) {
  WorldRequest request{{query.givens.empty() ? "" : model.Text(query)}};
  for (const RandomRelation& relation : model.relations) {
    if (relation.kind == RandomRelation::Kind::kUncertain) request.tables.push_back(relation.name);
  }
  return request;
}

void ExpectInfluences(const Explanation& explanation, const Worlds& worlds) {
  const std::string answer = KeyOf(explanation.values);
  std::map<std::string, ExplainedTuple> listed;
  std::set<std::string> tuples;
  for (const ExplainedTuple& tuple : explanation.tuples)
    listed[*tuples.insert(tuple.name).first] = tuple;
  for (const EnumeratedWorld& world : worlds)
    tuples.insert(world.tuples.begin(), world.tuples.end());
  for (const std::string& name : tuples) {
    const auto given = [&](bool present) -> std::optional<double> {
      const double all =
          Total(worlds, [&](const auto& w) { return w.tuples.contains(name) == present; });
      if (all == 0) return std::nullopt;
      return Total(worlds,
                   [&](const auto& w) {
                     return w.tuples.contains(name) == present && w.answers.contains(answer);
                   }) /
             all;
    };
    const std::optional<double> present = given(true);
    const std::optional<double> absent = given(false);
    const ExplainedTuple& tuple = listed[name];
    // A tuple that is not listed has no influence.
    EXPECT_NEAR(tuple.influence.value_or(0), present && absent ? *present - *absent : 0, 1e-9)
        << name;
    if (tuple.name.empty()) continue;
    EXPECT_NEAR(tuple.if_present.value_or(-1), present.value_or(-1), 1e-9) << name;
    EXPECT_NEAR(tuple.if_absent.value_or(-1), absent.value_or(-1), 1e-9) << name;
  }
  EXPECT_TRUE(std::ranges::is_sorted(
      explanation.tuples, std::greater(),
      [](const ExplainedTuple& t) { return std::abs(t.influence.value_or(0)); }));
}

TEST(Explanations, AgreeWithTheEnumerationOfWorlds) {
  std::size_t tuples = 0;
  for (unsigned batch = 200; batch < 208; ++batch) {
    const Workspace workspace;
    const std::vector<RandomModel> models =
        BuildBatch(workspace, batch, batch % 4 < 2, FormOf(batch));
    const Database database(workspace.db(), FormOf(batch));
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries) {
        const Worlds worlds = ListWorlds(model, query);
        if (worlds.empty()) continue;
        SCOPED_TRACE(model.Text() + model.Text(query));
        Answers answers;
        for (const Explanation& explanation : database.Explain({{model.Text(query)}}).answers) {
          answers[KeyOf(explanation.values)] = explanation.probability;
          EXPECT_NEAR(
              explanation.probability_without_views,
              Total(ListWorlds(model, query, false),
                    [&](const auto& w) { return w.answers.contains(KeyOf(explanation.values)); }),
              1e-9);
          ExpectInfluences(explanation, worlds);
          tuples += explanation.tuples.size();
        }
        ASSERT_TRUE(Near(answers, Enumerate(model, query).value_or(Answers())));
      }
    }
  }
  EXPECT_GT(tuples, 1000);
}

TEST(Explanations, OfAMeanAgreeWithTheMeansUnderEvidence) {
  const Workspace workspace;
  workspace.Build(
      "uncertain R(g, x) [x / 2] :- 1 <= g <= 2, 1 <= x <= 4. uncertain S(1) [3]."
      "view Next(g, x) [0] :- R(g, x), R(g, x + 1). view Lift(g) [4] :- S(1), R(g, 4).");
  const Database database(workspace.db());
  for (const std::string value : {"x", "x * 0.5 - 1", "decimal(0.25, 2) * x"}) {
    const std::string query = fmt::format(
        "Q(g, expected(sum({})), expected(count(x))) :- R(g, x), g = 2. given not R(2, 1).", value);
    const Explanation explanation = database.Explain({{query}}).answers.at(0);
    EXPECT_EQ(explanation.mean_column, 1);
    EXPECT_EQ(explanation.tuple_count, 9);
    for (const ExplainedTuple& tuple : explanation.tuples) {
      const auto mean_given = [&](const std::string& evidence) {
        return std::get<double>(database.Query({query + evidence}).answers.at(0).values.at(1));
      };
      const double absent = mean_given(" given not " + tuple.name);
      EXPECT_NEAR(tuple.if_absent.value_or(-9), absent, 1e-9) << tuple.name;
      ASSERT_EQ(tuple.if_present.has_value(), tuple.name != "R(2, 1)");
      if (!tuple.if_present) continue;
      EXPECT_NEAR(*tuple.if_present, mean_given(" given " + tuple.name), 1e-9) << tuple.name;
      EXPECT_NEAR(tuple.influence.value_or(-9), *tuple.if_present - absent, 1e-9) << tuple.name;
    }
  }
}

TEST(Explanations, NameTheViewTuplesWithTheirWeights) {
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [x] :- 1 <= x <= 4. view Pair(x) [x + 1] :- R(x), R(x + 1), x < 3.");
  const Explanations result =
      Database(workspace.db()).Explain({{"Q(x) :- R(x)"}, {{std::int64_t{3}}}, 1});
  ASSERT_EQ(result.answers.size(), 1);
  const Explanation& explanation = result.answers[0];
  EXPECT_EQ(std::tuple(explanation.tuples.at(0).name, explanation.tuples[0].weight,
                       explanation.tuple_count),
            std::tuple("R(3)", 3, 3));
  EXPECT_EQ(
      std::tuple(explanation.views.at(0).name, explanation.views[0].weight, explanation.view_count),
      std::tuple("Pair(2)", 3, 2));
  EXPECT_EQ(explanation.diagrams.at(0).size(), 3);
}

TEST(MostLikelyWorlds, HaveTheGreatestEnumeratedWeight) {
  for (unsigned batch = 300; batch < 312; ++batch) {
    const Workspace workspace;
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, false, FormOf(batch));
    const Database database(workspace.db(), FormOf(batch));
    double all_models = 0;
    for (const RandomModel& model : models)
      all_models += std::log(Best(ListWorlds(model, model.queries[0])));
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries) {
        const Worlds worlds = ListWorlds(model, query);
        if (worlds.empty()) continue;
        SCOPED_TRACE(model.Text() + model.Text(query));
        WorldCollector found;
        const WorldSummary summary = database.Map(WorldsOf(model, query), found);
        ASSERT_NEAR(Total(worlds, [&](const auto& w) { return w.tuples == found.worlds.at(0); }) /
                        Best(worlds),
                    1, 1e-9);
        ASSERT_NEAR(summary.log_probability.value_or(1),
                    all_models + std::log(Best(worlds) / Best(ListWorlds(model, model.queries[0]))),
                    1e-9);

        WorldRequest with_answers = WorldsOf(model, query);
        with_answers.query = model.Text(query);
        with_answers.lists_answers = true;
        WorldCollector listed;
        database.Map(with_answers, listed);
        ASSERT_TRUE(std::ranges::any_of(worlds, [&](EnumeratedWorld world) {
          for (const std::string& answer : world.answers)
            world.tuples.insert("answers(" + answer + ")");
          return world.tuples == listed.worlds.at(0) && world.probability > Best(worlds) * 0.999999;
        }));
      }
    }
  }
}

TEST(MostLikelyWorlds, AgreeWithToulbar2OnGrids) {
  constexpr int kWidth = 6;
  constexpr int kCount = 240;
  for (unsigned seed = 0; seed < 8; ++seed) {
    std::mt19937 random(seed);
    // A cost c for a tuple, or for a pair, is the weight exp(-c / 100). toulbar2's costs start at
    // 0.
    std::vector<std::array<int, 3>> terms;
    std::string model;
    std::string costs;
    for (int i = 0; i < kCount; ++i) {
      for (const int j : {i, i + 1, i + kWidth}) {
        if (j >= kCount || (j == i + 1 && j % kWidth == 0)) continue;
        const int cost =
            j != i && random() % 10 == 0 ? 1'000'000 : static_cast<int>(random() % 401) - 200;
        terms.push_back({i, j, cost});
        model += j == i ? fmt::format("uncertain R({}) [exp({} / 100)].\n", i, -cost)
                        : fmt::format("view V({0}, {1}) [exp({2} / 100)] :- R({0}), R({1}).\n", i,
                                      j, -cost);
        costs += j == i ? fmt::format("1 {} 200 1\n1 {}\n", i, 200 + cost)
                        : fmt::format("2 {} {} 200 1\n1 1 {}\n", i, j, 200 + cost);
      }
    }
    const Workspace workspace;
    workspace.Build(model, FormOf(seed));
    WorldCollector found;
    Database(workspace.db()).Map({}, found);
    int total = 0;
    const auto holds = [&](int i) { return found.worlds.at(0).contains(fmt::format("R({})", i)); };
    for (const auto& [i, j, cost] : terms) total += 200 + (holds(i) && holds(j) ? cost : 0);
    const std::string problem = fmt::format("grid {} 2 {} 1000000\n{}\n{}", kCount, terms.size(),
                                            fmt::join(std::vector(kCount, 2), " "), costs);
    EXPECT_THAT(Process({"/usr/bin/toulbar2", workspace.Write("grid.wcsp", problem)}).Wait().out,
                HasSubstr(fmt::format("Optimum: {} in", total)));
  }
}

class Samples : public testing::TestWithParam<unsigned> {};

INSTANTIATE_TEST_SUITE_P(EachForm, Samples, testing::Values(400, 401, 402));

TEST_P(Samples, HaveTheEnumeratedFrequenciesAndRepeatBySeed) {
  constexpr double kCount = 2000;
  const Workspace workspace;
  const std::vector<RandomModel> models =
      BuildBatch(workspace, GetParam(), false, FormOf(GetParam()));
  const Database database(workspace.db(), FormOf(GetParam()));
  for (const RandomModel& model : models) {
    const RandomQuery& query = model.queries.back();
    const Worlds worlds = ListWorlds(model, query);
    if (worlds.empty()) continue;
    SCOPED_TRACE(model.Text() + model.Text(query));
    WorldRequest request = WorldsOf(model, query);
    request.count = kCount;
    request.seed = 7;
    WorldCollector drawn;
    database.Sample(request, drawn);
    std::map<std::set<std::string>, double> counts;
    for (const auto& world : drawn.worlds) ++counts[world];
    double possible = 0;
    for (const EnumeratedWorld& world : worlds) {
      const double expected = kCount * world.probability;
      EXPECT_NEAR(counts[world.tuples], expected, 3 + (5 * std::sqrt(expected)));
      possible += counts[world.tuples];
    }
    EXPECT_EQ(possible, kCount);
  }
  std::array<WorldCollector, 3> runs;
  database.Sample({}, runs[0]);
  database.Sample({{.seed = runs[0].heading.seed}}, runs[1]);
  database.Sample({{.seed = runs[0].heading.seed.value_or(0) + 1}}, runs[2]);
  EXPECT_EQ(runs[0].worlds, runs[1].worlds);
  EXPECT_NE(runs[0].worlds, runs[2].worlds);
}

}  // namespace
}  // namespace mvdb::test
