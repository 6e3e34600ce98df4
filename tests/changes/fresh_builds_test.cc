// Random transactions on models with all that the enumerations lack, against a fresh build after
// each.

#include <fmt/format.h>

#include <random>

#include "tests/support/lowered_tuning.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

struct Workload {
  std::string name;
  std::string model;
  /// By source: the number of rows to stay near, and for each column the cells to draw from.
  std::map<std::string, std::pair<std::size_t, std::map<std::string, Words>>> sources;
  Words queries;

  friend void PrintTo(const Workload& workload, std::ostream* out) { *out << workload.name; }
};

Words UpTo(int count, const std::string& prefix = {}, Words more = {}) {
  for (int i = 0; i < count; ++i) more.push_back(prefix + std::to_string(i));
  return more;
}

std::vector<Workload> Workloads() {
  const Words odds{"0.2", "0.5", "1", "3", "9"};
  const Words hard_odds{"0.2", "0.5", "1", "3", "9", "2", "4", "0", "inf"};
  return {
      {"clustering",
       R"(table Pair(a: text, b: text, w: float) from "Pair.csv".
          table Verdict(a: text, b: text, same: bool) from "Verdict.csv".
          clustering Match(a, b) [max(w)] :- Pair(a, b, w), a <= b.
          observe Match(a, b) :- Verdict(a, b, true).
          observe not Match(a, b) :- Verdict(a, b, false).)",
       {{"Pair", {22, {{"a", UpTo(11, "r")}, {"b", UpTo(11, "r")}, {"w", hard_odds}}}},
        {"Verdict",
         {3, {{"a", UpTo(12, "r")}, {"b", UpTo(12, "r")}, {"same", {"true", "false"}}}}}},
       {"Q(a, b) :- Match(a, b)", "Q(a, f) :- cluster Match(a, f)",
        "Q(count(f)) :- cluster Match(_, f)",
        R"(Q(b) :- cluster Match("r3", f), cluster Match(b, f))"}},
      {"growing_blocks",
       R"(table Pair(a: int, b: int, w: float) from "Pair.csv".
          clustering Match(a, b) [max(w)] :- Pair(a, b, w), a < b.)",
       {{"Pair", {70, {{"a", UpTo(18)}, {"b", UpTo(18)}, {"w", hard_odds}}}}},
       {"Q(a, b) :- Match(a, b)", "Q(a, f) :- cluster Match(a, f)",
        "Q(count(f)) :- cluster Match(_, f)", "Q(b) :- cluster Match(9, f), cluster Match(b, f)"}},
      {"clusters_in_the_model",
       R"(clustering Match(a: int, b: int) [w] from "Match.csv".
          table Born(a: int, year: int) from "Born.csv".
          view Clash(a, b) [0.1] :- cluster Match(a, f), cluster Match(b, f), Born(a, x), Born(b, y), x < y.
          Head(f) :- cluster Match(_, f).
          Record(a) :- cluster Match(a, _).)",
       {{"Match", {8, {{"a", UpTo(9)}, {"b", UpTo(9)}, {"w", hard_odds}}}},
        {"Born", {3, {{"a", UpTo(9)}, {"year", UpTo(2)}}}}},
       {"Q(a, b) :- Match(a, b)", "Q(f) :- Head(f)", "Q(a) :- Record(a)"}},
      {"missing_values_and_expressions",
       R"(table Sale(shop: text, item: int, price: decimal(2)) from "Sale.csv".
          uncertain Open(shop: text) [w] from "Open.csv".
          Total(upper(s), sum(p)) :- Sale(s, i, p).
          All(count(i)) :- Sale(_, i, _).
          Inverse(i, 6 / (i - 1)) :- Sale(_, i, _), not Sale("s0", i, _).
          Gap(n) :- All(c), 0 <= n <= c, not Sale(_, n, _).
          Next(s, j) :- Sale(s, i, _), j = i + 1, not Sale(s, j, _).
          Busy(count(s)) :- Open(s), Sale(s, _, _).
          view Few(n) [1 / (1 + n)] :- Busy(n).
          view Shut(s) [3] :- Sale(s, _, _), not Open(s).)",
       {{"Sale",
         {9,
          {{"shop", UpTo(4, "s", {"", "S1"})},
           {"item", UpTo(7, "", {""})},
           {"price", {"1.50", "2.25", ""}}}}},
        {"Open", {3, {{"shop", UpTo(5, "s", {""})}, {"w", hard_odds}}}}},
       {"Q(s, t) :- Total(s, t)", "Q(i, x) :- Inverse(i, x)", "Q(n) :- Gap(n)",
        "Q(s, j) :- Next(s, j)", "Q(n) :- Busy(n)", "Q(s) :- Open(s)",
        R"(Q(s, count(i)) :- Sale(s, i, _), s like "s%", count(i) > 1)",
        "SELECT item, count(*), sum(price) FROM Sale GROUP BY item", "SELECT * FROM source.Open",
        "SELECT a.item FROM Sale a JOIN Open b USING (shop)"}},
      {"shared_constraints",
       R"(uncertain A(x: int) [w] from "A.csv".
          table Need(who: int, x: int) from "Need.csv".
          table Seen(x: int, holds: bool) from "Seen.csv".
          Both(x) :- A(x), A(x + 1).
          Three(x) :- Both(x), A(x + 2).
          view Must(who, x) [inf] :- Need(who, x), Three(x).
          view Rare(x) [0.5] :- Both(x).
          observe Both(x) :- Seen(x, true).
          observe not Both(x) :- Seen(x, false).)",
       {{"A", {8, {{"x", UpTo(8)}, {"w", odds}}}},
        {"Need", {3, {{"who", UpTo(3)}, {"x", UpTo(3)}}}},
        {"Seen", {2, {{"x", UpTo(7)}, {"holds", {"true", "false"}}}}}},
       {"Q(x) :- A(x)", "Q(x) :- Three(x)"}},
      {"recursion",
       R"(table Edge(a: int, b: int) from "Edge.csv".
          uncertain Link(a: int, b: int) [w] from "Link.csv".
          Path(a, b) :- Edge(a, b).
          Path(a, c) :- Path(a, b), Path(b, c).
          Reach(a, b) :- Link(a, b).
          maybe Reach(a, c) [p = 0.5] :- Reach(a, b), Edge(b, c).
          Wins(a) :- Edge(a, b), a < b, not Wins(b).
          uncertain Hop(a, b) [2] :- Link2(a, b).
          Link2(a, b) :- possible Link(a, b).
          Link2(a, c) :- possible Hop(a, b), Edge(b, c), a < c.
          choice Pick(a | b) [1 + b] :- Path(a, b), not Wins(b).
          view Loop(a) [0.2] :- Reach(a, a), Pick(a, _).)",
       {{"Edge", {5, {{"a", UpTo(6)}, {"b", UpTo(6)}}}},
        {"Link", {3, {{"a", UpTo(6)}, {"b", UpTo(6)}, {"w", hard_odds}}}}},
       {"Q(a, b) :- Path(a, b)", "Q(a, b) :- Reach(a, b)", "Q(a) :- Wins(a)",
        "Q(a, b) :- Hop(a, b)", "Q(a, b) :- Pick(a, b)"}},
  };
}

