#include <fmt/format.h>

#include "tests/engine/random/coverage.h"
#include "tests/engine/random/random_model.h"

namespace mvdb::test {
namespace {

/// Next to nothing can be solved exactly.
Settings Starved(std::int64_t nodes = 1) {
  Settings settings;
  settings.max_query_nodes = nodes;
  return settings;
}

class HardAnswers : public testing::Test, protected Workspace {
 protected:
  /// A square of side 6 is small enough to solve, and too large for Starved.
  void BuildSquare(int side, double r, double others) const {
    Build(fmt::format(
        "uncertain R(x) [p = {1}] :- 1 <= x <= {0}. uncertain T(y) [p = {2}] :- possible R(y). "
        "uncertain S(x, y) [p = {2}] :- possible R(x), possible R(y). view V(x) [0.5] :- T(x), T(x "
        "+ 1), x < 4. "
        "uncertain Easy(x) [p = x / 10] :- 1 <= x <= 9. Hard() :- R(x), S(x, y), T(y).",
        side, r, others));
  }
};

TEST_F(HardAnswers, ProvenBoundsAlwaysHoldAndDrawsMostlyDo) {
  Coverage coverage;
  for (unsigned batch = 600; batch < 616; ++batch) {
    const Workspace workspace;
    Settings form;
    form.partition_form = batch % 3 == 0 ? "tree" : "auto";
    const std::vector<RandomModel> models = BuildBatch(workspace, batch, batch % 4 == 0, form);
    const Database database(workspace.db(), Starved());
    for (const RandomModel& model : models) {
      for (const RandomQuery& query : model.queries) {
        const Request request{.query = model.Text(query),
                              .seed = batch,
                              .approximate = true,
                              .tolerance = batch % 2 == 0 ? 0.5 : 0.02};
        SCOPED_TRACE(model.Text() + request.query);
        if (const std::optional<Answers> truth = Enumerate(model, query)) {
          coverage.Add(database.Query(request), *truth);
        } else {
          EXPECT_TRUE(Fails([&] { database.Query(request); }, ErrorCode::kNoPossibleWorld, {}));
        }
      }
    }
  }
  EXPECT_GT(coverage.bounds, 30);
  EXPECT_GT(coverage.intervals, 30);
  EXPECT_TRUE(coverage.KeepsThePromise());
}

TEST_F(HardAnswers, BoundsThatMeetAreExactAndNeedNoFlag) {
  BuildSquare(60, 0.6, 0.6);
  const Result result = Database(db()).Query({"Q() :- Hard(), Easy(5)."});
  EXPECT_TRUE(result.exact);
  EXPECT_TRUE(Near(ToAnswers(result), {{"", 0.5}}));
}

TEST_F(HardAnswers, OnlyTheyGetIntervalsAndARefusalNamesThem) {
  BuildSquare(40, 0.1, 0.05);
  const std::string query = "Q(x) :- Easy(x). Q(77) :- Hard().";
  EXPECT_TRUE(Fails([&] { Ask(query); }, ErrorCode::kLimit, {"Q(77)", "--approximate"}));
  const Result result = Database(db()).Query({.query = query, .approximate = true});
  ASSERT_EQ(result.answers.size(), 10);
  EXPECT_EQ(result.warning, "");
  for (const Answer& answer : result.answers) {
    ASSERT_EQ(answer.interval.has_value(), KeyOf(answer.values) == "77");
    const auto [low, high] = answer.interval.value_or(std::array{0.0, 0.0});
    EXPECT_LE(high - low, 0.01);
  }
}

TEST_F(HardAnswers, OneThatItsBoundRulesOutIsNeverSolved) {
  BuildSquare(40, 0.1, 0.05);
  const Database database(db());
  const std::string query = "Q(0) :- Hard(). Q(x) :- Easy(x).";
  for (const Request& request :
       {Request{.query = query, .limit = 2}, Request{.query = query, .min_probability = 0.75}}) {
    const Result result = database.Query(request);
    EXPECT_TRUE(result.exact);
    EXPECT_TRUE(Near(ToAnswers(result), {{"9", 0.9}, {"8", 0.8}}));
  }
  EXPECT_EQ(database.Query({.query = query, .limit = 9, .approximate = true}).answers.size(), 9);
  EXPECT_TRUE(
      Fails([&] { database.Query({.query = query, .limit = 9}); }, ErrorCode::kLimit, {"Q(0)"}));
}

TEST_F(HardAnswers, SmallProbabilitiesGetASmallRelativeErrorUnderEvidenceToo) {
  for (const double rare : {0.3, 1e-3, 1e-12}) {
    BuildSquare(6, rare, 0.5);
    Coverage coverage;
    for (const std::string query : {"Q() :- Hard().", "Q() :- Hard(). given T(2), not S(1, 2).",
                                    "Q() :- T(y), S(x, y), R(x), S(y, x)."}) {
      const Answers truth = Ask(query);
      for (std::uint64_t seed = 0; seed < 5; ++seed) {
        const double before = coverage.width;
        coverage.Add(
            Database(db(), Starved(40)).Query({.query = query, .seed = seed, .approximate = true}),
            truth);
        EXPECT_LT(coverage.width - before, 0.11 * truth.at("")) << rare << query;
      }
    }
    EXPECT_TRUE(coverage.KeepsThePromise()) << rare;
  }
}

TEST_F(HardAnswers, EvidenceThatCountsFiltersTheDraws) {
  BuildSquare(40, 0.1, 0.05);
  const Result result =
      Database(db()).Query({.query = "Q() :- Hard(). given R(a), R(b), R(c), a < b < c.",
                            .approximate = true,
                            .tolerance = 0.02});
  EXPECT_EQ(result.answers.at(0).method, Method::kSampling);
  EXPECT_EQ(result.warning, "");
}

TEST_F(HardAnswers, HardEvidenceFiltersDrawsOrGoesToChains) {
  for (const double chance : {0.2, 0.0005}) {
    BuildSquare(6, chance, 0.3);
    const std::string query = "Q(x) :- T(x). Q(x) :- Easy(x), x > 6. given Hard().";
    EXPECT_TRUE(
        Fails([&] { Ask(query, Starved()); }, ErrorCode::kLimit, {"evidence", "--approximate"}));
    Coverage coverage;
    coverage.Add(Database(db(), Starved()).Query({.query = query, .approximate = true}),
                 Ask(query));
    EXPECT_EQ(coverage.intervals, 6);
    EXPECT_TRUE(coverage.KeepsThePromise());
  }
}

}  // namespace
}  // namespace mvdb::test
