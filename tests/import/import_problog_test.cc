#include <array>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

class ImportProblog : public testing::Test, protected Workspace {
 protected:
  Outcome Import(const std::string& program) const {
    return RunMvdb({"import", "problog", Write("p.pl", program), "--out", Path("out")});
  }

  Answers Solve(const std::string& program) const {
    const Outcome outcome = Import(program);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    build(Path("out/model.mv"), db());
    Answers answers;
    for (const Answer& answer : Database(db()).Query({ReadFile(Path("out/query.mv"))}).answers)
      answers[std::get<std::string>(answer.values[0])] = answer.probability;
    return answers;
  }
};

TEST_F(ImportProblog, FollowsCyclesUnderEvidence) {
  EXPECT_TRUE(Near(Solve(R"(0.5::e(1,2). 0.5::e(2,1). 0.5::e(2,3). 0.5::e(1,3).
      path(X,Y) :- e(X,Y) ; e(X,Z), path(Z,Y).
      evidence(\+ e(2,1)). evidence(path(1,3), true). query(path(1,_)).)"),
                   {{"path(1,2)", 0.6}, {"path(1,3)", 1}}));
}

TEST_F(ImportProblog, HasACoinForEachGrounding) {
  EXPECT_TRUE(Near(Solve(R"(b(1). b(2). c. d. 0.5::each :- b(_). 0.5::once :- c ; d.
      0.5::twice. 0.5::twice. 0.5::none :- \+ (b(X), X > 2).
      query(each). query(once). query(twice). query(none).)"),
                   {{"each", 0.75}, {"once", 0.5}, {"twice", 0.75}, {"none", 0.5}}));
}

TEST_F(ImportProblog, AnnotatedDisjunctionsExcludeEachOther) {
  EXPECT_TRUE(Near(Solve(R"(1/4::sky(0,sun); 3/4::sky(0,'Heavy rain').
      0.8::sky(T,sun); 0.2::sky(T,'Heavy rain') :- T > 0, S is T-1, sky(S,sun).
      0.4::sky(T,sun); 0.6::sky(T,'Heavy rain') :- T > 0, S is T-1, sky(S,'Heavy rain').
      both :- sky(1,sun), sky(1,'Heavy rain'). query(sky(2,_)). query(both).)"),
                   {{"sky(2,sun)", 0.6}, {"sky(2,'Heavy rain')", 0.4}}));
}

TEST_F(ImportProblog, TakesInputsFromCallers) {
  EXPECT_TRUE(Near(Solve(R"(fib(0,0). fib(1,1).
      fib(N,F) :- N > 1, A is N-1, B is N-2, fib(A,X), fib(B,Y), F is X+Y.
      P::coin(P). 0.5::heads(C). two :- heads(a), \+ heads(7).
      half(Y) :- between(3,4,X), Y is X/2.
      query(fib(20,_)). query(coin(0.25)). query(two). query(half(_)).)"),
                   {{"fib(20,6765)", 1},
                    {"coin(0.25)", 0.25},
                    {"two", 0.25},
                    {"half(1.5)", 1},
                    {"half(2.0)", 1}}));
}

TEST_F(ImportProblog, AnOpenFactMayBeNegatedAndCalledLater) {
  EXPECT_TRUE(Near(Solve(R"(0.1::broken(X). part(a). part(b). next(a,b).
      ok(X) :- part(X), \+broken(X). e :- ok(X), next(X,Y), broken(Y). query(e).)"),
                   {{"e", 0.09}}));
}

TEST_F(ImportProblog, FalseEvidenceWithAVariableDeniesEachGrounding) {
  EXPECT_TRUE(
      Near(Solve("0.3::a(1). 0.3::a(2). 0.4::b. c :- a(2) ; b. evidence(a(_),false). query(c)."),
           {{"c", 0.4}}));
}

TEST_F(ImportProblog, NumbersAreComputedAndPrintedAsInProblog) {
  EXPECT_TRUE(Near(
      Solve(R"(n(3). P::c :- n(N), P is 2**(1-N). d(X) :- n(N), X is 3**(7-N)//2.
      s(X) :- n(Y), succ(X,Y). t(X) :- n(Y), plus(Y,X,10). f(100000.0). f(0.0001).
      query(c). query(d(_)). query(s(_)). query(t(_)). query(f(_)).)"),
      {{"c", 0.25}, {"d(40)", 1}, {"s(2)", 1}, {"t(7)", 1}, {"f(100000.0)", 1}, {"f(0.0001)", 1}}));
}

TEST_F(ImportProblog, WritesWhatAPersonWould) {
  Import(
      "0.2::tired(ann).\n0.4::yawns(Y) :- tired(X), near(X,Y).\nnear(ann,bo).\n0.5::c(h); "
      "0.5::c(t).");
  EXPECT_EQ(ReadFile(Path("out/model.mv")), R"(uncertain tired("ann") [p = 0.2].

maybe yawns(y) [p = 0.4] :- tired(x), near(x, y).

near("ann", "bo").

choice c(| "h") [p = 0.5].
choice c(| "t") [p = 0.5].
)");
}

