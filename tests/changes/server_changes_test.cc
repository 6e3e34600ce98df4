// Changes through the real binary: the command, the route, and faults of the disk.

#include <fmt/format.h>

#include <csignal>

#include "tests/support/http.h"

namespace mvdb::test {
namespace {

class ServedChanges : public testing::Test, protected Workspace {
 protected:
  void SetUp() override {
    Build(R"(table Noted(n: int, note: text). uncertain Ranked(n: int) [w].
             view Next(n) [2] :- Ranked(n), Ranked(n + 1), Noted(n, _).)");
  }

  static std::string Both(int n) {
    return fmt::format(
        R"({{"insert": {{"Noted": [{{"n": {0}, "note": "row {0}"}}], "Ranked": [{{"n": {0}, "w": 1}}]}}}})",
        n);
  }

  /// The rows of a database, which must be those of its first commits, each whole.
  static int CommitsIn(const std::string& folder) {
    const Database database(folder);
    const auto version = static_cast<int>(database.GetChangeInfo().version);
    const Result left = database.Query(
        {"SELECT count(*), coalesce(max(n), 0) FROM Noted WHERE note = 'row ' || n"});
    EXPECT_EQ(KeyOf(left.answers.at(0).values), fmt::format("{0}, {0}", version));
    const Answers right = ToAnswers(database.Query({"Q(n) :- Ranked(n)"}));
    EXPECT_EQ(std::ssize(right), version);
    // The weight of the worlds of a chain with its last tuple, and without.
    double with = 1;
    double without = 1;
    for (int n = 1; n < version; ++n) without += std::exchange(with, (2 * with) + without);
    if (version > 0) {
      EXPECT_NEAR(right.at("1"), with / (with + without), 1e-12);
    }
    return version;
  }

  Words Shim(const std::string& mode, int step) const {
    return {std::string("LD_PRELOAD=") + MVDB_FAULT_SHIM, "FAULT_MODE=" + mode,
            "FAULT_AT=" + std::to_string(step), "FAULT_MARK=" + Path("mark"),
            "FAULT_ROOT=" + Path("copy")};
  }

  /// A writable server on a copy of the database, which folds every few commits. Its port is 0 if
  /// it has died first.
  struct FaultyServer {
    FaultyServer(const ServedChanges& test, const std::string& mode, int step)
        : process(Mvdb({"serve", test.FreshCopy(), "--writable", "--listen=127.0.0.1:0",
                        "--max-delta-bytes=9KiB", "--threads=1"}),
                  test.Shim(mode, step)) {
      const std::string prefix = "http://127.0.0.1:";
      std::string log;
      Eventually([&] {
        log = process.ErrorsSoFar();
        return log.find(prefix) != std::string::npos ||
               (mode == "kill" && std::filesystem::exists(test.Path("mark")));
      });
      if (const std::size_t at = log.find(prefix); at != std::string::npos)
        port = std::stoi(log.substr(at + prefix.size()));
    }

    Process process;
    int port = 0;
  };

  std::string FreshCopy() const {
    for (const char* name : {"copy", "mark"}) std::filesystem::remove_all(Path(name));
    std::filesystem::copy(db(), Path("copy"), std::filesystem::copy_options::recursive);
    return Path("copy");
  }

