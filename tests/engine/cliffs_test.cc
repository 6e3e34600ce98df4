// Queries whose answers share something large, and so are easily made quadratic.

#include <fmt/core.h>

#include "base/running/work.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

constexpr const char* kTwo =
    "uncertain R(x) [0.5] :- 1 <= x <= {0}. uncertain S(x) [1 / {0}] :- 1 <= x <= {0}. uncertain "
    "E(1) [1].";
constexpr const char* kPairs = "view V(x) [2] :- R(x), S(x).";
constexpr const char* kChain = "view Next(x) [2] :- R(x), R(x + 1).";
constexpr const char* kRows = "uncertain W(x, y) [0.01 / {0}] :- 1 <= x <= {0}, 1 <= y <= 17.";
constexpr const char* kDense =
    "uncertain D(x) [1] :- 1 <= x <= 200. view Pair(a, b) [1.01] :- D(a), D(b), a < b.";

struct Cliff {
  std::string name;
  std::string model;
  /// The body for one `x`, and the evidence.
  std::string body;
  std::string given;
};

void PrintTo(const Cliff& cliff, std::ostream* out) {
  *out << cliff.name;
}

class Cliffs : public testing::TestWithParam<Cliff>, protected Workspace {
 protected:
  void BuildAt(int size) const {
    Settings settings;
    settings.approximate = true;
    settings.sampling_time_ms = 0;
    Build(fmt::format(fmt::runtime(GetParam().model), size), settings);
  }
  std::string AllAnswers() const {
    return fmt::format("Q(x) :- {}. {}", GetParam().body, GetParam().given);
  }
  std::uint64_t WorkAt(int size) const {
    BuildAt(size);
    const std::uint64_t start = WorkDone();
    Database(db()).Query({AllAnswers()});
    return WorkDone() - start;
  }
};

TEST_P(Cliffs, TenTimesTheAnswersAreAtMostThirteenTimesTheWork) {
  EXPECT_LE(WorkAt(5000), 13 * WorkAt(500));
}

TEST_P(Cliffs, AnswersAreAsWhenAskedAlone) {
  BuildAt(300);
  const Answers all = Ask(AllAnswers());
  for (const std::string x : {"1", "17", "150", "299"}) {
    EXPECT_TRUE(Near({{"", all.at(x)}}, Ask(fmt::format("Q() :- x = {}, {}. {}", x, GetParam().body,
                                                        GetParam().given))))
        << x;
  }
}

/// The steps of a build and a query, with `size` for each {0}.
double WorkFor(const std::string& model, const std::string& query, int size,
               const Settings& settings = {}) {
  const Workspace workspace;
  const std::uint64_t start = WorkDone();
  workspace.Build(fmt::format(fmt::runtime(model), size), settings);
  EXPECT_FALSE(workspace.Ask(query).empty());
  return static_cast<double>(WorkDone() - start);
}

TEST(Cliff, NoneLiesOnAPathOrInALargeChoice) {
  const std::string path = "uncertain E(x, x + 1) [p = 0.9999] :- 0 <= x < {0}.";
  const std::string reach =
      "Re(0). Re(y) :- Re(x), E(x, y). Re(x) :- Re(y), E(x, y). Q(x) :- Re(x).";
  EXPECT_LE(WorkFor(path, reach, 10'000), 3 * WorkFor(path, reach, 5000));
  for (const std::string model :
       {"choice C(| x) [x] :- 1 <= x <= {0}.", "uncertain C(x) [1 / {0}] :- 1 <= x <= {0}."})
    EXPECT_LE(WorkFor(model, "Q(max(x)) :- C(x)", 10'000),
              15 * WorkFor(model, "Q(max(x)) :- C(x)", 1000))
        << model;
}

TEST(Cliff, TheLargestOfAChoiceIsItsChosenValue) {
  const Workspace workspace;
  workspace.Build("choice C(| x) [p = 0.002] :- 1 <= x <= 400. uncertain On() [p = 0.25].");
  Answers want{{"null", 0.8}};
  for (int x = 1; x <= 400; ++x) want[std::to_string(x)] = 0.0005;
  EXPECT_TRUE(Near(workspace.Ask("Q(max(x)) :- C(x), On()"), want));
}

TEST(Cliff, AllValuesOfADerivedCountShareOnePass) {
  const Workspace workspace;
  workspace.Build("uncertain R(x) [x / 300] :- 1 <= x <= 600.");
  EXPECT_TRUE(Near(workspace.Ask("H(count(x)) :- R(x). Q(n) :- H(n)."),
                   workspace.Ask("Q(count(x)) :- R(x).")));
  const std::string model = "uncertain R(x) [1] :- 1 <= x <= {0}.";
  const std::string query = "H(count(x)) :- R(x). Q(n) :- H(n).";
  EXPECT_LE(WorkFor(model, query, 3000), 15 * WorkFor(model, query, 1000));
}

const std::string kBase = kTwo;

INSTANTIATE_TEST_SUITE_P(
    Shared, Cliffs,
    testing::Values(Cliff{"unrelated_evidence", kBase, "R(x), S(y)", "given E(1)."},
                    Cliff{"unrelated_sampling", kBase + kDense, "R(x), S(y)"},
                    Cliff{"tied_by_views", kBase + kPairs, "R(x), S(y)"},
                    Cliff{"negated", kBase + kPairs, "R(x), not S(_)"},
                    Cliff{"also_in_the_evidence", kBase + kPairs, "R(x), S(y)", "given S(_)."},
                    Cliff{"evidence_of_many_parts", kBase + kPairs, "S(x), R(y)",
                          "given not S(300), R(_)."},
                    Cliff{"on_one_chain", kBase + kPairs + kChain, "R(x), S(y)"},
                    Cliff{"far_apart", kBase + kChain, "R(x), R(1)"},
                    Cliff{"rows_under_evidence", kRows, "W(x, _)", "given W(_, _)."}),
    [](const auto& cliff) { return cliff.param.name; });

}  // namespace
}  // namespace mvdb::test
