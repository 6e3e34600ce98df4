// The plans and operators of large queries, against those of small ones on the same rows.

#include <fmt/format.h>

#include <cmath>

#include "base/numbers/tuple_weight.h"
#include "tests/support/lowered_tuning.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

constexpr const char* kShop = R"(
    uncertain Customer(id: int, name: text, balance: decimal(2)) [p = p].
    uncertain Orders(id: int, customer: int, day: date, rate: float) [p = p].
    uncertain Item(ord: int, line: int, amount: int, note: text) [w].
    table Kind(line: int, label: text).
    view Rival() [0.2] :- Item(5, 1, _, _), Item(6, 1, _, _).
)";
constexpr const char* kShopRows = R"(
    INSERT INTO Customer SELECT i, 'c' || i % 7, nullif(i % 11, 3) * 10.25 - 30, (i % 9 + 1) / 10.0 FROM generate_series(1, 40) i;
    INSERT INTO Orders SELECT i, nullif(i * 7 % 45, 4), date '2020-01-01' + i * 13 % 300, nullif(i % 13, 5) / 4.0 - 1, (i % 5) / 4.0
      FROM generate_series(1, 200) i;
    INSERT INTO Item SELECT i, j, nullif((i * j) % 17, 2) - 3, 'n' || (i + j) % 23, (i + j) % 6 / 50.0 + 0.001
      FROM generate_series(1, 210) i, generate_series(1, 5) j WHERE (i + j) % 4 > 0;
    INSERT INTO Kind VALUES (1, 'a'), (2, 'a'), (2, 'b'), (3, NULL), (4, 'b'))";
constexpr const char* kEdits = R"(
    DELETE FROM Item WHERE ord % 9 = 0; DELETE FROM Orders WHERE id % 31 = 0;
    INSERT INTO Item SELECT i * 3, 7, i, 'new', 0.5 FROM generate_series(1, 40) i;
    INSERT INTO Orders VALUES (300, 2, '2020-02-02', 0.5, 0.5), (17, 3, '2020-02-03', -0.5, 0.25))";

constexpr auto kLargeQueries = std::to_array<const char*>({
    "SELECT probability() FROM Customer c, Orders o, Item WHERE c.id = customer AND o.id = ord AND "
    "amount > 11",
    "SELECT name, probability() FROM Customer c, Orders o, Item WHERE c.id = customer AND o.id = "
    "ord GROUP BY 1",
    "SELECT label, day FROM Orders o, Item, Kind WHERE o.id = ord AND Item.line = Kind.line AND "
    "day < '2020-01-20'",
    "SELECT DISTINCT customer FROM Orders WHERE day BETWEEN '2020-02-01' AND '2020-02-09' AND rate "
    "<= 0.5",
    "SELECT id FROM Customer c WHERE NOT EXISTS (SELECT FROM Orders o, Item WHERE customer = c.id "
    "AND o.id = ord)",
    "SELECT name FROM Customer c WHERE balance > 5 AND NOT EXISTS (SELECT FROM Orders WHERE "
    "customer = c.id)",
    "SELECT name, expected(sum(amount * balance)), expected(count(rate)) FROM Customer c, Orders "
    "o, Item "
    "WHERE c.id = customer AND o.id = ord GROUP BY 1",
    "SELECT line, expected(count(DISTINCT customer)) FROM Orders o, Item WHERE o.id = ord GROUP BY "
    "1",
    "SELECT expected(sum(CASE WHEN amount <> 0 THEN 100 / amount ELSE line END)) FROM Item WHERE "
    "note LIKE '%1%'",
    "SELECT expected(sum(rate)) FROM Orders WHERE id > 1000",
    "SELECT upper(note), probability() FROM Item WHERE amount IN (1, 2, 5) OR NOT line < 4 GROUP "
    "BY 1",
    "SELECT ord FROM Item, Orders o WHERE o.id = ord AND ((line = 1 AND rate > 1) OR (amount = 4 "
    "AND rate < 0))",
    "SELECT ord FROM Item GROUP BY ord HAVING sum(amount) > 25 AND count(*) >= 3",
    "SELECT c.id, count(o.id) FROM Customer c LEFT JOIN Orders o ON customer = c.id AND rate > 0 "
    "GROUP BY 1",
    "SELECT a.id, b.id FROM possible.Orders a, possible.Orders b WHERE b.rate > a.rate + 2.5 AND "
    "b.rate <= a.rate * -2",
    "SELECT a.id FROM Customer a WHERE EXISTS (SELECT FROM Orders b WHERE b.id BETWEEN a.balance "
    "AND a.balance + 3)",
    "SELECT id, coalesce(balance, 0) * 2 + id, balance IS NULL FROM source.Customer WHERE balance "
    ">= -9.5",
    "SELECT id, rate * rate - 1 FROM source.Orders WHERE rate > -0.75 AND rate < 0",
    "SELECT line, probability(), expected(sum(amount)), expected(count(DISTINCT customer)) FROM "
    "Orders o, Item WHERE o.id = ord GROUP BY 1",
    "SELECT note, count(*), count(amount), sum(amount), avg(w), min(amount), max(-w) FROM "
    "source.Item GROUP BY 1 HAVING count(*) > 30",
    "SELECT ord, line, amount, note FROM Item WHERE ord < 20",
    "SELECT name, count(*) FROM possible.Customer c JOIN possible.Orders ON customer = c.id GROUP "
    "BY 1",
    "SELECT name, expected(count(*)) FROM Customer c JOIN possible.Orders ON customer = c.id GROUP "
    "BY 1",
    "Q(l, expected(sum(a))) :- Item(o, l, a, _), Kind(l, k).",
    "SELECT 1 FROM Customer c, Orders o WHERE o.id < c.id AND o.id > 37",
    "SELECT name FROM Customer c, Orders o WHERE o.id < c.id AND o.id > 35",
    "Q(\"yes\") :- Customer(c, _, _), Orders(o, _, _, _), 36 < o < c. given Customer(39, _, _).",
    "SELECT count(DISTINCT name), max(length(name)) FROM source.Customer",
    "SELECT min(day), max(rate) FROM source.Orders, Kind WHERE id > line",
    "SELECT sum(balance), avg(balance), min(id), count(*) FROM source.Customer WHERE id > 99",
    "SELECT sum(amount + 9000000000000000000), 1 FROM source.Item",
    "SELECT ord, sum(w * 1e308 * 9), avg(amount + 9000000000000000000) FROM source.Item WHERE line "
    "< 7 GROUP BY 1",
    "SELECT sum(w * 1e308 * 9) FROM source.Item WHERE line < 7",
    "SELECT 1 / amount FROM source.Item",
    "SELECT ord FROM Item WHERE 9223372036854775000 + amount * 100 > 0",
    "H(o) :- Item(o, _, _, _). Q(c) :- Orders(o, c, _, _), H(o). given Item(1, 1, _, _).",
    "Q(x) :- Customer(x, _, _). Q(x) :- Orders(_, x, _, _).",
    "Q(o, expected(count(l))) :- Item(o, l, _, _), not Orders(o, _, _, _). given not Item(5, 1, _, "
    "_).",
});