TEST_F(ImportProblog, WhatIsNotSupportedIsRefusedByNameAndLine) {
  const std::vector<std::array<std::string, 2>> faults{
      {"p([1]).", "lists"},
      {"p(f(1)).", "compound terms"},
      {"p :- findall(X, a(X), L).", "findall/3"},
      {"p :- a(1), !.", "cut"},
      {"p :- (a(1) -> a(2) ; a(3)).", "if-then-else"},
      {":- use_module(library(lists)).", "directives"},
      {"t(_)::p.", "to learn"},
      {"0.5::\\+a(1).", "negated heads"},
      {"p(X) :- a(Y), X is sin(Y).", "sin/1"},
      {"0.5::p(X). query(p(_)).", "unbound"},
      {";.", "expected an atom"},
      {"p :- a(1) a(2).", "expected"}};
  for (const auto& [clause, cause] : faults) {
    const Outcome outcome = Import("a(1).\n" + clause);
    EXPECT_EQ(outcome.status, 2) << clause;
    EXPECT_THAT(outcome.err, testing::AllOf(HasSubstr("p.pl:2:"), HasSubstr(cause)));
  }
  EXPECT_FALSE(std::filesystem::exists(Path("out")));
}

TEST_F(ImportProblog, ArithmeticIsProblogs) {
  EXPECT_TRUE(Near(Solve(R"(0.5::fee(0.1). 0.5::tip(0.2). 1.0e-20::rare.
      cheap :- fee(A), tip(B), T is A + B, T =< 0.3. same :- 0.3 is 0.1 + 0.2.
      v(A,B,C,D) :- A is round(2.5), B is round(3.5), C is floor(log10(1000)), D is -2**2.
      query(cheap). query(same). query(v(_,_,_,_)). query(rare).)"),
                   {{"cheap", 0.25}, {"same", 1}, {"v(2,4,3,-4)", 1}, {"rare", 1e-20}}));
}

TEST_F(ImportProblog, ARuleMayGuardACall) {
  EXPECT_TRUE(Near(Solve(R"(road(1). road(2). road(3). paved(X) :- road(X).
      0.9::drive(X) :- paved(X), Y is X + 1, drive(Y). drive(X) :- \+ paved(X).
      0.5::heirs(0). 0.5::heirs(4). some(N) :- N > 0. share(N, S) :- S is 8 / N.
      gets(S) :- heirs(N), some(N), share(N, S). query(drive(1)). query(gets(_)).)"),
                   {{"drive(1)", 0.729}, {"gets(2.0)", 0.5}}));
}

TEST_F(ImportProblog, AStepMayNegateTheStepBefore) {
  for (const std::string steps : {"between(1, 2, T)", "T > 0"}) {
    EXPECT_TRUE(Near(Solve("0.5::rain(0). 0.7::rain(T) :- " + steps + ", S is T - 1, rain(S)." +
                           " 0.2::rain(T) :- " + steps + R"(, S is T - 1, \+ rain(S).
        0.5::on(T); 0.5::off(T) :- )" +
                           steps + R"(, S is T - 1, \+ on(S).
        even(0). even(T) :- )" +
                           steps + R"(, S is T - 1, \+ even(S).
        query(rain(2)). query(on(2)). query(even(1)). query(even(2)).)"),
                     {{"rain(2)", 0.425}, {"on(2)", 0.25}, {"even(2)", 1}}))
        << steps;
  }
}

TEST_F(ImportProblog, AnAtomThatDependsOnItsOwnNegationIsNamedByTheBuild) {
  ASSERT_EQ(Import(R"(0.5::a. p(1) :- a, \+ p(2). p(2) :- \+ p(1). query(p(1)).)").status, 0);
  EXPECT_TRUE(Fails([&] { build(Path("out/model.mv"), db()); }, ErrorCode::kInvalidRule,
                    {"p(", "its own negation"}));
}

TEST_F(ImportProblog, AGoalThatComesBeforeItsValueGetsAWarning) {
  const std::string facts = "guest(ann). guest(bo). 0.4::late(ann). query(ok(_)).\n";
  EXPECT_THAT(Import(facts + R"(ok(X) :- \+ late(X), guest(X).)").err,
              HasSubstr("p.pl:2:13: this goal needs X"));
  EXPECT_THAT(Import(facts + R"(ok(X) :- X \= ann, guest(X).)").err, HasSubstr("needs X"));
  EXPECT_THAT(Import(facts + R"(ok(X) :- Y = X, guest(X), \+ late(X), guest(Y).)").err,
              Not(HasSubstr("needs")));
}

}  // namespace
}  // namespace mvdb::test
