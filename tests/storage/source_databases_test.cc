#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <string>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

constexpr const char* kSourceRows =
    "create table r (id bigint, name text, score double precision);"
    "insert into r values (1, 'Zoë \\N', 0.30000000000000004), (2, null, 0.125), (3, 'a\tb\nc', "
    "1);";
const std::string kTools = "/usr/lib/postgresql/15/bin/";
constexpr const char* kTable = "uncertain R(id: int, name: text) [p = score] from ";
const Answers kWanted{
    {R"(1, "Zoë \\N")", 0.30000000000000004}, {"2, null", 0.125}, {R"(3, "a\tb\nc")", 1}};

/// A cluster of its own, reached by a socket in its folder, with a password.
class Postgres : public testing::Test, protected Workspace {
 protected:
  void SetUp() override {
    std::filesystem::permissions(Path(""), std::filesystem::perms::all);
    const Outcome made =
        AsOwner({"initdb", "-U", "tester", "-A", "password", "--pwfile",
                 Write("password", "s3cret"), "-E", "UTF8", "--locale=C", "--no-sync"});
    ASSERT_EQ(made.status, 0) << made.err;
    ASSERT_EQ(AsOwner({"pg_ctl", "start", "-l", Path("log"), "-o",
                       "-c fsync=off -c listen_addresses= -k " + Path("")})
                  .status,
              0);
    Execute(kSourceRows);
  }
  void TearDown() override { AsOwner({"pg_ctl", "stop", "-m", "immediate"}); }

  Words Variables() const {
    return {"PGHOST=" + Path(""), "PGPORT=5432", "PGUSER=tester", "PGPASSWORD=s3cret",
            "PGDATABASE=postgres"};
  }
  void Execute(const std::string& sql) const {
    ASSERT_EQ(Process({kTools + "psql", "-Xc", sql}, Variables()).Wait().status, 0);
  }
  Words BuildCommand(const std::string& model) const {
    return Mvdb({"build", Write("m.mv", model), db()});
  }

 private:
  Outcome AsOwner(Words command) const {
    command[0].insert(0, kTools);
    if (geteuid() == 0)
      command.insert(command.begin(), {"/usr/sbin/runuser", "-u", "postgres", "--"});
    return Process(command, {"PGDATA=" + Path("data"), "PGPORT=5432"}).Wait();
  }
};

TEST_F(Postgres, GivesItsRowsAndKeepsThePasswordOut) {
  const std::string model = Write("m.mv", std::string(kTable) + "postgres 'select * from r;'.");
  const auto build_with = [&](const std::string& password) {
    return RunMvdb({"build", model, db(), "--log-level", "debug", "--postgres",
                    "postgresql://tester:" + password + "@/postgres?port=5432&host=" + Path("")});
  };
  for (const auto& [password, status] : std::map<std::string, int>{
           {"s3cret", 0}, {"s3cret2", 1}, {"s3cret%zz", 2}, {"a/s3cret", 2}}) {
    const Outcome outcome = build_with(password);
    EXPECT_EQ(outcome.status, status) << outcome.err;
    EXPECT_THAT(outcome.err, testing::Not(HasSubstr("s3cret")));
  }
  EXPECT_EQ(Ask("Q(id, name) :- R(id, name)"), kWanted);
  EXPECT_EQ(Process({"/usr/bin/grep", "-r", "s3cret", db()}).Wait().status, 1);
}

TEST_F(Postgres, AllTablesComeFromOneSnapshot) {
  // The build waits at a pipe between its two reads, while the table changes.
  ASSERT_EQ(mkfifo(Path("pipe").c_str(), 0600), 0);
  Process building(
      BuildCommand(
          "table A(id: int) from postgres 'select id from r'. table B(id: int) from 'pipe'."
          "table C(id: int) from postgres 'select id from r'."),
      Variables());
  ASSERT_TRUE(
      Eventually([&] { return building.ErrorsSoFar().find("load A") != std::string::npos; }));
  Execute("delete from r");
  ASSERT_THAT(building.ErrorsSoFar(), testing::Not(HasSubstr("load C")));
  std::ofstream(Path("pipe")) << "id\n1\n";
  ASSERT_EQ(building.Wait().status, 0);
  EXPECT_EQ(Ask("Q(count(id)) :- C(id)"), (Answers{{"3", 1}}));
}

TEST_F(Postgres, ATableCannotBeTruncatedBeforeItsTurnAndIsReleasedAfterIt) {
  Execute("create table later (id int); insert into later values (1), (2)");
  for (const char* pipe : {"first", "second"}) ASSERT_EQ(mkfifo(Path(pipe).c_str(), 0600), 0);
  Process building(
      BuildCommand(
          "table A(id: int) from postgres 'select id from r'. table B(id: int) from 'first'."
          "table C(id: int) from postgres 'select id from later'. table D(id: int) from 'second'."),
      Variables());
  const auto truncates = [&] {
    return Process({kTools + "psql", "-Xc", "begin; lock later nowait; truncate later; commit"},
                   Variables())
               .Wait()
               .status == 0;
  };
  ASSERT_TRUE(
      Eventually([&] { return building.ErrorsSoFar().find("load A") != std::string::npos; }));
  EXPECT_FALSE(truncates());
  std::ofstream(Path("first")) << "id\n1\n";
  EXPECT_TRUE(Eventually(truncates));
  std::ofstream(Path("second")) << "id\n1\n";
  ASSERT_EQ(building.Wait().status, 0);
  EXPECT_EQ(Ask("Q(count(id)) :- C(id)"), (Answers{{"2", 1}}));
}

