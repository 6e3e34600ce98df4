#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

class Language : public testing::Test, protected Workspace {
 protected:
  void SetUp() override {
    Write("sale.csv", "shop,item,price\na,1,2.5\na,2,2\nb,1,\nb,0,4\n,3,1\n");
    Build(R"(table Sale(shop: text, item: int, price: float) from "sale.csv".
             uncertain R(x) [p = 0.5] :- 1 <= x <= 3.
             Name("Zoë"). Name("zed"). Name("50%"). Big(9223372036854775807). Big(-9223372036854775808).)");
  }
};

TEST_F(Language, AQueryMayHaveAByteOrderMarkAndAnyLineEnds) {
  EXPECT_TRUE(Near(Ask("\xef\xbb\xbfQ(x) :-\r\n R(x),\r x < 2 // comment\r\n."), {{"1", 0.5}}));
}

struct Fault {
  std::string text;
  ErrorCode code;
  std::vector<std::string> words;
};

TEST_F(Language, AFaultInAQueryNamesItsPlaceAndCause) {
  const std::vector<Fault> faults{
      {"Q(x) :-\n  Sael(x, _, _)",
       ErrorCode::kUnknownName,
       {"query:2:3", "did you mean 'Sale'", "\n    Sael(x, _, _)\n    ^"}},
      {"Q(x) :- R(x) R(x)", ErrorCode::kSyntax, {"1:14", "',' or '.'"}},
      {"Q(x) :- Name(“a”)", ErrorCode::kSyntax, {"curly quote"}},
      {"Q(x) :- Name('a)", ErrorCode::kSyntax, {"not closed"}},
      {"", ErrorCode::kSyntax, {"needs a rule"}},
      {"R(x) :- Sale(_, x, _)", ErrorCode::kInvalidRule, {"redefine R"}},
      {"table T(a: int) from 'a.csv'. Q(a) :- T(a)",
       ErrorCode::kInvalidRule,
       {"belong in the model"}},
      {"Q(x) :- R(x), not Q(x)", ErrorCode::kInvalidRule, {"recursive"}},
      {"Q(item) :- Sale(_, itme, _)", ErrorCode::kInvalidRule, {"did you mean 'itme'"}},
      {"Q(_) :- R(_)", ErrorCode::kInvalidRule, {"'_'"}},
      {"Q(x) :- R(x), not R(y), y > 1", ErrorCode::kInvalidRule, {"'y'"}},
      {"Q() :- Sale(s, i, p), count(s) > p", ErrorCode::kInvalidRule, {"does not settle"}},
      {"Q(x) :- R(x), Name(x)", ErrorCode::kType, {"text", "int"}},
      {"Q(1). Q('a').", ErrorCode::kType, {"agree"}},
      {"Q(sqroot(2))", ErrorCode::kUnknownName, {"'sqrt'"}},
      {"Q(x + 1) :- Big(x)", ErrorCode::kArithmetic, {"overflow"}},
      {"Q(floor(1e30))", ErrorCode::kArithmetic, {"overflow"}},
      {"Q(log(-1))", ErrorCode::kArithmetic, {"NaN"}},
      {"Q(x) :- 1 <= x <= inf", ErrorCode::kLimit, {"max_range"}},
      {"Q(" + std::string(5000, '(') + "1", ErrorCode::kLimit, {"max_nesting"}},
      {"Q(x) :- R(x). given R(9).", ErrorCode::kNoPossibleWorld, {"1:15"}},
  };
  const Database database(db());
  for (const Fault& fault : faults)
    EXPECT_TRUE(Fails([&] { database.Query({fault.text}); }, fault.code, fault.words))
        << fault.text;
}

TEST_F(Language, AFaultInAModelNamesItsPlaceAndCause) {
  const std::vector<Fault> faults{
      {"A(x) :- B(x).\nC(x) :- A(x).\nD(1) :- E(2).",
       ErrorCode::kUnknownName,
       {"mv:1:9", "mv:3:9"}},
      {"uncertain R(1) [1].\nuncertain R(1) [2].", ErrorCode::kWeight, {"R(1)", "mv:1:", "mv:2:"}},
      {"uncertain R(x) [sqrt(1 - x)] :- 1 <= x <= 2.", ErrorCode::kArithmetic, {"R(2)", "weight"}},
      {"uncertain R(item: int) [price] from 'sale.csv'.",
       ErrorCode::kWeight,
       {"R(1)", "sale.csv:4", "missing"}},
      {"uncertain R(1).", ErrorCode::kSyntax, {"a weight"}},
      {"uncertain R(1) [1]. view V() [p = 0.5] :- R(1).",
       ErrorCode::kSyntax,
       {"not a probability"}},
      {"uncertain R(1) [1]. R(2).", ErrorCode::kType, {"kind"}},
      {"tabel T(a: int) from 'a'.", ErrorCode::kSyntax, {"did you mean 'table'"}},
      {"table T(a: int) from 'a' (headr = false).", ErrorCode::kSyntax, {"did you mean 'header'"}},
      {"R($x).", ErrorCode::kInvalidRule, {"parameters"}},
  };
  for (const Fault& fault : faults)
    EXPECT_TRUE(Fails([&] { Build(fault.text); }, fault.code, fault.words)) << fault.text;
}

