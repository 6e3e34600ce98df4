// Lifted plans, against an enumeration of worlds that shares no code with them.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <random>

#include "tests/support/lowered_tuning.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

/// Unions of conjunctive queries over a few small relations. A term from 0 up is a variable, and
/// one below is minus a constant.
class RandomUnions {
 public:
  struct Atom {
    std::size_t relation = 0;
    std::vector<int> terms;
    bool is_negated = false;
  };
  struct Comparison {
    int low = 0;
    int high = 0;
    bool is_strict = false;
  };
  struct Conjunction {
    std::vector<Atom> atoms;
    std::vector<Comparison> comparisons;
  };
  /// All of some unions hold. With a head, each conjunction has it as its variable 0.
  struct Query {
    std::vector<std::vector<Conjunction>> unions;
    bool has_head = false;
  };

  explicit RandomUnions(unsigned seed) : random_(seed), has_view_(seed % 4 == 3) {
    const double scale = seed % 3 == 0 ? std::pow(10, -Below(40)) : 1;
    while (tuples_.size() < 11) {
      Tuple own{static_cast<std::size_t>(Below(kNames.size()))};
      for (int i = 0; i < kArities.at(own.relation); ++i) own.cells.push_back(1 + Below(3));
      own.probability = own.relation == kCertain ? 1 : scale * (1 + Below(9)) / 10;
      const auto is_same = [&](const Tuple& other) {
        return other.relation == own.relation && other.cells == own.cells;
      };
      if (std::ranges::none_of(tuples_, is_same)) tuples_.push_back(own);
    }
  }

  std::string Model() const {
    std::string text =
        "uncertain R(a: int) [p = p]. uncertain T(a: int) [p = p]. uncertain S(a: int, b: int) [p "
        "= p].\n"
        "uncertain U(a: int, b: int) [p = p]. table C(a: int).\n";
    if (has_view_)
      text += fmt::format("view V() [3] :- {}, {}.\n", TextOf(tuples_[0]), TextOf(tuples_[1]));
    return text;
  }

  std::string Inserts() const {
    std::string text;
    for (const Tuple& own : tuples_)
      text += fmt::format("INSERT INTO {} VALUES ({}{});", kNames.at(own.relation),
                          fmt::join(own.cells, ", "),
                          own.relation == kCertain ? "" : fmt::format(", '{}'", own.probability));
    return text;
  }

  Query MakeQuery() {
    Query query{.has_head = Below(3) == 0};
    query.unions.resize(Below(3) == 0 ? 2 + Below(2) : 1);
    for (std::vector<Conjunction>& own : query.unions) {
      for (int count = 1 + (Below(4) / 2); count > 0; --count)
        own.push_back(MakeConjunction(query.has_head, query.unions.size() > 1 ? 2 : 4));
    }
    return query;
  }

  static std::string Text(const Query& query) {
    const char* head = query.has_head ? "(v0)" : "()";
    std::string text;
    std::vector<std::string> helpers;
    for (const std::vector<Conjunction>& own : query.unions) {
      helpers.push_back(fmt::format(
          "{}{}", query.unions.size() == 1 ? "Q" : fmt::format("D{}", helpers.size()), head));
      for (const Conjunction& body : own)
        text += fmt::format("{} :- {}. ", helpers.back(), Text(body));
    }
    return helpers.size() == 1 ? text
                               : fmt::format("{}Q{} :- {}.", text, head, fmt::join(helpers, ", "));
  }

  Answers Ask(const Query& query) const {
    std::array<long double, 4> weights{};
    long double total = 0;
    for (unsigned world = 0; world < 1U << tuples_.size(); ++world) {
      long double weight = has_view_ && world % 4 == 3 ? 3 : 1;
      for (std::size_t i = 0; i < tuples_.size(); ++i)
        weight *= (world >> i) % 2 != 0 ? tuples_[i].probability : 1.0L - tuples_[i].probability;
      total += weight;
      for (int head = query.has_head ? 1 : 0; weight > 0 && head <= (query.has_head ? 3 : 0);
           ++head) {
        const auto holds = [&](const std::vector<Conjunction>& own) {
          return std::ranges::any_of(
              own, [&](const Conjunction& body) { return Holds(body, world, 0, {head}); });
        };
        if (std::ranges::all_of(query.unions, holds)) weights.at(head) += weight;
      }
    }
    Answers answers;
    for (int head = 0; head <= 3; ++head) {
      const auto probability = static_cast<double>(weights.at(head) / total);
      if (probability > 0 || (head == 0 && !query.has_head))
        answers[head == 0 ? "" : std::to_string(head)] = probability;
    }
    return answers;
  }

