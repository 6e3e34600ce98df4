// What a change does, through the C++ API.

#include <fmt/format.h>

#include <future>
#include <thread>

#include "config/tuning.h"
#include "mvdb/translate.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

constexpr const char* kJobs = R"(
    uncertain Works(who: text, firm: text) [p = score] from "works.csv".
    table Firm(name: text, founded: date, worth: decimal(2), listed: bool).
    table Sure(who: text, firm: text).
    view OneJob(w, a, b) [0] :- Works(w, a), Works(w, b), a < b.
    observe Works(w, f) :- Sure(w, f).
    Staff(f, w) :- Works(w, f).
)";
constexpr const char* kAll = "Q(w, f) :- Works(w, f)";

class Changes : public testing::Test, protected Workspace {
 protected:
  void SetUp() override {
    Write("works.csv", "who,firm,score\nann,Acme,0.5\nann,Bolt,0.5\nbob,Acme,0.25\n");
    Build(kJobs);
  }

  Database Writable(const Settings& settings = {}) const {
    return {db(), settings, OpenMode::kWritable};
  }

  static NamedRow Job(const std::string& who, const std::string& firm, double score) {
    return {{"who", who}, {"firm", firm}, {"score", score}};
  }

  static Answers AtFirst() {
    return {
        {R"("ann", "Acme")", 1.0 / 3}, {R"("ann", "Bolt")", 1.0 / 3}, {R"("bob", "Acme")", 0.25}};
  }

  static std::string RowsOf(const Result& result) {
    std::string text;
    for (const Answer& answer : result.answers) text += KeyOf(answer.values) + "; ";
    return text;
  }
};

TEST_F(Changes, DeletesComeBeforeInsertsAndTheVersionCountsCommits) {
  Database database = Writable();
  const ChangeReport report = database.Apply({{},
                                              {{"Works", std::vector<NamedRow>{{{"who", "ann"}}}}},
                                              {{"Works", std::vector{Job("ann", "Acme", 0.9)}}}});
  EXPECT_EQ(std::tuple(report.version, report.inserted, report.deleted), std::tuple(1, 1, 2));
  EXPECT_EQ(database.Insert("Works", {Job("ann", "Acme", 0.9)}).version, 1);
  EXPECT_EQ(database.Delete("Works", {{{"who", "nobody"}}}).version, 1);
  EXPECT_EQ(database.Insert("Works", {}).version, 1);
  const Result result = Open().Query({kAll});
  EXPECT_EQ(result.version, 1);
  EXPECT_TRUE(Near(ToAnswers(result), {{R"("ann", "Acme")", 0.9}, {R"("bob", "Acme")", 0.25}}));
}

TEST_F(Changes, BadRowsAreRefusedWholeWithTheirPlace) {
  Database database = Writable();
  const auto refuses = [&](const NamedRow& row, ErrorCode code, const Words& words) {
    return Fails([&] { database.Insert("Works", {Job("cy", "Acme", 0.5), row}); }, code, words);
  };
  EXPECT_TRUE(
      refuses(Job("ann", "Acme", 0.75), ErrorCode::kWeight, {"two weights", "into Works:2"}));
  EXPECT_TRUE(refuses(Job("di", "Acme", 1.5), ErrorCode::kWeight, {"into Works:2"}));
  EXPECT_TRUE(
      refuses({{"who", "di"}, {"firm", "Acme"}}, ErrorCode::kData, {"needs the column 'score'"}));
  EXPECT_TRUE(refuses({{"who", "di"}, {"frim", "x"}, {"score", 0.5}}, ErrorCode::kUnknownName,
                      {"'frim'", "firm"}));
  EXPECT_TRUE(refuses({{"who", "di"}, {"firm", "x"}, {"score", "high"}}, ErrorCode::kData,
                      {"'high'", "Works:2"}));
  EXPECT_TRUE(Fails([&] { database.Delete("Works", {NamedRow()}); }, ErrorCode::kUsage,
                    {"at least one column"}));
  EXPECT_TRUE(Fails([&] { database.Delete("Works", {{{"who", "ann"}, {"frim", "x"}}}); },
                    ErrorCode::kUnknownName, {"frim"}));
  EXPECT_TRUE(
      Fails([&] { database.Insert("Staff", {}); }, ErrorCode::kInvalidRule, {"made by rules"}));
  EXPECT_TRUE(Fails([&] { database.Insert("Work", {}); }, ErrorCode::kUnknownName, {"Works"}));
  EXPECT_TRUE(
      Fails([&] { database.Execute("INSERT INTO Sure VALUES ('ann', 'Acme'), ('ann', 'Bolt')"); },
            ErrorCode::kNoPossibleWorld, {"observed true", "OneJob"}));
  EXPECT_TRUE(Fails([&] { Open().Insert("Works", {}); }, ErrorCode::kUsage, {"reading only"}));
  EXPECT_EQ(database.GetChangeInfo().version, 0);
  EXPECT_TRUE(Near(ToAnswers(database.Query({kAll})), AtFirst()));
}

