#include <fmt/format.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <functional>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

class ImportMln : public testing::Test, protected Workspace {
 protected:
  Outcome Import(const std::string& program, const std::string& evidence,
                 const Words& flags = {}) const {
    Words command{
        "import", "mln",      Write("p.mln", program), Write("e.db", evidence), "--query", "P,Q",
        "--out",  Path("out")};
    command.insert(command.end(), flags.begin(), flags.end());
    return RunMvdb(command);
  }

  Answers Marginals(const std::string& query) const {
    build(Path("out/model.mv"), db());
    return Ask(query);
  }
};

/// A formula over P(t), Q(t) and the closed E(t, t), with three constants, as text and as a
/// function.
struct Sentence {
  using Binding = std::map<char, unsigned>;
  std::string text;
  std::function<bool(unsigned world, const Binding&)> holds;
  std::set<char> free;
};

Sentence RandomSentence(std::mt19937& random, int depth) {
  const char a = "xyzA"[random() % 4];
  const char b = "xyzB"[random() % 4];
  const auto variables = [](std::set<char> terms) {
    std::erase_if(terms, [](char term) { return term < 'x'; });
    return terms;
  };
  const auto kind = depth == 0 ? random() % 4 : 4 + (random() % 7);
  if (kind < 2)
    return {
        fmt::format("{}({})", "PQ"[kind], a),
        [=](unsigned world, const auto& at) { return (world >> ((3 * kind) + at.at(a)) & 1) != 0; },
        variables({a})};
  if (kind == 2)
    return {fmt::format("E({},{})", a, b),
            [=](unsigned, const auto& at) { return at.at(a) + 1 == at.at(b); }, variables({a, b})};
  if (kind == 3)
    return {fmt::format("(P({0}) ^ {0} = {1} v E({1},{1}))", a, b),
            [=](unsigned world, const auto& at) {
              return (world >> at.at(a) & 1) != 0 && at.at(a) == at.at(b);
            },
            variables({a, b})};
  Sentence left = RandomSentence(random, depth - 1);
  if (kind == 4 || (kind < 7 && left.free.empty()))
    return {"!" + left.text, std::not_fn(left.holds), left.free};
  if (kind < 7) {
    const char bound = left.free.extract(left.free.begin()).value();
    const auto holds = [=](unsigned world, Sentence::Binding at) {
      int count = 0;
      for (at[bound] = 0; at[bound] < 3; ++at[bound]) count += left.holds(world, at) ? 1 : 0;
      return kind == 5 ? count > 0 : count == 3;
    };
    return {fmt::format("({} {} {})", kind == 5 ? "EXIST" : "FORALL", bound, left.text), holds,
            left.free};
  }
  const Sentence right =
      RandomSentence(random, static_cast<int>(random() % static_cast<unsigned>(depth)));
  left.free.insert(right.free.begin(), right.free.end());
  const auto holds = [=](unsigned world, const auto& at) {
    const bool l = left.holds(world, at);
    const bool r = right.holds(world, at);
    return std::array{l && r, l || r, !l || r, l == r}[kind - 7];
  };
  return {
      fmt::format("({} {} {})", left.text, std::array{"^", "v", "=>", "<=>"}[kind - 7], right.text),
      holds, left.free};
}

TEST_F(ImportMln, RandomProgramsMeanWhatMarkovLogicSays) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    std::mt19937 random(seed);
    std::string program = "t = {A, B, C}\r\nP(t) // open\r\nQ(t)\r\n/* closed */ *E(t, t)\r\n";
    std::vector<double> energies(64);
    for (int i = 0; i < 4; ++i) {
      const Sentence sentence = RandomSentence(random, i);
      const double weight = (static_cast<int>(random() % 9) - 4) / 8.0;
      program += fmt::format("{} {}\r\n", weight, sentence.text);
      for (unsigned world = 0; world < 64; ++world) {
        for (unsigned k = 0; k < 27; ++k) {
          if (sentence.holds(world,
                             {{'A', 0}, {'B', 1}, {'x', k % 3}, {'y', k / 3 % 3}, {'z', k / 9}}))
            energies[world] += weight / std::pow(3, 3 - sentence.free.size());
        }
      }
    }
    Answers wanted;
    double total = 0;
    for (unsigned world = 4; world < 32; world += world % 4 == 3 ? 5 : 1) {  // P(C), and not Q(C).
      total += std::exp(energies[world]);
      for (unsigned bit = 0; bit < 6; ++bit) {
        if ((world >> bit & 1) != 0)
          wanted[fmt::format(R"("{}", "{}")", "PQ"[bit / 3], "ABC"[bit % 3])] +=
              std::exp(energies[world]);
      }
    }
    for (auto& entry : wanted) entry.second /= total;
    const Outcome outcome = Import(program, "E(A, B)\r\nE(B, \"C\")\r\n!E(C, A)\r\nP(C)\r\n!Q(C)");
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    ASSERT_TRUE(Near(Marginals("M('P', x) :- P(x). M('Q', x) :- Q(x)."), wanted)) << program;
  }
}

