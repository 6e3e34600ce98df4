#include <fmt/format.h>

#include <cmath>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

constexpr const char* kCoins = R"(param b = 0.  // Log odds.
uncertain A(i) [exp(b)] :- 1 <= i <= 10.)";
constexpr const char* kThreeOfTen =
    "observe A(i) :- 1 <= i <= 3. observe not A(i) :- 4 <= i <= 10.";

class Learning : public testing::Test, protected Workspace {
 protected:
  Fit Learn(const std::string& model, const std::string& labels) const {
    return learn(Write("m.mv", model), Write("l.mv", labels), options_);
  }

  LearnOptions options_{.l2 = 0};
};

TEST_F(Learning, FitsACoinAsTheTextbookDoes) {
  const Fit fit = Learn(kCoins, std::string(kThreeOfTen) + " observe A(11).");
  EXPECT_NEAR(fit.params.at(0).value, std::log(3.0 / 7), 1e-6);
  EXPECT_NEAR(fit.params[0].standard_error.value_or(0), 1 / std::sqrt(10 * 0.3 * 0.7), 1e-6);
  EXPECT_NEAR(fit.log_likelihood.value_or(0), (3 * std::log(0.3)) + (7 * std::log(0.7)), 1e-9);
  EXPECT_EQ(std::tuple(fit.converged, fit.exact, fit.observed, fit.not_candidates),
            std::tuple(true, true, 10, 1));
  EXPECT_THAT(fit.model, testing::ContainsRegex("^param b = -0.84729[0-9]*\\.  // Log odds"));
}

TEST_F(Learning, ThePenaltyPullsTowardsTheStart) {
  options_.l2 = 2;
  const double b = Learn(kCoins, kThreeOfTen).params.at(0).value;
  EXPECT_NEAR(3 - (10 / (1 + std::exp(-b))), 2 * b, 1e-5);
}

TEST_F(Learning, TheDefaultPenaltyIgnoresAFeaturesUnitsAndOffset) {
  options_ = {};
  const auto slope = [&](const std::string& feature) {
    return Learn("param a = 0. param b = 0. uncertain A(y, i) [exp(a + b * " + feature +
                     ")] :- 0 <= y <= 14, 1 <= i <= 16.",
                 "observe A(y, i) :- possible A(y, i), i <= y + 1. observe not A(y, i) :- possible "
                 "A(y, i), i > y + 1.")
        .params.at(1)
        .value;
  };
  const double plain = slope("y");
  EXPECT_NEAR(slope("(y + 2008)"), plain, 1e-3);
  EXPECT_NEAR(slope("y / 1000") / 1000, plain, 1e-3);
  options_.l2 = 0;
  EXPECT_NEAR(slope("y"), plain, 1e-3);
}

TEST_F(Learning, AFeatureFarFromZeroIsDetermined) {
  const auto fit = [&](const std::string& feature) {
    return Learn("param a = 0. param b = 0. uncertain A(y, i) [exp(a + b * " + feature +
                     ")] :- 0 <= y <= 14, 1 <= i <= 16.",
                 "observe A(y, i) :- possible A(y, i), i <= y + 1. observe not A(y, i) :- possible "
                 "A(y, i), i > y + 1.");
  };
  const Fit plain = fit("86400 * y");
  const Fit far = fit("(1700000000 + 86400 * y)");
  EXPECT_THAT(far.warnings, testing::IsEmpty());
  EXPECT_NEAR(
      far.params.at(1).standard_error.value_or(0) / plain.params.at(1).standard_error.value_or(0),
      1, 0.01);
}

TEST_F(Learning, WritesAValueForEachKey) {
  Write("t.csv", "i,by\n1,\"a \"\"b\"\"\"\n2,\"a \"\"b\"\"\"\n3,c\n4,c\n5,c\n6,c\n");
  const Fit fit = Learn(R"(param trust(by: text) = 0.5. table T(i: int, by: text) from "t.csv".
      uncertain A(i) [p = trust(by)] :- T(i, by).)",
                        "observe A(i) :- 2 <= i <= 5. observe not A(1). observe not A(6).");
  Build(fit.model);
  const Answers answers = Ask("Q(i) :- A(i)");
  EXPECT_NEAR(answers.at("1"), 0.5, 1e-6);
  EXPECT_NEAR(answers.at("6"), 0.75, 1e-6);
}

TEST_F(Learning, WarnsOfWhatTheLabelsDoNotDetermine) {
  const Fit fit =
      Learn(R"(param a = 0. param b = 0. param fine = 0. param idle = 0. param endless = 0.
      uncertain A(i) [exp(a + b)] :- 1 <= i <= 10. uncertain B(i) [exp(fine)] :- 1 <= i <= 2.
      uncertain C(1) [exp(idle)]. uncertain D(1) [exp(endless)].)",
            std::string(kThreeOfTen) + " observe B(1). observe not B(2). observe D(1).");
  EXPECT_THAT(fit.warnings, testing::ElementsAre(HasSubstr("determine a, b, idle:"),
                                                 HasSubstr("determine endless:")));
}