 private:
  static constexpr std::array kNames{"R", "T", "S", "U", "C"};
  static constexpr std::array kArities{1, 1, 2, 2, 1};
  static constexpr std::size_t kCertain = 4;
  /// 0 is no value yet.
  using Values = std::array<int, 4>;
  struct Tuple {
    std::size_t relation = 0;
    std::vector<int> cells;
    double probability = 0;
  };

  int Below(std::size_t bound) { return static_cast<int>(random_() % bound); }
  static std::string TextOf(const Tuple& own) {
    return fmt::format("{}({})", kNames.at(own.relation), fmt::join(own.cells, ", "));
  }
  static std::string TextOf(int term) {
    return term < 0 ? std::to_string(-term) : fmt::format("v{}", term);
  }

  Conjunction MakeConjunction(bool has_head, int most_atoms) {
    Conjunction body;
    std::vector<int> used;
    for (int count = 1 + Below(most_atoms); count > 0; --count) {
      Atom& atom = body.atoms.emplace_back(Atom{static_cast<std::size_t>(Below(9) / 2)});
      atom.is_negated = !used.empty() && count == 1 && Below(6) == 0;
      for (int i = 0; i < kArities.at(atom.relation); ++i) {
        const int variable =
            atom.is_negated ? used[Below(used.size())] : (has_head && used.empty() ? 0 : Below(4));
        atom.terms.push_back(Below(10) == 0 && !used.empty() ? -1 - Below(3) : variable);
        if (atom.terms.back() >= 0) used.push_back(atom.terms.back());
      }
    }
    for (int count = Below(5) - 2; count > 0; --count)
      body.comparisons.push_back(
          {used[Below(used.size())], Below(4) == 0 ? -2 : used[Below(used.size())], Below(2) == 0});
    return body;
  }

  static std::string Text(const Conjunction& body) {
    std::vector<std::string> parts;
    for (const Atom& atom : body.atoms) {
      std::vector<std::string> terms;
      for (const int term : atom.terms) terms.push_back(TextOf(term));
      parts.push_back(fmt::format("{}{}({})", atom.is_negated ? "not " : "",
                                  kNames.at(atom.relation), fmt::join(terms, ", ")));
    }
    for (const Comparison& own : body.comparisons)
      parts.push_back(TextOf(own.low) + (own.is_strict ? " < " : " <= ") + TextOf(own.high));
    return fmt::format("{}", fmt::join(parts, ", "));
  }

  bool Holds(const Conjunction& body, unsigned world, std::size_t next,
             const Values& values) const {
    const auto value_of = [&](int term) { return term < 0 ? -term : values.at(term); };
    if (next == body.atoms.size())
      return std::ranges::all_of(body.comparisons, [&](const Comparison& own) {
        return value_of(own.low) + (own.is_strict ? 1 : 0) <= value_of(own.high);
      });
    const Atom& atom = body.atoms[next];
    for (std::size_t i = 0; i < tuples_.size(); ++i) {
      if (tuples_[i].relation != atom.relation || (world >> i) % 2 == 0) continue;
      Values own = values;
      bool fits = true;
      for (std::size_t column = 0; column < atom.terms.size(); ++column) {
        const int term = atom.terms[column];
        if (term >= 0 && own.at(term) == 0) own.at(term) = tuples_[i].cells[column];
        fits = fits && (term < 0 ? -term : own.at(term)) == tuples_[i].cells[column];
      }
      if (fits && atom.is_negated) return false;
      if (fits && Holds(body, world, next + 1, own)) return true;
    }
    return atom.is_negated && Holds(body, world, next + 1, values);
  }

  std::mt19937 random_;
  bool has_view_;
  std::vector<Tuple> tuples_;
};

bool IsLifted(const Database& database, const std::string& query) {
  const QueryPlan plan = database.Plan({query});
  return !plan.methods.empty() &&
         std::ranges::count(plan.methods, "lifted", &PlannedMethod::method) ==
             std::ssize(plan.methods);
}