class AgainstFreshBuilds : public testing::TestWithParam<Workload> {
 protected:
  using Tables = std::map<std::string, std::vector<NamedRow>>;

  void TearDown() override { tuning = {}; }

  NamedRow RandomRow(const std::string& source) {
    NamedRow row;
    for (const auto& [column, cells] : GetParam().sources.at(source).second)
      row[column] = cells[random_() % cells.size()];
    return row;
  }

  Change RandomChange(Tables& tables) {
    Change change;
    for (auto& [name, rows] : tables) {
      const std::size_t size = GetParam().sources.at(name).first;
      if (random_() % 3 == 0) continue;
      if (random_() % (2 * size) < rows.size()) {
        NamedRow gone = rows[random_() % rows.size()];
        if (random_() % 2 == 0)
          gone.erase(std::next(gone.begin(), static_cast<int>(random_() % gone.size())));
        std::erase_if(rows, [&](const NamedRow& row) { return std::ranges::includes(row, gone); });
        change.deletes.push_back({name, std::vector{gone}});
      }
      for (auto count = random_() % (rows.size() < size ? 3 : 1); count > 0; --count)
        change.inserts.push_back({name, std::vector{rows.emplace_back(RandomRow(name))}});
    }
    return change;
  }

  /// False if the build is refused.
  static bool BuildFrom(const Tables& tables, const Workspace& workspace) {
    for (const auto& [name, rows] : tables) {
      std::string text = "line";
      for (const auto& [column, cells] : GetParam().sources.at(name).second) text += "," + column;
      for (const NamedRow& row : rows) {
        text += "\n1";
        for (const auto& [column, cell] : row) text += "," + std::get<std::string>(cell);
      }
      workspace.Write(name + ".csv", text + "\n");
    }
    try {
      workspace.Build(GetParam().model);
      return true;
    } catch (const Error& error) {
      EXPECT_GE(error.code(), ErrorCode::kData) << error.what();
      return false;
    }
  }