TEST_F(Changes, SqlConvertsValuesAsPostgresDoes) {
  Database database = Writable();
  EXPECT_EQ(
      database
          .Execute(
              "INSERT INTO firm VALUES ('Acme', '1999-12-31', 1.005, 'yes'), ($1, $2, 7, NULL);"
              "INSERT INTO Firm (listed, name) VALUES (DEFAULT, 12) ON CONFLICT DO NOTHING",
              {{"1", "Bolt"}, {"2", "2001-02-03"}})
          .inserted,
      3);
  const ChangeReport updated = database.Execute(
      "UPDATE Firm f SET worth = worth * 2, founded = founded + 1 FROM source.Works w WHERE w.firm "
      "= f.name AND w.score > 0.3");
  EXPECT_EQ(std::pair(updated.deleted, updated.inserted), std::pair(2UL, 2UL));
  EXPECT_EQ(
      RowsOf(database.Query({"SELECT * FROM Firm ORDER BY name"})),
      R"("12", null, null, null; "Acme", "2000-01-01", "2.02", 1; "Bolt", "2001-02-04", "14.00", null; )");
  EXPECT_EQ(database.Execute("DELETE FROM Firm WHERE listed IS NULL").deleted, 2);
  EXPECT_EQ(database
                .Execute("INSERT INTO Sure SELECT who, firm FROM (SELECT who, firm, probability() "
                         "AS p FROM Works) w WHERE p < 0.3")
                .inserted,
            1);
  EXPECT_TRUE(Near(Ask("Q() :- Works(\"bob\", _)"), {{"", 1}}));
  std::string many = "INSERT INTO Works VALUES ('p0', 'Acme', 0.5)";
  for (int i = 1; i < 3000; ++i) many += fmt::format(", ('p{}', 'Acme', 0.5)", i);
  EXPECT_EQ(database.Execute(many).inserted, 3000);
  EXPECT_EQ(database.Execute("DELETE FROM Works").deleted, 3003);
}

TEST_F(Changes, SqlThatCannotBeAChangeSaysWhy) {
  Database database = Writable();
  for (const auto& [sql, words] : std::map<std::string, std::string>{
           {"INSERT INTO Sure SELECT * FROM Works", "needs certain rows"},
           {"DELETE FROM Sure WHERE who IN (SELECT who FROM Works)", "needs certain rows"},
           {"INSERT INTO Sure VALUES ('a', 'b', 'c')", "3 values for 2 columns"},
           {"INSERT INTO Firm (founded) VALUES (3)", "must be of the type date"},
           {"UPDATE Works SET scor = 1", "no column 'scor'"},
           {"DELETE FROM Staff", "made by rules"},
           {"DELETE FROM Works RETURNING who", "RETURNING"},
           {"DELETE FROM Works;\nSELECT 1", "query:2:1"},
           {"INSERT INTO Sure VALUES ('a', 'b') ON CONFLICT (who) DO NOTHING",
            "a source has no key"},
           {"UPDATE Works SET score = s FROM (VALUES (0.1), (0.2)) AS v(s) WHERE who = 'bob'",
            "two different sets of values"},
           {"DROP TABLE Works", "DROP is not supported"},
           {"Q(x) :- Sure(x, _)", "written in SQL"}}) {
    try {
      database.Execute(sql);
      ADD_FAILURE() << sql;
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), HasSubstr(words)) << sql;
    }
  }
  EXPECT_TRUE(
      Fails([&] { database.Query({"DELETE FROM Works"}); }, ErrorCode::kUsage, {"only reads"}));
  EXPECT_TRUE(Near(Ask(kAll), AtFirst()));
}

