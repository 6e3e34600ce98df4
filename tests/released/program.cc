// A program written against release 0.1.0, by every header path and every function that it
// installed. It is never brought up to date: it must compile and pass as it stands.

#include <mvdb/config/cancellation.h>
#include <mvdb/config/error.h>
#include <mvdb/config/settings.h>
#include <mvdb/config/value.h>
#include <mvdb/engine/build.h>
#include <mvdb/engine/check.h>
#include <mvdb/engine/database.h>
#include <mvdb/engine/explanation.h>
#include <mvdb/engine/mvdb.h>
#include <mvdb/engine/request.h>
#include <mvdb/engine/status.h>
#include <mvdb/engine/translate.h>
#include <mvdb/engine/world.h>
#include <mvdb/mvdb.h>

#include <cmath>
#include <iostream>

namespace {

int failures = 0;

void Expect(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  ++failures;
  std::cerr << "line " << line << " failed\n";
}

template <typename Work>
mvdb::Error ErrorOf(Work work) {
  try {
    work();
  } catch (const mvdb::Error& error) {
    return error;
  }
  throw mvdb::InternalError("no error");
}

struct Counter final : mvdb::AnswerSink, mvdb::WorldSink {
  void Begin(const mvdb::Heading& heading) override { Expect(heading.columns.size() == 1); }
  void Add(const mvdb::Answer& /*answer*/) override { ++count; }
  void Begin(const mvdb::WorldHeading& heading) override {
    Expect(heading.tables.at(0).name == "Rain");
  }
  void BeginWorld(std::uint64_t /*world*/) override {}
  void BeginTable(std::size_t /*table*/) override {}
  void Add(const std::vector<mvdb::Value>& /*tuple*/) override { ++count; }

  int count = 0;
};

void UseQueries(const mvdb::Database& database) {
  mvdb::Cancellation cancellation;
  const mvdb::Request request{"Q(d) :- Rain(d), d >= $a, d <= $b. given Rain(1).",
                              {{"a", std::int64_t{2}}},
                              {{"b", "3"}},
                              5,
                              0.1,
                              60'000,
                              0,
                              &cancellation,
                              1,
                              100};
  const mvdb::Result result = database.Query(request);
  Expect(result.exact && result.count == 2 && result.warning.empty() && result.generation == 2);
  Expect(std::abs(result.answers.at(0).probability - (8.0 / 13)) < 1e-12);
  Expect(!result.answers[0].interval && mvdb::ToLiteral("Q", result.answers[0].values) == "Q(2)");

  Counter counter;
  Expect(database.Stream({.query = "Q(d) :- Rain(d)"}, counter).count == 3 && counter.count == 3);
  const mvdb::Explanations explained = database.Explain({{"Q() :- Rain(2)"}, std::nullopt, 2});
  const mvdb::Explanation& first = explained.answers.at(0);
  Expect(first.tuples.at(0).name == "Rain(2)" && first.tuples[0].weight == 0.25);
  Expect(first.views.at(0).weight == 4 && first.diagrams.at(0).size() == 3);
  Expect(database.Map({{"given Rain(1)."}, {"Rain"}}, counter).log_probability.has_value());
  Expect(database.Sample({{"given Rain(1), Rain(2), Rain(3)."}, {}, 2}, counter).count == 6);

  cancellation.Cancel();
  Expect(ErrorOf([&] { database.Query(request); }).code() == mvdb::ErrorCode::kCancelled);
}

void UseErrors(const mvdb::Database& database) {
  const mvdb::Error error = ErrorOf([&] { database.Query({"Q(d) :- Snow(d)"}); });
  Expect(mvdb::Name(error.code()) == "unknown_name");
  Expect(mvdb::ToString(error.place()) == "query:1:9");
  Expect(mvdb::Error::Join({error.WithCause("why"), error}).cause() == "why");
  Expect(ErrorOf([] { mvdb::ThrowLimit("big", "x"); }).cause() == "big" + mvdb::RaiseHint("x"));
  Expect(ErrorOf([] { mvdb::ThrowSystemError("read"); }).code() == mvdb::ErrorCode::kIo);
  Expect(mvdb::Name(mvdb::Type::kText) == "text" && mvdb::FormatDouble(0.5) == "0.5");
  Expect(mvdb::ToLiteral(mvdb::Missing{}) == "null");
}

}  // namespace

/// Takes the model, and a folder to make its databases in.
int main(int /*argc*/, char** argv) {
  const std::filesystem::path folder = argv[2];
  std::filesystem::remove_all(folder);
  mvdb::Settings settings;
  settings.threads = 1;
  Expect(mvdb::check(argv[1], settings).views.at(0).name == "Spell");
  Expect(mvdb::build(argv[1], folder / "db", {settings, {}, "", nullptr}).uncertain_tuples == 3);

  mvdb::Database opened(folder / "db", settings);
  mvdb::Database database = std::move(opened);
  Expect(mvdb::rebuild(folder / "db", {{settings}, argv[1], {}}).generation == 2);
  Expect(database.Reload() == 2 && database.generation() == 2 && database.Verify().records > 0);
  Expect(database.GetSchema().relations.size() == 4 && database.GetStatus().index.partitions == 1);
  Expect(database.GetHotInfo().budget_bytes == 1U << 30);
  UseQueries(database);
  UseErrors(database);
  mvdb::translate(folder / "db", folder / "translated");
  Expect(std::filesystem::exists(folder / "translated/W.rules"));
  return failures == 0 ? 0 : 1;
}