  /// Equal rows of SQL add up.
  static Answers AnswersOf(const Database& database, const std::string& query) {
    Answers answers;
    for (const Answer& answer : database.Query({query}).answers)
      answers[KeyOf(answer.values)] += answer.probability;
    return answers;
  }

  static void ExpectSame(const Database& live, const Database& fresh) {
    for (const std::string& query : GetParam().queries)
      ASSERT_TRUE(Near(AnswersOf(live, query), AnswersOf(fresh, query))) << query;
    const Status own = live.GetStatus();
    const Status other = fresh.GetStatus();
    for (std::size_t i = 0; i < own.relations.size(); ++i)
      ASSERT_EQ(own.relations[i].rows, other.relations[i].rows);
    WorldCollector best;
    WorldCollector fresh_best;
    ASSERT_NEAR(live.Map({}, best).log_probability.value(),
                fresh.Map({}, fresh_best).log_probability.value(), 1e-9);
    for (std::size_t i = 0; i < best.heading.tables.size(); ++i)
      ASSERT_EQ(best.heading.tables[i].rows, fresh_best.heading.tables[i].rows);
    ASSERT_EQ(live.Explain({{GetParam().queries[0]}}).answers.size(),
              fresh.Explain({{GetParam().queries[0]}}).answers.size());
  }

  std::mt19937 random_;
};

TEST_P(AgainstFreshBuilds, GiveTheSameAnswersAndRefusals) {
  int commits = 0;
  for (unsigned seed = 0; seed < 3; ++seed) {
    std::optional<LoweredTuning> lowered;
    if (seed == 2) lowered.emplace(seed);
    tuning.large_block_records = seed == 0 ? Tuning().large_block_records : 2 + seed;
    random_.seed(seed + (100 * static_cast<unsigned>(GTEST_FLAG_GET(random_seed))));
    const Workspace live;
    const Workspace fresh;
    Tables tables;
    for (const auto& [name, source] : GetParam().sources) tables[name];
    ASSERT_TRUE(BuildFrom(tables, live) && BuildFrom(tables, fresh));
    Database writer(live.db(), {}, OpenMode::kWritable);
    Database follower = live.Open();
    for (int step = 0; step < 50; ++step) {
      SCOPED_TRACE(fmt::format("seed {}, step {}", seed, step));
      Tables next = tables;
      const Change change = RandomChange(next);
      if (BuildFrom(next, fresh)) {
        writer.Apply(change);
        tables = next;
        ++commits;
      } else {
        ASSERT_THROW(writer.Apply(change), Error);
      }
      if (step % 20 == 19) writer.Fold();
      ASSERT_EQ(follower.Follow(), writer.GetChangeInfo().version);
      ASSERT_NO_FATAL_FAILURE(ExpectSame(step % 2 == 0 ? writer : follower, fresh.Open()));
    }
  }
  EXPECT_GT(commits, 60);
}

INSTANTIATE_TEST_SUITE_P(EachWorkload, AgainstFreshBuilds, testing::ValuesIn(Workloads()),
                         [](const auto& workload) { return workload.param.name; });

}  // namespace
}  // namespace mvdb::test