TEST_F(Changes, TheColumnsOfSeveralSourcesGoTogetherByName) {
  Write("one.csv", "a,lo,hi\n1,1,9\n4,1,9\n");
  Write("two.csv", "a,lo,hi\n2,1,9\n");
  Write("three.csv", "key\n3\n4\n");
  Build(
      R"(uncertain R(a: int) [lo / hi] from "one.csv". uncertain R(a: int) [hi / lo] from "two.csv".
           uncertain R(key: int) [1 / 9.0] from "three.csv".)");
  Database database = Writable();
  EXPECT_EQ(RowsOf(database.Query({"SELECT a, hi FROM source.R WHERE a IN (2, 3) ORDER BY a"})),
            "2, 9.0; 3, null; ");
  EXPECT_EQ(database.Execute("DELETE FROM R WHERE lo > 5").deleted, 0);
  EXPECT_EQ(database.Execute("DELETE FROM R WHERE a = 4 AND lo = 1").deleted, 1);
  EXPECT_EQ(database.Delete("R", {{{"a", std::int64_t{3}}}}).deleted, 1);
  EXPECT_EQ(RowsOf(database.Query({"SELECT a FROM source.R ORDER BY a"})), "1; 2; 4; ");
}

TEST_F(Changes, StoredIntsBecomeFloatsOnceTheModelReadsThemSoAndRowsAreAdded) {
  Write("t.csv", "id,v\n1,10\n");
  for (const bool by_sql : {true, false}) {
    std::filesystem::remove_all(db());
    Build(R"(table T(id: int, v: int) from "t.csv".)");
    RebuildOptions options;
    options.model_text = R"(table T(id: int, v: float) from "t.csv".)";
    rebuild(db(), options);
    by_sql ? Writable().Execute("INSERT INTO T SELECT 2, v / 4 FROM source.T")
           : Writable().Insert("T", {{{"id", std::int64_t{2}}, {"v", 2.5}}});
    EXPECT_EQ(RowsOf(Open().Query({"SELECT * FROM T ORDER BY id"})), "1, 10.0; 2, 2.5; ");
  }
}

TEST_F(Changes, ATransactionReadsItsOwnChangesAndNobodyElseDoes) {
  Settings settings;
  settings.query_timeout_ms = 2000;
  Database database = Writable(settings);
  Transaction transaction = database.Begin();
  transaction.Execute("INSERT INTO Sure VALUES ('ann', 'Acme'), ('ann', 'Bolt')");
  transaction.Execute("DELETE FROM Sure WHERE firm = 'Acme'");
  EXPECT_TRUE(
      Near(ToAnswers(transaction.Query({"Q(f) :- Staff(f, \"ann\")"})), {{R"("Bolt")", 1}}));
  EXPECT_TRUE(Near(ToAnswers(database.Query({kAll})), AtFirst()));
  EXPECT_TRUE(Fails([&] { database.Apply({{.query = "DELETE FROM Works", .timeout_ms = 30}}); },
                    ErrorCode::kBusy, {"another transaction"}));
  transaction.Insert("Works", {Job("cy", "Acme", 0.5)});
  const ChangeReport report = transaction.Commit();
  EXPECT_EQ(std::tuple(report.version, report.inserted, report.deleted), std::tuple(1, 3, 1));
  database.Begin().Execute("DELETE FROM Works");
  Transaction failed = database.Begin();
  failed.Execute("DELETE FROM Works");
  EXPECT_THROW(failed.Execute("DELETE FROM Nothing"), Error);
  EXPECT_TRUE(Fails([&] { failed.Commit(); }, ErrorCode::kUsage, {"has ended"}));
  EXPECT_EQ(Ask(kAll).size(), 3);
}

TEST_F(Changes, ALargeTransactionBuildsAGenerationThatOnlyItsCommitPublishes) {
  const Tuning usual = std::exchange(tuning, {.changed_rows = 2});
  Database database = Writable();
  for (const bool commits : {false, true}) {
    Transaction transaction = database.Begin();
    for (const int first : {0, 10}) {
      transaction.Execute(fmt::format(
          "INSERT INTO Works SELECT 'p' || i, 'Acme', 0.5 FROM generate_series({0}, {0} + 9) i",
          first));
      EXPECT_EQ(transaction.Query({kAll}).count, 13 + first);
    }
    transaction.Delete("Works", {{{"who", "bob"}}});
    EXPECT_EQ(Ask(kAll).size(), 3);
    if (commits) transaction.Commit();
  }
  tuning = usual;
  EXPECT_EQ(Ask(kAll).size(), 22);
  EXPECT_EQ(Open().generation(), 2);
}