TEST_F(Learning, LabelsAgainstAHardViewAreNamedOrLeftOut) {
  const std::string model = std::string(kCoins) + " view Apart() [0] :- A(1), A(2).";
  EXPECT_TRUE(Fails([&] { Learn(model, kThreeOfTen); }, ErrorCode::kNoPossibleWorld,
                    {"Apart()", "A(1) is observed true", "A(2)", "--drop-conflicts"}));
  options_.drop_conflicts = true;
  const Fit fit = Learn(model, kThreeOfTen);
  EXPECT_EQ(std::pair(fit.conflicts, fit.observed), std::pair(2UL, 8UL));
  EXPECT_NEAR(fit.params.at(0).value, std::log(1.0 / 7), 1e-6);
}

TEST_F(Learning, AnEdgeOrASaddleDoesNotStopTheFit) {
  const Fit edge =
      Learn(R"(param b = 0. param q(j: int) = 0.2. uncertain A(i) [exp(b)] :- 1 <= i <= 10.
      choice C(i | j) [p = q(j)] :- 1 <= i <= 10, 1 <= j <= 2.)",
            std::string(kThreeOfTen) +
                " observe C(i, 1) :- 1 <= i <= 8. observe C(i, 2) :- 9 <= i <= 10.");
  EXPECT_NEAR(edge.params.at(0).value, std::log(3.0 / 7), 1e-3);
  EXPECT_NEAR(edge.params.at(1).value, 0.8, 1e-3);
  EXPECT_NEAR(edge.params.at(2).value, 0.2, 1e-3);
  const Fit saddle =
      Learn("param a = 0. param b = 0. uncertain A(i) [exp(a * b)] :- 1 <= i <= 10.", kThreeOfTen);
  EXPECT_NEAR(saddle.params.at(0).value * saddle.params.at(1).value, std::log(3.0 / 7), 1e-5);
}

TEST_F(Learning, AnOutlierOrAPenaltyIsNoCauseForAWarning) {
  const Fit fit = Learn(
      "param w = 0.\r\nX(1, 1). X(2, 1). X(3, 1). X(4, 2000). uncertain A(i) [p = 1 / (1 + exp(-w "
      "* x))] :- X(i, x).",
      "observe A(1). observe A(2). observe not A(3). observe A(4).");
  EXPECT_NEAR(fit.params.at(0).value, std::log(2), 1e-3);
  EXPECT_THAT(fit.warnings, testing::IsEmpty());
  EXPECT_THAT(fit.model, HasSubstr(".\r\nX("));
  options_.l2 = 2;
  EXPECT_THAT(Learn(kCoins, kThreeOfTen).warnings, testing::IsEmpty());
}

TEST_F(Learning, FaultsAreNamed) {
  EXPECT_TRUE(Fails([&] { Learn("param w = 0. uncertain A(1) [w * w].", "observe A(1)."); },
                    ErrorCode::kWeight, {"A(1) impossible"}));
  EXPECT_TRUE(Fails([&] { Learn("param w = 0. uncertain A(1) [exp(sqrt(w))].", "observe A(1)."); },
                    ErrorCode::kWeight, {"no derivative"}));
  EXPECT_TRUE(Fails([&] { Learn("uncertain A(1) [1].", "observe A(1)."); }, ErrorCode::kUsage,
                    {"no param"}));
  EXPECT_TRUE(Fails([&] { Learn(kCoins, "T(1)."); }, ErrorCode::kUsage, {"l.mv", "no observe"}));
  EXPECT_TRUE(Fails([&] { Learn(kCoins, "observe B(1)."); }, ErrorCode::kUnknownName, {"l.mv:1:"}));
  EXPECT_TRUE(Fails([&] { Learn("param w = 0. uncertain A(1) [w].", "observe A(1)."); },
                    ErrorCode::kWeight, {"A(1) impossible"}));
}

