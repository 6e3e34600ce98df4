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
      {"p :- \\+ p.", "recursive"},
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

}  // namespace
}  // namespace mvdb::test