TEST_F(Postgres, ATableThatIsBeingReplacedIsReadAfterwards) {
  // It commits only once the build has taken its snapshot and waits for the lock.
  const std::string await_waiter =
      "do $$ begin while not exists (select from pg_locks where not granted) loop "
      "perform pg_sleep(0.01); end loop; end $$; commit";
  Process writer({kTools + "psql", "-X", "-c", "begin; truncate r; insert into r values (9)", "-c",
                  "\\warn locked", "-c", await_waiter},
                 Variables());
  ASSERT_TRUE(Eventually([&] { return writer.ErrorsSoFar().find("locked") != std::string::npos; }));
  ASSERT_EQ(Process(BuildCommand("table A(id: int) from postgres 'select id from r'."), Variables())
                .Wait()
                .status,
            0);
  EXPECT_EQ(Ask("Q(id) :- A(id)"), (Answers{{"9", 1}}));
}

TEST_F(Postgres, PaddedTextJoinsAsItDoesThereAndAWholeFloatIsAnInt) {
  ASSERT_EQ(
      Process(
          BuildCommand(
              R"(table A(c: text, t: text, n: int) from postgres "select 'ab'::char(5) as c, 'ab ' as t, 1.7e15::float8 as n".)"),
          Variables())
          .Wait()
          .status,
      0);
  EXPECT_EQ(Ask("Q(c, t, n) :- A(c, t, n)"), (Answers{{R"("ab", "ab ", 1700000000000000)", 1}}));
}

TEST_F(Postgres, DatesAndTimesAreTheSameWhateverTheClientsSettings) {
  Words variables = Variables();
  variables.insert(variables.end(), {"PGDATESTYLE=SQL, DMY", "PGTZ=Asia/Tokyo"});
  const std::string select =
      "select date '2020-01-02' as d, timestamptz '2020-01-02 03:04+01' as t";
  ASSERT_EQ(Process(BuildCommand("table A(d: text, t: text) from postgres \"" + select + "\"."),
                    variables)
                .Wait()
                .status,
            0);
  EXPECT_EQ(Ask("Q(d, t) :- A(d, t)"), (Answers{{R"("2020-01-02", "2020-01-02 02:04:00+00")", 1}}));
}

TEST(Sqlite, AnotherUsersDatabaseInWalModeIsLeftAsItWas) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can give a file away";
  const Workspace workspace;
  const std::string path = workspace.Path("r ?#%.db");
  sqlite3* file = nullptr;
  sqlite3_open(path.c_str(), &file);
  ASSERT_EQ(sqlite3_exec(file, (std::string("pragma journal_mode = wal;") + kSourceRows).c_str(),
                         nullptr, nullptr, nullptr),
            SQLITE_OK);
  sqlite3_close(file);
  ASSERT_EQ(chown(path.c_str(), 65534, 65534), 0);
  workspace.Build(kTable + std::string("sqlite 'r ?#%.db' 'select * from r'."));
  EXPECT_EQ(workspace.Ask("Q(id, name) :- R(id, name)"), kWanted);
  EXPECT_FALSE(std::filesystem::exists(path + "-wal") || std::filesystem::exists(path + "-shm"));
}

TEST_F(Postgres, FaultsNameTheirCauseAndChangeNothing) {
  const std::map<std::string, std::string> faults{
      {"select * from missing", "relation \"missing\" does not exist"},
      {"select name as id from r", ":1:1: column 'id'"},
      {"select id as other from r", "no column 'id'"},
      {"select 1 / (3 - id) as id from r", "division by zero"},
      {"delete from r returning id", "read-only"},
      {"select 1 as id; select 2", "multiple commands"}};
  for (const auto& [sql, cause] : faults) {
    const Outcome outcome =
        Process(BuildCommand("table A(id: int) from postgres '" + sql + "'."), Variables()).Wait();
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
  }
  Words slow = BuildCommand("table A(id: int) from postgres 'select 1 as id, pg_sleep(3000)'.");
  slow.push_back("--build-timeout-ms=500");
  EXPECT_EQ(Process(slow, Variables()).Wait().status, 3);
}

TEST(Sqlite, GivesItsRowsAndNamesItsFaults) {
  const Workspace workspace;
  sqlite3* file = nullptr;
  sqlite3_open(workspace.Path("r.db").c_str(), &file);
  ASSERT_EQ(sqlite3_exec(file, kSourceRows, nullptr, nullptr, nullptr), SQLITE_OK);
  sqlite3_close(file);
  const auto build_from = [&](const std::string& source) {
    workspace.Build(kTable + ("sqlite " + source + "."));
  };
  build_from("'r.db' 'select * from r; -- all'");
  EXPECT_EQ(workspace.Ask("Q(id, name) :- R(id, name)"), kWanted);
  const std::map<std::string, std::string> faults{
      {"'none.db' 'select 1'", "unable to open"},
      {R"('r.db' 'select id, "nme" as name, score from r')", "no such column"},
      {"'r.db' 'select 0.5 as id, name, score from r'", "3 bad rows"},
      {"'r.db' 'delete from r returning *'", "one select"},
      {"'r.db' 'select * from r; select 1'", "one select"}};
  for (const auto& fault : faults)
    EXPECT_TRUE(Fails([&] { build_from(fault.first); }, ErrorCode::kData, {fault.second}));
  EXPECT_FALSE(std::filesystem::exists(workspace.Path("none.db")));
}

}  // namespace
}  // namespace mvdb::test
