#include <thread>

#include "base/running/work.h"
#include "tests/support/workspace.h"

namespace mvdb::test {

namespace {

using testing::ElementsAre;
using testing::Field;

class QueryPlans : public testing::Test, protected Workspace {
 protected:
  static std::string Square(int side) {
    return "uncertain R(x) [0.1] :- 1 <= x <= " + std::to_string(side) +
           ". uncertain T(y) [0.1] :- possible R(y). "
           "uncertain S(x, y) [0.01] :- possible R(x), possible R(y).";
  }

  std::string MethodsOf(const Request& request) const {
    std::string methods;
    for (const PlannedMethod& own : Open().Plan(request).methods) methods += own.method + ";";
    return methods;
  }

  static constexpr const char* kHard = "Q() :- R(x), S(x, y), T(y).";
};

TEST_F(QueryPlans, GiveTheJoinOrder) {
  Build(Square(40));
  const QueryPlan plan = Open().Plan({"H(y) :- S(3, y), not T(y).\nQ(y) :- H(y)."});
  EXPECT_EQ(std::tuple(plan.count, plan.planned, plan.exact), std::tuple(40, 40, true));
  ASSERT_THAT(plan.rules,
              ElementsAre(Field(&PlannedRule::head, "H"), Field(&PlannedRule::line, 2)));
  const std::vector<PlannedJoin>& joins = plan.rules[0].joins;
  ASSERT_EQ(joins.size(), 2);
  EXPECT_EQ(std::tuple(joins[0].relation, joins[0].access, joins[0].columns, joins[0].rows),
            std::tuple("S", "index", std::vector<std::string>{"x"}, 1600));
  EXPECT_EQ(std::tuple(joins[1].relation, joins[1].negated), std::tuple("T", true));
}

TEST_F(QueryPlans, NameTheMethods) {
  Build(Square(60) + "view Next(x) [2] :- T(x), T(x + 1).");
  EXPECT_EQ(MethodsOf({"Q(x) :- R(x), S(x, y)."}), "lookup;");
  EXPECT_EQ(MethodsOf({"Q() :- T(x), T(x + 2)."}), "intersect;");
  EXPECT_EQ(MethodsOf({"Q(count(x)) :- R(x)."}), "convolve;lookup;");
  EXPECT_THAT(MethodsOf({kHard}), testing::EndsWith("refuse;"));
  EXPECT_THAT(MethodsOf({.query = kHard, .approximate = true}), testing::EndsWith("approximate;"));
  EXPECT_FALSE(Open().Plan({kHard}).exact);
  const QueryPlan sums = Open().Plan({"Q(x, sum(y)) :- S(x, y)."});
  EXPECT_EQ(std::tuple(sums.grouped, sums.count), std::tuple(true, 60));
}

TEST_F(QueryPlans, AHopelessQueryIsRefusedAfterLittleWork) {
  const auto refuses = [&](const std::string& model, const std::string& query) {
    Build(model);
    const std::uint64_t start = WorkDone();
    EXPECT_TRUE(Fails([&] { Database(db()).Query({query}); }, ErrorCode::kLimit, {})) << model;
    EXPECT_LT(static_cast<double>(WorkDone() - start), kStepsPerSecond) << model;
  };
  refuses(Square(100), kHard);
  refuses(
      "uncertain E(x, x + 1) [1] :- 0 <= x < 225, mod(x, 15) < 14. "
      "uncertain E(x, x + 15) [1] :- 0 <= x < 210.",
      "Re(0). Re(y) :- Re(x), E(x, y). Re(x) :- Re(y), E(x, y). Q() :- Re(224).");
}

TEST_F(QueryPlans, ALoadedMachineGivesTheSameReply) {
  Settings settings;
  settings.approximate = true;
  settings.sampling_time_ms = 200;
  const auto reply = [&] {
    Build(Square(40) +
              "uncertain D(x) [1] :- 1 <= x <= 60. view Pair(a, b) [a / b] :- D(a), D(b), a < b.",
          settings);
    std::vector<std::pair<double, std::optional<std::array<double, 2>>>> numbers;
    for (const std::string query :
         {kHard, "Q(x) :- D(x).", "Q(x) :- D(x). given D(1), D(2), D(3)."}) {
      for (const Answer& answer : Open(settings).Query({query}).answers)
        numbers.emplace_back(answer.probability, answer.interval);
    }
    return numbers;
  };
  const auto idle = reply();
  std::vector<std::jthread> load;
  for (unsigned i = 0; i < 2 * std::thread::hardware_concurrency(); ++i) {
    load.emplace_back([](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
      }
    });
  }
  settings.threads = 1;
  EXPECT_EQ(reply(), idle);
  EXPECT_TRUE(idle.at(0).second && idle.at(1).second);
}

}  // namespace

}  // namespace mvdb::test