TEST_F(Learning, WeightsAreRecoveredFromSampledWorlds) {
  const std::string rules = R"(
      uncertain A(i) [exp(bias)] :- 1 <= i <= 4000.
      view Near(i) [exp(tie)] :- A(i), A(i + 1).
      maybe B(i) [p = cause] :- A(i).
      choice C(i | k) [exp(slope * k)] :- 1 <= i <= 4000, 1 <= k <= 3.
      view Bond(i) [bond] :- B(i), C(i, 1).)";
  const auto with = [&](const std::vector<double>& v) {
    return fmt::format(
               "param bias = {}. param tie = {}. param cause = {}. param slope = {}. param bond = "
               "{}.",
               v[0], v[1], v[2], v[3], v[4]) +
           rules;
  };
  const std::vector truth{-1.0, 0.8, 0.7, 0.4, 3.0};
  Build(with(truth));
  double squares = 0;
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    WorldCollector drawn;
    Database(db()).Sample({{.seed = seed}, {"A", "B", "C"}}, drawn);
    std::string labels = R"(
        observe A(i) :- SeenA(i), mod(i, 2) = 0. observe not A(i) :- possible A(i), not SeenA(i), mod(i, 2) = 0.
        observe B(i) :- SeenB(i). observe not B(i) :- possible B(i), not SeenB(i).
        observe C(i, k) :- SeenC(i, k).)";
    for (const std::string& tuple : drawn.worlds[0]) labels += "\nSeen" + tuple + ".";
    const Fit fit = Learn(with({0, 0, 0.5, 0, 1}), labels);
    for (std::size_t i = 0; i < truth.size(); ++i) {
      const double z =
          (fit.params.at(i).value - truth[i]) / fit.params[i].standard_error.value_or(0);
      EXPECT_LT(std::abs(z), 3.5) << fit.params[i].name;
      squares += z * z;
    }
  }
  // The middle 99% of chi-squared with 20 degrees of freedom.
  EXPECT_THAT(squares, testing::AllOf(testing::Gt(7.4), testing::Lt(40)));
}

TEST_F(Learning, ASampledFitIsAskedForAndLabelled) {
  const std::string model = R"(param b = 0. param tie = 0.
      uncertain A(g, i) [exp(b)] :- 1 <= g <= 12, 1 <= i <= 6.
      view V(g, i, j) [exp(tie)] :- A(g, i), A(g, j), i < j.)";
  const std::string labels = R"(observe A(g, i) :- possible A(g, i), i <= mod(g * g, 7), i < 6.
      observe not A(g, i) :- possible A(g, i), i > mod(g * g, 7), i < 6.)";
  const Fit exact = Learn(model, labels);
  options_.settings.max_width = 2;
  EXPECT_TRUE(Fails([&] { Learn(model, labels); }, ErrorCode::kLimit, {"--approximate"}));
  options_.settings.approximate = true;
  options_.settings.partition_form = "sampled";
  const Fit fit = Learn(model, labels);
  EXPECT_FALSE(fit.exact || fit.log_likelihood);
  EXPECT_THAT(fit.warnings, testing::Contains(HasSubstr("not exact")));
  for (const std::size_t i : {0U, 1U})
    EXPECT_NEAR(fit.params.at(i).value, exact.params.at(i).value,
                exact.params[i].standard_error.value_or(0) / 4);
}

TEST_F(Learning, ScoresWithAndWithoutTheViews) {
  const Score result =
      score(Write("m.mv", "uncertain A(1) [4]. uncertain A(2) [2]. view V() [0] :- A(1), A(2)."),
            Write("l.mv", "observe A(1). observe not A(2). observe A(3)."));
  EXPECT_EQ(std::pair(result.observed, result.not_candidates), std::pair(2UL, 1UL));
  EXPECT_NEAR(result.log_loss, -std::log(4.0 / 7 * 5 / 7) / 2, 1e-12);
  EXPECT_NEAR(result.brier, (9.0 + 4) / 49 / 2, 1e-12);
  EXPECT_EQ(std::tuple(result.precision, result.recall, result.without_views.precision),
            std::tuple(1, 0.5, 0.5));
  EXPECT_DOUBLE_EQ(result.f1, 2.0 / 3);
  EXPECT_EQ(std::pair(result.calibration.at(5).count, result.calibration[5].rate),
            std::pair(1UL, std::optional(1.0)));
  EXPECT_NEAR(result.calibration[2].probability.value_or(0), 2.0 / 7, 1e-12);
}

TEST_F(Learning, AMarkovLogicProgramIsTrainedOnItsDatabase) {
  const Outcome imported =
      RunMvdb({"import", "mln", Write("p.mln", "P(t)\nE(t, k)\nE(x, +k) ^ P(x)\n"), "--train",
               Write("e.db", "E(A,U)\nE(B,U)\nE(C,V)\nE(D,V)\nE(F,V)\nP(A)\nP(C)\n"), "--query",
               "P", "--out", Path("out")});
  ASSERT_EQ(imported.status, 0) << imported.err;
  const Fit fit = learn(Path("out/model.mv"), Path("out/labels.mv"), options_);
  EXPECT_NEAR(fit.params.at(0).value, 0, 1e-6);
  EXPECT_NEAR(fit.params.at(1).value, std::log(0.5), 1e-6);
}

}  // namespace

}  // namespace mvdb::test
