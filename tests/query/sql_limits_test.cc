#include <gtest/gtest.h>

#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

std::string Times(std::size_t count, std::string_view text) {
  std::string all;
  for (std::size_t i = 0; i < count; ++i) all += text;
  return all;
}

TEST(SqlLimits, WhatIsTooDeepOrTooLargeIsRefused) {
  const Workspace files;
  files.Build("uncertain R(x) [1] :- 1 <= x <= 2.");
  const Database database = files.Open();
  for (const std::size_t n : {1400U, 20'000U, 1'100'000U}) {
    for (const std::string& query :
         {"SELECT " + Times(n, "abs(") + "1" + Times(n, ")"), "SELECT 1" + Times(n, "+1"),
          "SELECT " + Times(n, "NOT ") + "true", "SELECT 1" + Times(n, "::int"),
          Times(n, "SELECT (") + "SELECT 1" + Times(n, ")"),
          Times(n, "SELECT * FROM (") + "TABLE r" + Times(n, ") t"),
          "SELECT " + Times(n, "CASE WHEN true THEN ") + "1" + Times(n, " END"),
          "SELECT 1" + Times(n, " EXCEPT SELECT 1"),
          "SELECT " + Times(n / 40, "nullif(") + "x" + Times(n / 40, ", 1)") + " FROM r"}) {
      EXPECT_TRUE(Fails([&] { database.Query({.query = query}); }, ErrorCode::kLimit, {"query:"}))
          << n << " of " << query.substr(0, 40);
    }
  }
}

TEST(SqlLimits, WhatIsOnlyLongIsAnswered) {
  const Workspace files;
  files.Build("uncertain R(x) [1] :- 1 <= x <= 2.");
  const Answers want{{"2", 0.5}};
  EXPECT_TRUE(Near(files.Ask("SELECT x FROM r WHERE x IN (2" + Times(20'000, ", 7") + ")"), want));
  EXPECT_TRUE(Near(files.Ask("SELECT x FROM r WHERE x = 2" + Times(2000, " OR x = 7")), want));
  EXPECT_TRUE(
      Near(files.Ask("SELECT x FROM r, (VALUES (2)" + Times(2000, ", (7)") + ") v(y) WHERE x = y"),
           want));
}

}  // namespace
}  // namespace mvdb::test
