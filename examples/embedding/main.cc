#include <mvdb/mvdb.h>

#include <iostream>

int main(int /*argc*/, char** argv) {
  mvdb::build(argv[1], "weather.db");
  const mvdb::Database database("weather.db");
  for (const mvdb::Answer& answer : database.Query({"Q(day) :- Rain(day)"}).answers) {
    std::cout << mvdb::ToLiteral("Rain", answer.values) << ' ' << answer.probability << '\n';
  }
}