/// Numbers are rounded to ten digits. An error counts as a row.
std::multiset<std::string> RowsOrError(const Database& database, const char* query) {
  std::multiset<std::string> rows;
  try {
    for (Answer& answer : database.Query({query}).answers) {
      answer.values.emplace_back(answer.probability);
      for (Value& value : answer.values) {
        // The factor keeps round numbers away from where the last digit turns.
        if (const auto* number = std::get_if<double>(&value))
          value = fmt::format("{:.10g}", *number * 1.0123456789123);
      }
      rows.insert(KeyOf(answer.values));
    }
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ErrorCode::kArithmetic) << query << error.what();
    rows.insert(error.what());
  }
  return rows;
}

TEST(LargeQueries, GiveTheRowsAndErrorsOfSmallOnesOnAnyNumberOfThreads) {
  const Workspace workspace;
  workspace.Build(kShop);
  for (const char* change : {kShopRows, kEdits}) {
    {
      Database writer(workspace.db(), {}, OpenMode::kWritable);
      writer.Execute(change);
      if (change == kShopRows) writer.Fold();
    }
    Settings alone;
    alone.query_threads = 1;
    const Database database = workspace.Open();
    const Database single = workspace.Open(alone);
    for (const char* query : kLargeQueries) {
      const LoweredTuning restored(0);
      tuning = {.column_rows = 1 << 30, .large_query_rows = kInfinity};
      const std::multiset<std::string> want = RowsOrError(database, query);
      EXPECT_FALSE(want.empty()) << query;
      for (unsigned seed = 0; seed < 4; ++seed) {
        tuning = {.batch_rows = seed == 0 ? 7U : 1024U,
                  .column_rows = 2,
                  .large_relation_rows = 20,
                  .large_query_rows = 0,
                  .query_morsel_rows = 30.0 * (seed + 1),
                  .partial_groups = seed * 10.0,
                  .hashed_groups = seed % 2 * 1e6};
        EXPECT_EQ(RowsOrError(seed == 3 ? single : database, query), want) << seed << ": " << query;
      }
    }
  }
}

TEST(LargeQueries, HaveTheSameDigitsOnAnyNumberOfThreadsAndStopAtALimit) {
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [p = 1 / (x + 1.0)] :- 1 <= x <= 2000.\n"
      "uncertain S(x, y) [p = 1e-7 * mod(x * y, 89) + 1e-9] :- 1 <= x <= 2000, 1 <= y <= 400.");
  Settings alone;
  alone.query_threads = 1;
  for (const char* query :
       {"Q() :- R(x), S(x, y)", "Q(y) :- R(x), S(x, y)", "Q(expected(sum(y))) :- S(x, y)"})
    EXPECT_EQ(workspace.Ask(query), workspace.Ask(query, alone)) << query;
  EXPECT_EQ(
      workspace.Open().Query({"SELECT a.x, b.y FROM possible.S a, possible.S b LIMIT 5"}).count, 5);
}

}  // namespace
}  // namespace mvdb::test