TEST_F(Language, AParameterIsDataAndARememberedPlanTakesNewValues) {
  const Database database(db());
  const auto ask = [&](const Value& value) {
    return ToAnswers(database.Query({"Q(i) :- Sale($s, i, _), i > 0", {{"s", value}}}));
  };
  EXPECT_EQ(ask("a").size(), 2);
  EXPECT_EQ(ask("b").size(), 1);
  EXPECT_EQ(ask("a\", _, _), Sale(\"b").size(), 0);
  EXPECT_TRUE(Fails([&] { ask(std::int64_t{1}); }, ErrorCode::kType, {"Sale.shop"}));
}

TEST_F(Language, ALimitKeepsTheMostProbableAndTiesGoByValue) {
  Build("uncertain R(x) [p = floor(x / 2) / 1000] :- 2 <= x <= 999.");
  const Result result = Database(db()).Query({.query = "Q(x) :- R(x)", .limit = 3});
  ASSERT_EQ(result.count, 3);
  EXPECT_EQ(ToLiteral(result.answers[0].values[0]) + ToLiteral(result.answers[1].values[0]) +
                ToLiteral(result.answers[2].values[0]),
            "998999996");
  EXPECT_EQ(Database(db()).Query({.query = "Q(x) :- R(x)", .min_probability = 0.4985}).count, 2);
}

TEST_F(Language, TheTrigramFilterFindsWhatAScanFinds) {
  std::string csv = "name\n";
  for (int i = 0; i < 40'000; ++i) csv += "né" + std::to_string(i * 7919) + "\n";
  Write("n.csv", csv);
  Build("table N(name: text) from 'n.csv'.");
  for (const std::string pattern : {"%1234%", "né79%", "%é1_34%", "%000", "%1%23%456%"}) {
    const Answers scanned = Ask("Q(n) :- N(n), n ilike '" + pattern + "'");
    EXPECT_FALSE(scanned.empty());
    EXPECT_EQ(Ask("Q(n) :- N(n), n like '" + pattern + "'"), scanned);
  }
}

TEST_F(Language, ThePlannerAvoidsTheProductThatTheWrittenOrderSuggests) {
  Build("A(x, 1) :- 1 <= x <= 200000. Link(x, x + 1) :- A(x, _).");
  // As written, this is 4e10 matches and passes any time limit.
  EXPECT_TRUE(Near(Ask("Q(count(x)) :- A(x, g), A(y, g), Link(x, y)"), {{"199999", 1}}));
}

TEST_F(Language, TheAnalysisFindsSeparatorsAndInversions) {
  struct Case {
    std::string views;
    bool separator;
    bool inversion_free;
  };
  const std::vector<Case> cases{
      {"view V(x) [2] :- R(x), S(x, y).", true, true},
      {"view V(y) [2] :- S(x, y), T(y).", true, true},
      {"view V() [2] :- R(x), S(x, y), T(z), S(z, w).", false, true},
      {"view V(y) [2] :- R(x), S(x, y).", false, false},
      {"view V(y) [0] :- R(x), S(x, y).", true, true},
      {"view V(x, a, b) [0] :- S(x, a), S(x, b), a < b.", true, true},
      {"view V(x, a, b) [2] :- S(x, a), S(x, b), a < b.", true, false},
      {"view V(x) [2] :- R(x), R(x + 1).", false, false},
      {"view V() [0] :- R(a), T(b), a < b.", false, true},
      {"view V() [0] :- S(a, b), S(c, d), a < c, b < d.", false, false},
      {"C(1, 1). view V() [0] :- R(x), C(x, m), C(m, y), T(y).", false, false},
      {"C(1, 1). view V(x) [2] :- R(x), S(x, y), C(x, y), C(y, _).", true, true},
      {"C(1, 1). view V(x) [0] :- S(x, a), S(x, b), C(a, b).", true, false},
      {"view V(x) [2] :- R(x), S(x, y). view W(y) [2] :- S(x, y), T(y).", false, false},
      {"D(x) :- S(x, y), T(y). view V(x) [2] :- R(x), not D(x).", false, false},
  };
  for (const Case& expected : cases) {
    const ViewReport report =
        check(Write("m.mv", "uncertain R(1) [1]. uncertain S(1, 1) [1]. uncertain T(1) [1]." +
                                expected.views))
            .together;
    EXPECT_EQ(report.has_separator, expected.separator) << expected.views;
    EXPECT_EQ(report.is_inversion_free, expected.inversion_free) << expected.views;
    EXPECT_EQ(report.why_inversion.empty(), expected.inversion_free);
  }
}

}  // namespace
}  // namespace mvdb::test