TEST_F(Changes, ACancelledChangeLeavesNothing) {
  Database database = Writable();
  Cancellation cancellation;
  const std::jthread canceller([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    cancellation.Cancel();
  });
  const Change large{
      {.query = "INSERT INTO Works SELECT 'p', 'f' || i, 0.5 FROM generate_series(1, 20000) i",
       .cancellation = &cancellation}};
  EXPECT_TRUE(Fails([&] { database.Apply(large); }, ErrorCode::kCancelled, {}));
  EXPECT_EQ(database.Insert("Works", {Job("cy", "Acme", 0.5)}).version, 1);
  EXPECT_EQ(Ask(kAll).size(), 4);
}

TEST_F(Changes, ARebuildKeepsThemAndABuildMustBeToldToDropThem) {
  {
    Database database = Writable();
    database.Insert("Works", {Job("cy", "Acme", 0.5)});
    EXPECT_TRUE(
        Fails([&] { Writable(); }, ErrorCode::kBusy, {fmt::format("process {}", getpid())}));
    EXPECT_TRUE(Fails([&] { rebuild(db()); }, ErrorCode::kBusy, {"open for writing"}));
  }
  rebuild(db());
  EXPECT_EQ(Open().GetChangeInfo().version, 1);
  EXPECT_EQ(Ask(kAll).size(), 4);
  EXPECT_TRUE(
      Fails([&] { Build(kJobs); }, ErrorCode::kUsage, {"made to Works", "--discard-changes"}));
  std::string moved = kJobs;
  moved.replace(moved.find("works.csv"), 5, "other");
  EXPECT_TRUE(Fails([&] { rebuild(db(), {{.model_text = moved}}); }, ErrorCode::kUsage,
                    {"the changes", "--keep Works"}));
  build(Write("model.mv", kJobs), db(), {.discard_changes = true});
  EXPECT_TRUE(Near(Ask(kAll), AtFirst()));
}

TEST_F(Changes, TheyCompileUnderTheSettingsOfTheBuild) {
  Settings settings;
  settings.partition_form = "tree";
  Build(kJobs, settings);
  Database database = Writable();
  database.Insert("Works", {Job("bob", "Bolt", 0.5)});
  EXPECT_EQ(database.GetStatus().index.tree_partitions, 2);
  database.Fold();
  EXPECT_EQ(database.GetStatus().index.tree_partitions, 2);
  EXPECT_EQ(database.GetChangeInfo().delta_commits, 0);
  EXPECT_EQ(Open().GetChangeInfo().folds, 1);
}

TEST_F(Changes, AFollowerTakesFoldsButWaitsToBeToldOfARebuild) {
  Database follower = Open();
  for (int i = 1; i <= 40; ++i) {
    Writable().Insert("Works", {Job(fmt::format("p{}", i), "Acme", 0.5)});
    ASSERT_EQ(follower.Follow(), i);
  }
  Writable().Fold();
  EXPECT_EQ(follower.Follow(), 40);
  EXPECT_EQ(follower.generation(), 2);
  rebuild(db());
  Writable().Execute("DELETE FROM Works WHERE who LIKE 'p%'");
  EXPECT_EQ(follower.Follow(), 40);
  EXPECT_EQ(follower.Reload(), 3);
  EXPECT_TRUE(Near(ToAnswers(follower.Query({kAll})), AtFirst()));
}

TEST_F(Changes, ACopyOfTheGenerationIsABackupAndACopyOfItsLogFeedsAReplica) {
  namespace fs = std::filesystem;
  Database writer = Writable();
  writer.Insert("Works", {Job("cy", "Acme", 0.5)});
  fs::create_directory(Path("replica"));
  fs::copy(Path("db/generation-000001"), Path("replica/generation-000001"),
           fs::copy_options::recursive);
  Database replica(Path("replica"));
  EXPECT_EQ(replica.Follow(), 1);
  writer.Insert("Works", {Job("di", "Acme", 0.5)});
  for (const auto& file : fs::directory_iterator(Path("db/generation-000001/changes"))) {
    fs::copy(file, Path("incoming"));
    fs::rename(Path("incoming"),
               Path("replica/generation-000001/changes") / file.path().filename());
  }
  EXPECT_EQ(replica.Follow(), 2);
  EXPECT_EQ(Database(Path("replica"), {}, OpenMode::kWritable).Execute("DELETE FROM Works").deleted,
            5);
}

TEST_F(Changes, ATranslationHasThem) {
  Build("choice Role(who: int | role: text) [p = p].");
  Writable().Execute(
      "INSERT INTO Role VALUES (1, 'a', 0.5), (1, 'b', 0.5), (2, 'a', 0.5), (2, 'b', 0.5);"
      "UPDATE Role SET p = 0.25 WHERE who = 1");
  translate(db(), Path("out"));
  EXPECT_EQ(ReadFile(Path("out/Must_Role.csv")), "who,probability\n2,1.0\n");
  EXPECT_EQ(std::ranges::count(ReadFile(Path("out/Role.csv")), '\n'), 5);
}