TEST_F(ImportMln, ExactlyOneMarksHardFormulasAndPrecedence) {
  ASSERT_EQ(Import("n = {1, ..., 4}\nP(t, n!)\nQ(t)\nR(t)\nQ(x) ^ R(x) v P(x, 4) => P(x, "
                   "1).\n@0.6931471805599453 P(not, 2)\n",
                   "R(A)\nQ(A)\n!Q(B)")
                .status,
            0);
  EXPECT_TRUE(Near(
      Marginals("M(x, n) :- P(x, n)"),
      {{R"("A", "1")", 1}, {R"("B", "1")", 0.25}, {R"("B", "2")", 0.5}, {R"("B", "3")", 0.25}}));
}

TEST_F(ImportMln, AContradictionIsRefusedUnlessSoftened) {
  const std::string program = "P(t)\nQ(t)\nP(x) => Q(x).\n!Q(x).\n";
  EXPECT_THAT(Import(program, "P(A)").err, HasSubstr("--hard-weight"));
  EXPECT_TRUE(Fails([&] { Marginals("M(x) :- Q(x)"); }, ErrorCode::kNoPossibleWorld,
                    {"F1(\"A\")", "F2(\"A\")"}));
  Import(program, "P(A)", {"--hard-weight", "10"});
  EXPECT_TRUE(Near(Marginals("M(x) :- Q(x)"), {{"\"A\"", 0.5}}));
}

TEST_F(ImportMln, ReadsTheSpellingsOfOtherSystems) {
  const std::string program = R"(t = {a, b}
P(t)
Q(t?)
log(0.9 / 0.1) P(a)
-logx(3) P(?x) ^ [?x =/= a]
log(0) Q(b)
)";
  ASSERT_EQ(Import(program, "t = {c}\n1.0 P(c)").status, 0);
  EXPECT_TRUE(Near(Marginals("M(x) :- P(x)"), {{"\"a\"", 0.9}, {"\"b\"", 0.25}, {"\"c\"", 1}}));
  EXPECT_TRUE(Near(Marginals("M(x) :- Q(x)"), {{"\"a\"", 1.0 / 3}, {"\"c\"", 1.0 / 3}}));
}

TEST_F(ImportMln, WeightsToLearnBecomeParams) {
  ASSERT_EQ(Import("t = {A, B}\nP(t)\nQ(t)\nlog(3) P(+x)\n*P(x) v Q(x)\n", "").status, 0);
  const std::string model = ReadFile(Path("out/model.mv"));
  EXPECT_THAT(model, HasSubstr("param f1_weight(x: text) = 1.0986"));
  EXPECT_THAT(model, HasSubstr("view F3(x) [exp(-f3_weight)] :- P(x), not Q(x)"));
  EXPECT_TRUE(Near(Marginals("M(x) :- P(x)"), {{"\"A\"", 0.75}, {"\"B\"", 0.75}}));
}

TEST_F(ImportMln, WhatIsNotSupportedIsRefusedByName) {
  const std::vector<std::array<std::string, 3>> faults{
      {"log(domSize(t)) P(x)", "", "p.mln:3:1: a weight is a finite number"},
      {"P(P(x)) = 0.5", "", "not supported"},
      {"u = 5", "", "only by their size"},
      {"1 P(x) & Q(x)", "", "in place of"},
      {"1 P(f(x))", "", "functions"},
      {"t mother(t)", "", "functions"},

      {"#include \"a\"", "", "#include"},
      {"1 P(x) ^ x < y", "", "order comparisons"},
      {"1 Pp(x)", "", "did you mean 'P'"},
      {"1 P(x, y)", "", "1 argument"},
      {"R(u)\n1 P(x) v R(x)", "", "is a u here"},
      {"1 x = y", "", "gives a type"},
      {"", "0.5 P(A)", "e.db:1:1: weights on evidence"},
      {"R(t)", "?R(A)", "unknown (?)"},
      {"", "P(A)\n!P(A)", "both true and false"}};
  for (const auto& [program, evidence, cause] : faults) {
    const Outcome outcome = Import("P(t)\nQ(t)\n" + program, evidence);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
  }
  EXPECT_FALSE(std::filesystem::exists(Path("out")));
}

TEST_F(ImportMln, APredicateMayHaveNoArguments) {
  const Outcome outcome = Import("P\nQ()\nCloudy\n*Dry\nlog(3) Cloudy ^ !Dry => P\nP() => Q.\n",
                                 "Cloudy\n", {"--log-level", "warn"});
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.err, "");
  EXPECT_TRUE(Near(Marginals("A() :- P()."), {{"", 0.6}}));
  EXPECT_TRUE(Near(Marginals("A() :- Q()."), {{"", 0.8}}));
}

TEST_F(ImportMln, AClosedPredicateWithoutEvidenceGetsAWarning) {
  const Outcome outcome =
      Import("P(t)\nQ(t)\nHidden(t)\n1 P(x) => Hidden(x)\n1 Hidden(x) => Q(x)\n", "P(A)\n");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.err, HasSubstr("--query P,Q,Hidden"));
}

}  // namespace
}  // namespace mvdb::test