  static constexpr int kCommits = 6;
};

TEST_F(ServedChanges, TheRouteTakesRowsAndSqlFromThoseWhoMayWrite) {
  {
    const RunningServer reader(db());
    EXPECT_EQ(Client(reader.port()).Post("/v1/changes", Both(1)).status, 403);
    const RunningServer writer(
        db(), {"--writable", "--query-token=q", "--write-token=w", "--admin-token=a"});
    Client client(writer.port());
    const auto as = [](const std::string& token) {
      return "Authorization: Bearer " + token + "\r\n";
    };
    EXPECT_EQ(client.Post("/v1/changes", Both(1)).status, 401);
    EXPECT_EQ(client.Post("/v1/changes", Both(1), as("q")).status, 403);
    EXPECT_EQ(client.Post("/v1/changes", Both(1), as("w")).At({"inserted"}), "2");
    EXPECT_EQ(client.Post("/v1/changes", Both(2), as("a")).At({"version"}), "2");
    EXPECT_EQ(client.Get("/admin/status", as("w")).status, 403);
    EXPECT_EQ(client.Post("/v1/query", R"({"query": "SELECT 1"})", as("w")).At({"version"}), "2");
    EXPECT_EQ(client.Post("/v1/query", R"({"query": "DELETE FROM Noted"})", as("w")).status, 400);
    for (const char* body :
         {R"({"insert": {"Ranked": [{"n": 1, "w": 3}]}})", R"({"insert": {"Ranked": {"n": 1}}})",
          R"({"insert": {"Ranked": [{"n": 1.5, "w": 1}]}})",
          R"({"insert": {"Ranked": [{"n": [1], "w": 1}]}})", R"({"inserts": {}})", R"({"sql": 1})",
          "[]"})
      EXPECT_EQ(client.Post("/v1/changes", body, as("w")).status, 400) << body;
    EXPECT_EQ(client
                  .Post("/v1/changes",
                        R"({"sql": "DELETE FROM Ranked WHERE n > $1", "params": [5]})", as("w"))
                  .At({"deleted"}),
              "0");
    EXPECT_THAT(client.Get("/metrics", as("a")).body, HasSubstr("mvdb_delta_commits 2\n"));
    EXPECT_EQ(client.Get("/admin/status", as("a")).At({"changes", "writable"}), "true");
    EXPECT_TRUE(Eventually([&] { return reader.StatusAt({"version"}) == "2"; }));
    EXPECT_THAT(RunMvdb({"change", db(), "DELETE FROM Noted"}).err,
                HasSubstr("open for writing in process"));
  }
  EXPECT_EQ(CommitsIn(db()), 2);
}

TEST_F(ServedChanges, TheCommandTakesFilesAndSql) {
  EXPECT_EQ(RunMvdb({"change", db(), "--insert",
                     "Noted=" + Write("new.csv", "Note;n;other\na;1;x\nb;2;x\nb;3;x\n"),
                     "INSERT INTO Ranked SELECT n, $w FROM Noted", "--param", "w=2"})
                .out,
            "version 1: inserted 6 rows, deleted 0 rows\n");
  EXPECT_THAT(RunMvdb({"change", db(), "--delete", "Noted=" + Write("gone.csv", "note\nb\n"),
                       "--format=json", "--fold"})
                  .out,
              HasSubstr(R"("version":2,"inserted":0,"deleted":2)"));
  EXPECT_THAT(RunMvdb({"status", db()}).out,
              HasSubstr("version 2, with 0 commits since this generation"));
  const Outcome misspelt =
      RunMvdb({"change", db(), "--delete", "Noted=" + Write("gone.csv", "n,nota\n1,b\n")});
  EXPECT_EQ(misspelt.status, 2);
  EXPECT_THAT(misspelt.err, HasSubstr("no column 'nota'"));
  EXPECT_THAT(
      RunMvdb({"change", db(), "--insert", "Ranked=" + Write("bad.csv", "n,w\n7,1\n1,5\n")}).err,
      HasSubstr("bad.csv:3"));
}

/// The shim leaves two databases: one with all that was written, and one with only what was synced.
TEST_F(ServedChanges, AKillAtAnyWriteOrSyncLosesNoAcknowledgedCommit) {
  int step = 1;
  for (; !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    FaultyServer server(*this, "kill", step);
    int acknowledged = 0;
    try {
      Client client(server.port);
      while (acknowledged < kCommits &&
             client.Post("/v1/changes", Both(acknowledged + 1)).status == 200)
        ++acknowledged;
      while (client.Get("/metrics").body.find("\nmvdb_folding 1") != std::string::npos) {
      }
    } catch (const Error&) {
      EXPECT_EQ(acknowledged, 0);
    }
    server.process.Signal(SIGTERM);
    if (server.process.Wait().status == 0) break;
    for (const char* name : {"copy", "mark"}) {
      const int commits = CommitsIn(Path(name));
      EXPECT_THAT(commits - acknowledged, testing::AnyOf(0, 1)) << name;
      Database(Path(name), {}, OpenMode::kWritable)
          .Execute(fmt::format(
              "INSERT INTO Noted VALUES ({0}, 'row {0}'); INSERT INTO Ranked VALUES ({0}, 1)",
              commits + 1));
      EXPECT_EQ(CommitsIn(Path(name)), commits + 1);
    }
  }
  EXPECT_GT(step, 100);
  EXPECT_GE(Database(Path("copy")).GetChangeInfo().folds, 1);
}

TEST_F(ServedChanges, AFullDiskOrAFailedSyncRefusesChangesUntilItPasses) {
  for (const std::string mode : {"full", "once"}) {
    int refusals = 0;
    for (int step = mode == "full" ? 1 : 2; step < 200 && !HasFailure(); step += 3) {
      SCOPED_TRACE(fmt::format("{} at {}", mode, step));
      FaultyServer server(*this, mode, step);
      Client client(server.port);
      for (int done = 0, tries = 0; done < kCommits && tries < 2 * kCommits; ++tries) {
        const Reply reply = client.Post("/v1/changes", Both(done + 1));
        done += reply.status == 200 ? 1 : 0;
        if (reply.status == 200) continue;
        ++refusals;
        EXPECT_EQ(reply.At({"error", "code"}), "io") << reply.body;
        EXPECT_EQ(client.Post("/v1/query", R"j({"query": "Q(n) :- Noted(n, _)"})j").At({"count"}),
                  std::to_string(done));
        std::filesystem::remove(Path("mark"));
      }
      server.process.Signal(SIGKILL);
      server.process.Wait();
      EXPECT_EQ(CommitsIn(Path("copy")), kCommits);
    }
    EXPECT_GT(refusals, 10);
  }
}

}  // namespace
}  // namespace mvdb::test