TEST_F(Changes, AFewAppendedRowsBecomeAChangeInANewGeneration) {
  std::string rows = "x\n";
  for (int x = 0; x < 60'000; ++x) rows += fmt::format("{}\n", 2 * x);
  Write("t.csv", rows);
  const std::string model =
      "table T(x: int) from 't.csv'. uncertain R(x) [1] :- T(x). view V(x) [3] :- R(x), R(x + 1).";
  Build(model);
  for (const int x : {1, 11}) {
    RebuildOptions options;
    options.append["T"] = Write("more.csv", fmt::format("x\n{}\n", x));
    EXPECT_EQ(rebuild(db(), options).uncertain_tuples, 60'001 + (x / 10));
  }
  const Status status = Open().GetStatus();
  EXPECT_EQ(std::pair(status.generation, status.changes.delta_commits), std::pair(4UL, 2UL));
  EXPECT_TRUE(Near(Ask("Q() :- R(1)"), {{"", 0.8}}));
  EXPECT_THAT(Build(model).warnings, testing::ElementsAre(HasSubstr("appended to T")));
}

TEST_F(Changes, ADamagedLogIsAnErrorAndNoOlderAnswer) {
  for (const char* who : {"cy", "di", "ed"}) Writable().Insert("Works", {Job(who, "Acme", 0.5)});
  {
    Database database = Writable();
    for (const char* who : {"fa", "gi", "hu"}) database.Insert("Works", {Job(who, "Acme", 0.5)});
  }
  int refusals = 0;
  for (const auto& file :
       std::filesystem::directory_iterator(Path("db/generation-000001/changes"))) {
    const std::string bytes = ReadFile(file);
    const std::string name = "db/generation-000001/changes/" + file.path().filename().string();
    for (std::size_t at = 0; at < bytes.size(); at += 1 + (bytes.size() / 7)) {
      std::string damaged = bytes;
      damaged[at] ^= 0x10;
      Write(name, damaged);
      try {
        EXPECT_EQ(Ask(kAll).size(), 9) << name << " at " << at;
      } catch (const Error&) {
        ++refusals;
      }
    }
    Write(name, bytes);
  }
  EXPECT_GT(refusals, 10);
}

/// Each transaction moves one row, so that every snapshot has as many.
TEST_F(Changes, ReadersWritersFollowersAndFoldsRunTogether) {
  constexpr int kWriters = 4;
  constexpr int kCommits = 150;
  Settings settings;
  settings.max_delta_bytes = 128 << 10;
  Database database = Writable(settings);
  Database follower = Open();
  for (int writer = 0; writer < kWriters; ++writer)
    database.Insert("Works", {Job("cy", fmt::format("{}.0", writer), 0.5)});
  std::atomic<bool> is_done = false;
  const auto read = [&](Database& own) {
    for (std::uint64_t version = kWriters; !is_done;) {
      own.Follow();
      const Result result = own.Query({"Q(f) :- Works(\"cy\", f)"});
      ASSERT_LE(version, result.version);
      version = result.version;
      ASSERT_EQ(result.count, kWriters);
      for (const Answer& answer : result.answers)
        ASSERT_NEAR(answer.probability, 1.0 / (kWriters + 1), 1e-12);
      own.GetStatus();
    }
  };
  const std::jthread reader(read, std::ref(database));
  const std::jthread other_reader(read, std::ref(follower));
  std::vector<std::future<void>> writers;
  for (int writer = 0; writer < kWriters; ++writer)
    writers.push_back(std::async(std::launch::async, [&, writer] {
      for (int i = 1; i <= kCommits; ++i) {
        const ChangeReport report =
            database.Execute("UPDATE Works SET firm = $new WHERE firm = $old",
                             {{"new", fmt::format("{}.{}", writer, i)},
                              {"old", fmt::format("{}.{}", writer, i - 1)}});
        ASSERT_EQ(report.deleted, 1);
        ASSERT_GE(database.GetChangeInfo().version, report.version);
      }
    }));
  for (const std::future<void>& writer : writers) writer.wait();
  is_done = true;
  for (std::future<void>& writer : writers) EXPECT_NO_THROW(writer.get());
  EXPECT_GE(database.GetChangeInfo().folds, 3);
  EXPECT_EQ(Open().GetChangeInfo().version, kWriters * (1 + kCommits));
}

}  // namespace
}  // namespace mvdb::test