/// Half of the databases have their rows as changes. In a third, no lineage is cheap, so that a
/// safe union is tried for each answer.
TEST(LiftedPlans, AgreeWithTheEnumerationOfWorlds) {
  int lifted = 0;
  for (unsigned seed = 0; seed < 60; ++seed) {
    RandomUnions model(seed);
    const Workspace workspace;
    workspace.Build(model.Model());
    Database database(workspace.db(), {}, OpenMode::kWritable);
    database.Execute(model.Inserts());
    if (seed % 2 == 0) database.Fold();
    const LoweredTuning lowered(seed);
    tuning.large_query_rows = 0;
    if (seed % 3 == 1)
      tuning.cheap_steps = tuning.cheap_circuit_size = tuning.literals_in_one_pass = 0;
    for (int i = 0; i < 60; ++i) {
      const RandomUnions::Query query = model.MakeQuery();
      const std::string text = RandomUnions::Text(query);
      ASSERT_TRUE(Near(ToAnswers(database.Query({text})), model.Ask(query)))
          << model.Model() << model.Inserts() << '\n'
          << text;
      lifted += IsLifted(database, text) ? 1 : 0;
    }
  }
  EXPECT_GT(lifted, 800);
}

std::string CompleteModel(int size, double scale) {
  std::string text;
  for (const auto* name : {"R", "T"})
    text += fmt::format("uncertain {}(x) [p = {} * (x + 1)] :- 1 <= x <= {}.\n", name, scale, size);
  for (int i = 1; i <= 3; ++i)
    text += fmt::format(
        "uncertain S{0}(x, y) [p = {1} * (x + {0} * y)] :- 1 <= x <= {2}, 1 <= y <= {2}.\n", i,
        scale, size);
  return text;
}

constexpr const char* kQueryW = R"(
    A() :- R(x), S1(x, y). A() :- S2(x, y), S3(x, y). B() :- R(x), S1(x, y). B() :- S3(x, y), T(y).
    C() :- S1(x, y), S2(x, y). C() :- S3(x, y), T(y). Q() :- A(), B(), C().)";

/// The terms of inclusion and exclusion are as large as any one clause, and the answer is far
/// smaller.
TEST(LiftedPlans, KeepTheirDigitsWhereTermsCancel) {
  for (const double scale : {0.05, 1e-9, 1e-25, 1e-70}) {
    const Workspace workspace;
    workspace.Build(CompleteModel(3, scale));
    for (const std::string query : {kQueryW, "Q() :- R(x), S1(x, y), T(u), S1(u, v)"}) {
      const Answers by_lineage = workspace.Ask(query);
      const LoweredTuning lowered(0);
      tuning.large_query_rows = 0;
      EXPECT_TRUE(IsLifted(workspace.Open(), query));
      EXPECT_TRUE(Near(workspace.Ask(query), by_lineage)) << scale;
    }
  }
}

TEST(LiftedPlans, AnswerASafeUnionWhoseLineageIsHardUnderEvidenceAndInSql) {
  const Workspace workspace;
  workspace.Build(CompleteModel(40, 0.001));
  const auto ask = [&](const std::string& more) { return workspace.Ask(kQueryW + more).at(""); };
  EXPECT_NEAR(ask(""), (0.002 * ask(" given R(1).")) + (0.998 * ask(" given not R(1).")), 1e-12);
  const std::string h0 = "EXISTS (SELECT FROM R, S1 WHERE R.x = S1.x)";
  const std::string h1 = "EXISTS (SELECT FROM S1 JOIN S2 USING (x, y))";
  const std::string h2 = "EXISTS (SELECT FROM S2 JOIN S3 USING (x, y))";
  const std::string h3 = "EXISTS (SELECT FROM S3, T WHERE S3.y = T.x)";
  const Result result = workspace.Open().Query(
      {fmt::format("SELECT probability() WHERE ({0} OR {2}) AND ({0} OR {3}) AND ({1} OR {3})", h0,
                   h1, h2, h3)});
  EXPECT_NEAR(std::get<double>(result.answers.at(0).values.at(0)), ask(""), 1e-12);
}

}  // namespace
}  // namespace mvdb::test
