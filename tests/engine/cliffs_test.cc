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
