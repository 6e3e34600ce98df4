#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstring>
#include <fstream>
#include <optional>
#include <set>
#include <string>
#include <thread>

#include "tests/support/http.h"

namespace mvdb::test {
namespace {

constexpr const char* kPoint = R"j({"query": "Q() :- R($x)", "params": {"x": 7}})j";
constexpr const char* kEndless = R"({"query": "Q() :- R(x), R(y), R(z), R(w), x + y + z + w < 0"})";
constexpr const char* kMillion = R"j({"query": "Q(x, y) :- R(x), 1 <= y <= 1000"})j";
constexpr const char* kStream = "Accept: application/x-ndjson\r\n";

class Server : public testing::Test, protected Workspace {
 protected:
  void SetUp() override { Build(Model(1)); }

  /// R(7) has the probability `generation` / 64.
  static std::string Model(int generation) {
    return fmt::format(
        "uncertain R(x) [p = {} / 64] :- 1 <= x <= 1000. view Next(x) [2] :- R(x), R(x + 1), x > "
        "10.",
        generation);
  }

  static std::size_t PeakKib(pid_t pid) {
    const std::string status = ReadFile(fmt::format("/proc/{}/status", pid));
    return std::stoul(status.substr(status.find("VmHWM:") + 6));
  }
};

TEST_F(Server, FollowsTheFinerPointsOfHttp) {
  RunningServer server(db());
  Client client(server.port());
  EXPECT_EQ(client.Get("http://localhost:1/healthz?a=b").status, 200);
  EXPECT_EQ(client.Get("http://elsewhere.example/healthz").status, 403);
  EXPECT_EQ(
      client.Post("/v1/query", kPoint, "Accept: application/x-ndjson;q=0, */*\r\n").At({"count"}),
      "1");
  EXPECT_EQ(client.Post("/v1/query", R"j({"query": "Q(x) :- R(x)", "limit": 10.0})j").At({"count"}),
            "10");
  EXPECT_EQ(client.Post("/v1/query", R"j({"query": "Q(x) :- R(x)", "limit": 10.5})j").status, 400);
  EXPECT_THAT(client.Post("/v1/query", R"j({"query": "Q() :- R(Seven)"})j").At({"warning"}),
              HasSubstr("Seven"));
  const std::string head = "POST /v1/query HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: ";
  client.Send(
      head +
      fmt::format("chunked\r\n\r\n{:x}\r\n{}\r\n0\r\nOrigin: http://elsewhere.example\r\n\r\n",
                  std::strlen(kPoint), kPoint));
  EXPECT_EQ(client.ReadReply().status, 200);
  client.Send(head + "gzip\r\n\r\nGET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n");
  EXPECT_EQ(client.ReadReply().status, 400);
  EXPECT_EQ(client.ReadReply().status, 0);
}

TEST_F(Server, RepliesToAClientThatHasFinishedSending) {
  RunningServer server(db());
  for (const std::string accept : {"", kStream}) {
    Client client(server.port());
    client.SendRequest("POST", "/v1/query", R"j({"query": "Q(x, y) :- R(x), 1 <= y <= 50"})j",
                       accept);
    client.FinishSending();
    const Reply reply = client.ReadReply();
    EXPECT_EQ(reply.status, 200);
    EXPECT_THAT(reply.body, HasSubstr(R"("count":50000)"));
  }
}

TEST_F(Server, ASignalWhileTheDatabaseOpensIsKept) {
  // The server waits at a pipe in place of the checksum manifest, until the test feeds it.
  const std::string seal = db() + "/generation-000001/FORMAT";
  const std::string text = ReadFile(seal);
  std::filesystem::remove(seal);
  ASSERT_EQ(mkfifo(seal.c_str(), 0600), 0);
  Process server(Mvdb({"serve", db(), "--listen", "127.0.0.1:0"}));
  {
    std::ofstream pipe(seal);
    server.Signal(SIGHUP);
    server.Signal(SIGTERM);
    std::filesystem::rename(Write("seal", text), seal);
    pipe << text;
  }
  const Outcome outcome = server.Wait();
  EXPECT_EQ(outcome.status, 0) << outcome.err;
}

TEST_F(Server, AnswersEveryRouteOnOneConnection) {
  RunningServer server(db());
  Client client(server.port());
  EXPECT_EQ(client.Post("/v1/query", kPoint).At({"answers", "0", "probability"}), "0.015625");
  EXPECT_EQ(
      client.Post("/v1/query", R"j({"query": "Q($x)", "params": {"x": 0.30000000000000004}})j")
          .At({"answers", "0", "values", "0"}),
      "0.30000000000000004");
  EXPECT_EQ(client.Get("/v1/schema").At({"relations", "R", "columns", "0", "type"}), "int");
  EXPECT_EQ(client.Get("/healthz").status, 200);
  EXPECT_EQ(client.Get("/openapi.json").At({"info", "title"}), "mvdb");
  EXPECT_EQ(client.Get("/v1/query").status, 405);
  EXPECT_EQ(client.Get("/nothing").status, 404);
  EXPECT_THAT(client.Get("/metrics").body, HasSubstr("mvdb_requests_total{status=\"200\"} 5\n"));
  const Reply status = client.Get("/admin/status");
  EXPECT_EQ(status.At({"relations", "Next", "rows"}), "989");
  EXPECT_EQ(status.At({"index", "max_width"}), "2");
  EXPECT_EQ(status.At({"storage", "Nodes", "records"}), "1");
  EXPECT_EQ(status.At({"requests", "failed"}), "2");
  EXPECT_THAT(server.process().ErrorsSoFar(), HasSubstr("GET '/nothing' 404"));

  client.Send(
      "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\nGET /admin/status HTTP/1.1\r\nHost: "
      "localhost\r\n\r\nGET /x HTTP/1.0\r\n\r\n");
  for (const int expected : {200, 200, 404, 0}) EXPECT_EQ(client.ReadReply().status, expected);
}

TEST_F(Server, ExplainsMapsAndSamples) {
  RunningServer server(db());
  Client client(server.port());
  const Reply explained = client.Post(
      "/v1/explain", R"j({"query": "Q(x) :- R(x), x < 13", "answer": [11], "top": 2})j");
  EXPECT_EQ(explained.At({"answers", "0", "tuples", "1", "name"}), "R(12)");
  EXPECT_EQ(explained.At({"answers", "0", "tuple_count"}), "990");
  EXPECT_EQ(
      client
          .Post(
              "/v1/map",
              R"j({"given": ["R(20)", "given R($x)."], "params": {"x": 21}, "tables": ["R", "Next"]})j")
          .At({"tuples", "Next", "0", "0"}),
      "20");
  EXPECT_EQ(client.Post("/v1/map", "").At({"count"}), "0");
  const std::string sample = R"j({"given": "given R(1).", "count": 3, "seed": 5})j";
  EXPECT_EQ(client.Post("/v1/sample", sample).At({"worlds", "2", "R", "0", "0"}), "1");
  EXPECT_THAT(client.Post("/v1/sample", sample, kStream).body,
              HasSubstr("\n{\"world\":2,\"table\":\"R\",\"values\":[1]}\n"));
  EXPECT_EQ(client.Post("/v1/map", sample).status, 400);
  EXPECT_EQ(client.Post("/v1/map", R"j({"given": "R(1), not R(1)"})j", kStream).status, 422);
  EXPECT_THAT(
      client.Post("/v1/sample", R"({"count": 1000000000000, "timeout_ms": 500})", kStream).body,
      HasSubstr("\n{\"error\":{\"code\":\"timeout\""));
}

TEST_F(Server, PlansAQueryAndListsItsRowsInAWorld) {
  RunningServer server(db());
  Client client(server.port());
  const Reply plan = client.Post("/v1/plan", kPoint);
  EXPECT_EQ(plan.At({"rules", "0", "joins", "0", "access"}), "index");
  const Reply world = client.Post(
      "/v1/map", R"j({"given": "R(3), R(5)", "query": "Q(sum(x), count(x)) :- R(x)"})j");
  EXPECT_THAT(world.body, HasSubstr(R"("tuples":{"answers":[[8,2]]})"));
  EXPECT_THAT(client.Post("/v1/map", R"j({"query": "SELECT count(*) + 1 AS n FROM R"})j").body,
              HasSubstr(R"("tuples":{"answers":[[1]]})"));
  const auto rows_of = [&](const std::string& query) {
    const std::string body = client.Post("/v1/map", R"({"query": ")" + query + "\"}").body;
    return body.substr(body.rfind("answers") + 9,
                       body.find("}", body.rfind("answers")) - body.rfind("answers") - 9);
  };
  EXPECT_EQ(
      rows_of("P(1) :- R(1). P(y) :- P(x), R(y), y = x + 1. N(count(x)) :- P(x). Q(n) :- N(n)."
              "given R(1), R(2), R(4)."),
      "[[2]]");
  EXPECT_EQ(rows_of("SELECT x FROM possible.R p WHERE x < 3 AND NOT EXISTS "
                    "(SELECT 1 FROM R WHERE R.x = p.x) ORDER BY x DESC"),
            "[[2],[1]]");
  for (const char* query :
       {"Q(expected(count(x))) :- R(x)", "SELECT expected(count(*)) FROM R",
        "SELECT x, probability() FROM R", "SELECT x FROM R ORDER BY probability"})
    EXPECT_THAT(client.Post("/v1/map", fmt::format(R"({{"query": "{}"}})", query)).body,
                HasSubstr("is about all worlds"));
  EXPECT_THAT(client.Post("/v1/map", R"j({"query": "SELECT * FROM R", "given": "R(1)"})j").body,
              HasSubstr("cannot go with a query in SQL"));
  EXPECT_EQ(client.Post("/v1/map", R"j({"query": "given R(1)."})j").status, 400);
}

TEST_F(Server, ReadsBackTheInfinityThatItWritesAndANumberWithSpaces) {
  RunningServer server(db());
  Client client(server.port());
  const auto count_of = [&](const std::string& route, const std::string& body) {
    return client.Post(route, body).At({"count"});
  };
  EXPECT_EQ(count_of("/v1/explain", R"j({"query": "Q(-inf) :- R(1)", "answer": [-1e999]})j"), "1");
  EXPECT_EQ(count_of("/v1/query", R"j({"query": "Q(x) :- R(x), x < $m", "params": {"m": 1e999}})j"),
            "1000");
  for (const char* query : {"Q(x) :- R(x), x = $x", "SELECT * FROM R WHERE x = $x"})
    EXPECT_EQ(
        count_of("/v1/query",
                 fmt::format(R"({{"query": "{}", "untyped_params": {{"x": " 1 "}}}})", query)),
        "1");
}

TEST_F(Server, SaysWhichRowsAreVerdicts) {
  Build(R"(uncertain R(x, y) [1] :- 1 <= x <= 2, 1 <= y <= 2.
           table V(who: text, b: int, a: int, mark: int). table No(a: int, b: int, sure: bool).
           Copy(a, b) :- No(a, b, _).
           observe R(x, y) :- V(_, y, x, m), m = -1.
           observe not R(x, y) :- No(sure: true, b: y, a: x).
           observe R(x, y) :- V(_, y, x, m), m > 5.
           observe R(x, x) :- No(x, _, false).
           observe not R(x, y) :- Copy(x, y), x > 7.)");
  RunningServer server(db());
  EXPECT_THAT(
      Client(server.port()).Get("/v1/verdicts").body,
      HasSubstr(
          R"("writable":false,"verdicts":[)"
          R"({"relation":"R","holds":true,"table":"V","columns":["a","b"],"values":{"mark":-1}},)"
          R"({"relation":"R","holds":false,"table":"No","columns":["a","b"],)"
          R"("values":{"sure":"true"}}])"));
}

TEST_F(Server, RefusesBadRequestsWithTheirCause) {
  RunningServer server(db(), {"--max-body-bytes", "2000", "--max-rules", "2",
                              "--query-memory-bytes", "20MB", "--idle-timeout-ms", "500"});
  const std::vector<std::tuple<std::string, int, std::string>> cases{
      {R"j({"query": "Q(x) :- Z(x)"})j", 400, R"("line":1,"column":9)"},
      {R"j({"query": "Q()", "limt": 1})j", 400, "did you mean 'limit'"},
      {R"j({"query": "Q()", "limit": -1})j", 400, "'limit' must be"},
      {R"j({"query": "Q()", "min_probability": 2})j", 400, "min_probability"},
      {R"j({"query": "Q()", "params": {"x": [1]}})j", 400, "'x' must be"},
      {R"j({"query": "table T(a: int) from \"r.csv\"."})j", 400, "belong in the model"},
      {"{}", 400, "required"},
      {"{", 400, "not valid JSON"},
      {std::string(1000, '['), 422, "max_nesting"},
      {R"({"query": "A(). B(). C()."})", 422, "max_rules"},
      {R"({"query": "Q(x) :- 1 <= x <= 1e12"})", 422, "max_range"},
      {kMillion, 422, "query_memory_bytes"},
      {R"({"query": "Q() :- R(x), R(y), R(z), x + y + z < 0", "timeout_ms": 30})", 504,
       "timeout_ms"},
      {std::string(2001, ' '), 413, "max_body_bytes"},
  };
  for (const auto& [body, status, words] : cases) {
    const Reply reply = Client(server.port()).Post("/v1/query", body);
    EXPECT_EQ(reply.status, status) << body;
    EXPECT_THAT(reply.body, HasSubstr(words));
  }
  EXPECT_EQ(Client(server.port()).Get("/healthz", "X: " + std::string(20'000, 'x') + "\r\n").status,
            431);
  Client slow(server.port());
  slow.Send("POST /v1/query HTTP/1.1\r\n");
  EXPECT_THAT(slow.ReadReply().body, HasSubstr("idle_timeout_ms"));
}

TEST_F(Server, LimitsConnections) {
  RunningServer server(db(), {"--max-connections", "1"});
  {
    Client first(server.port());
    EXPECT_EQ(first.Get("/healthz").status, 200);
    EXPECT_THAT(Client(server.port()).Get("/healthz").body, HasSubstr("max_connections"));
  }
  EXPECT_TRUE(Eventually([&] { return Client(server.port()).Get("/healthz").status == 200; }));
}

TEST_F(Server, ChecksTokensHostsAndOrigins) {
  RunningServer server(db(), {"--query-token", "reading-secret", "--admin-token", "admin-secret",
                              "--allowed-origins", "https://app.example"});
  Client client(server.port());
  const std::string reader = "Authorization: Bearer reading-secret\r\n";
  const std::string admin = "Authorization: bearer admin-secret\r\n";
  EXPECT_EQ(client.Post("/v1/query", kPoint).status, 401);
  EXPECT_EQ(
      client.Post("/v1/query", kPoint, "Authorization: Bearer reading-secretreading-secret\r\n")
          .status,
      401);
  EXPECT_EQ(client.Post("/v1/query", kPoint, reader).status, 200);
  EXPECT_EQ(client.Post("/v1/query", kPoint, admin).status, 200);
  EXPECT_EQ(client.Post("/admin/reload", "", reader).status, 403);
  EXPECT_EQ(client.Get("/admin/status", admin).status, 200);
  EXPECT_EQ(client.Get("/healthz").status, 200);
  EXPECT_EQ(client.Get("/healthz", "Host: other.example\r\n").status, 403);
  EXPECT_EQ(client.Get("/healthz", "Origin: http://other.example\r\n").status, 403);
  EXPECT_EQ(client.Get("/healthz", "Origin: http://localhost\r\n").status, 200);
  EXPECT_THAT(client.Get("/healthz", "Origin: https://app.example\r\n").head,
              HasSubstr("Access-Control-Allow-Origin: https://app.example"));
  EXPECT_THAT(server.process().ErrorsSoFar(), testing::Not(HasSubstr("secret")));

  // This is refused before any socket is opened.
  const Outcome open = RunMvdb({"serve", db(), "--listen", "0.0.0.0:0"});
  EXPECT_EQ(open.status, 2);
  EXPECT_THAT(open.err, HasSubstr("query_token"));
}

TEST_F(Server, StreamsHonourLimitsAndReportLateErrors) {
  RunningServer server(db());
  Client client(server.port());
  const Reply top = client.Post(
      "/v1/query", R"({"query": "Q(x) :- R(x), x < 13", "limit": 1, "min_probability": 0.01})",
      kStream);
  EXPECT_THAT(top.head, HasSubstr("chunked"));
  EXPECT_THAT(top.body,
              testing::MatchesRegex(R"(.."?columns[^[]*\["x"\],"types":\["int"\],"generation":1,)"
                                    R"("version":0.)"
                                    "\n"
                                    R"(."values":\[12\].*"count":1,"exact":true.*)"));
  const Reply late = client.Post(
      "/v1/query", R"j({"query": "Q(x, 1 / (300000 - x)) :- 1 <= x <= 300000"})j", kStream);
  EXPECT_EQ(late.status, 200);
  EXPECT_THAT(late.body.substr(late.body.size() - 300),
              HasSubstr(R"({"error":{"code":"arithmetic")"));
  EXPECT_EQ(client.Post("/v1/query", R"({"query": "Q("})", kStream).status, 400);
}

TEST_F(Server, AMillionAnswersWaitForASlowReader) {
  RunningServer server(db());
  Client client(server.port());
  client.Post("/v1/query", kPoint);
  const std::size_t peak_before = PeakKib(server.process().pid());
  client.SendRequest("POST", "/v1/query", kMillion, kStream);
  ASSERT_EQ(client.ReadHead().status, 200);
  std::size_t lines = 0;
  for (std::string chunk = client.ReadChunk(); !chunk.empty(); chunk = client.ReadChunk()) {
    if (lines == 0) {
      std::this_thread::sleep_for(std::chrono::seconds(2));
      EXPECT_EQ(server.StatusAt({"requests", "running"}), "1");
    }
    lines += static_cast<std::size_t>(std::ranges::count(chunk, '\n'));
  }
  EXPECT_EQ(lines, 1'000'002);
  // The text alone is 55 MB. A sanitizer's own memory would hide the difference.
  if (!MVDB_SANITIZED) {
    EXPECT_LT(PeakKib(server.process().pid()) - peak_before, 25'000);
  }
}

TEST_F(Server, LongQueriesBlockNothingAndEndWhenTheirClientsLeave) {
  RunningServer server(db(), {"--workers", "1", "--max-queue", "1"});
  {
    Client running(server.port());
    Client queued(server.port());
    running.SendRequest("POST", "/v1/query", kEndless, kStream);
    queued.SendRequest("POST", "/v1/query", kEndless);
    ASSERT_TRUE(Eventually([&] {
      return server.StatusAt({"requests", "running"}) + server.StatusAt({"requests", "queued"}) ==
             "11";
    }));
    Client other(server.port());
    const Reply refused = other.Post("/v1/query", kEndless);
    EXPECT_EQ(refused.status, 503);
    EXPECT_THAT(refused.head, HasSubstr("Retry-After"));
    EXPECT_EQ(other.Get("/healthz").status, 200);
    EXPECT_TRUE(Eventually([&] { return other.Post("/v1/query", kPoint).status == 200; }));
  }
  EXPECT_TRUE(Eventually([&] {
    return server.StatusAt({"requests", "running"}) + server.StatusAt({"requests", "queued"}) ==
           "00";
  }));
  EXPECT_EQ(server.StatusAt({"requests", "cancelled"}), "2");
}

TEST_F(Server, SigtermLetsARunningStreamFinish) {
  RunningServer server(db());
  Client idle(server.port());
  Client client(server.port());
  client.SendRequest("POST", "/v1/query", R"({"query": "Q(x, y) :- R(x), R(y), y < 11"})", kStream);
  ASSERT_EQ(client.ReadHead().status, 200);
  server.Stop();
  EXPECT_EQ(idle.ReadReply().status, 0);
  std::string body;
  for (std::string chunk = client.ReadChunk(); !chunk.empty(); chunk = client.ReadChunk())
    body += chunk;
  EXPECT_THAT(body, HasSubstr(R"({"count":10000,)"));
}

TEST_F(Server, TwentyRebuildsUnderLoadFailNoRequest) {
  RunningServer server(db(), {"--log-requests=false", "--hot-bytes", "64KiB"});
  std::atomic<int> newest_seen = 0;
  {
    std::vector<std::jthread> clients;
    for (const char* body :
         {kPoint, kPoint, R"({"query": "Q() :- R(7), 1 <= x <= 900000, x * x > 5"})"}) {
      clients.emplace_back([&, body](const std::stop_token& stop) {
        for (Client client(server.port()); !stop.stop_requested();) {
          const Reply reply = client.Post("/v1/query", body);
          ASSERT_EQ(reply.status, 200) << reply.body;
          const int generation = std::stoi(reply.At({"generation"}));
          ASSERT_EQ(std::stod(reply.At({"answers", "0", "probability"})), generation / 64.0);
          newest_seen = generation;
        }
      });
    }
    for (int generation = 2; generation <= 21; ++generation) {
      ASSERT_EQ(RunMvdb({"rebuild", db(), "--model", Write("next.mv", Model(generation))}).status,
                0);
      if (generation % 2 == 0) {
        ASSERT_EQ(Client(server.port()).Post("/admin/reload", "").At({"generation"}),
                  std::to_string(generation));
      } else {
        server.process().Signal(SIGHUP);
      }
      ASSERT_TRUE(Eventually([&] { return newest_seen == generation; }));
    }
  }
  EXPECT_TRUE(Eventually(
      [&] { return std::distance(std::filesystem::directory_iterator(db()), {}) == 2; }));
}

TEST_F(Server, ABadNewGenerationLeavesTheOldOneServing) {
  std::optional<RunningServer> running(db());
  const RunningServer& server = *running;
  Build(Model(2));
  for (const auto& entry : std::filesystem::directory_iterator(Path("db/generation-000002"))) {
    std::string bytes = ReadFile(entry.path());
    if (entry.path().extension() != ".sst" || bytes.size() < 5000) continue;
    bytes[100] ^= 1;
    Write(entry.path(), bytes);
  }
  Client client(server.port());
  EXPECT_EQ(client.Post("/admin/reload", "").At({"error", "code"}), "corrupt");
  EXPECT_EQ(client.Post("/v1/query", kPoint).At({"generation"}), "1");
  running.reset();
  EXPECT_TRUE(std::filesystem::exists(Path("db/generation-000001")));
}

TEST_F(Server, ReloadsADatabaseThatWasRemovedAndBuiltAgain) {
  RunningServer server(db());
  const std::string identity = server.StatusAt({"identity"});
  std::filesystem::remove_all(db());
  Build(Model(32));
  Client client(server.port());
  const Words probability{"answers", "0", "probability"};
  EXPECT_EQ(client.Post("/v1/query", kPoint).At(probability), "0.015625");
  EXPECT_EQ(client.Post("/admin/reload", "").At({"generation"}), "1");
  EXPECT_EQ(client.Post("/v1/query", kPoint).At(probability), "0.5");
  EXPECT_NE(server.StatusAt({"identity"}), identity);
}

TEST_F(Server, AnApproximateRequestGetsTheCommandsReply) {
  for (const int size : {8, 30}) {
    Build(
        fmt::format("uncertain R(x) [0.1] :- 1 <= x <= {0}. uncertain T(x) [0.1] :- 1 <= x <= {0}. "
                    "uncertain S(x, y) [0.1 + x / 99] :- 1 <= x <= {0}, 1 <= y <= {0}.",
                    size));
    const std::string query = "Q() :- R(x), S(x, y), T(y)";
    const auto untimed = [](const std::string& reply) {
      return reply.substr(0, reply.find("elapsed_ms"));
    };
    const std::string want =
        untimed(RunMvdb({"query", db(), query, "--approximate", "--seed=5", "--format=json"}).out);
    EXPECT_THAT(want, HasSubstr(size == 8 ? R"("exact":true)" : R"("interval")"));
    RunningServer server(db());
    for (int i = 0; i < 2; ++i) {
      const std::string request = R"({"approximate": true, "seed": 5, "query": ")" + query + "\"}";
      EXPECT_EQ(untimed(Client(server.port()).Post("/v1/query", request).body), want);
    }
  }
}

TEST_F(Server, AnswersAreTheSameAtAnyHotBudgetAndWriteNothing) {
  namespace fs = std::filesystem;
  const auto for_each_entry = [&](const auto& visit) {
    visit(fs::path(db()));
    for (const auto& entry : fs::recursive_directory_iterator(db())) visit(entry.path());
  };
  std::map<fs::path, fs::file_time_type> written;
  for_each_entry([&](const fs::path& path) {
    fs::permissions(path, fs::perms::owner_write, fs::perm_options::remove);
    written[path] = fs::last_write_time(path);
  });
  std::set<std::string> answers;
  for (const std::string budget : {"0", "8192", "1073741824"}) {
    RunningServer server(db(), {"--hot-bytes", budget});
    for (int i = 0; i < 6; ++i) {
      const std::string body =
          Client(server.port()).Post("/v1/query", R"j({"query": "Q(x) :- R(x), R(x + 2)"})j").body;
      answers.insert(body.substr(0, body.find("elapsed_ms")));
    }
    EXPECT_LE(std::stoul(server.StatusAt({"hot", "mapped_bytes"})), std::stoul(budget));
    EXPECT_EQ(server.StatusAt({"hot", "hits"}) == "0", budget == "0");
  }
  EXPECT_EQ(answers.size(), 1);
  // Permissions do not bind root, so the times show that nothing was written.
  for_each_entry([&](const fs::path& path) {
    EXPECT_TRUE(written[path] == fs::last_write_time(path)) << path;
    fs::permissions(path, fs::perms::owner_write, fs::perm_options::add);
  });
}

}  // namespace
}  // namespace mvdb::test
