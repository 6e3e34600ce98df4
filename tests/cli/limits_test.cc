#include "tests/support/process.h"

namespace mvdb::test {
namespace {

/// The exit status and the peak of resident memory, in MiB.
std::pair<int, long> Measure(const Words& arguments) {
  Words command = Mvdb(arguments);
  command.insert(command.begin(), {"/usr/bin/time", "-f", " %M"});
  const Outcome outcome = Process(command).Wait();
  return {outcome.status, std::stol(outcome.err.substr(outcome.err.rfind(' '))) / 1024};
}

TEST(Limits, MemoryIsHeldWithinAFifth) {
  if (MVDB_SANITIZED) GTEST_SKIP() << "a sanitizer has its own allocator";
  const Workspace workspace;
  workspace.Build(
      "uncertain R(x) [1] :- 1 <= x <= 1000000. uncertain S(x) [1] :- 1 <= x <= 1000000. D(x) :- "
      "R(x), S(x).");
  const long baseline = Measure({"query", workspace.db(), "Q() :- D(1)"}).second;
  for (const std::string query : {"Q(x) :- D(x)", "Q() :- D(_)", "Q(x) :- R(x). given S(_)."}) {
    const auto [status, peak] =
        Measure({"query", workspace.db(), query, "--limit", "1", "--query-memory-bytes", "48MiB"});
    EXPECT_THAT(status, testing::AnyOf(0, 3)) << query;
    EXPECT_LE(peak - baseline, 48 * 1.2) << query;
  }
  const std::string model = workspace.Write(
      "big.mv", "uncertain R(x) [1] :- 1 <= x <= 4000000. view V(x) [2] :- R(x), R(floor(x / 2)).");
  const auto [status, peak] =
      Measure({"build", model, workspace.Path("big"), "--build-memory-bytes", "400MiB"});
  EXPECT_EQ(status, 3);
  EXPECT_LE(peak - baseline, 400 * 1.2);
}

TEST(Limits, ALongChainOfRulesUnderASampledViewNeedsNoDeepStack) {
  constexpr int kRules = 120'000;
  std::string model =
      "uncertain R(x) [1] :- 1 <= x <= 8. view Pair(a, b) [1.1] :- R(a), R(b), a < b. D0() :- "
      "R(1).";
  for (int i = 1; i <= kRules; ++i)
    model += "D" + std::to_string(i) + "() :- R(2), not D" + std::to_string(i - 1) + "().\n";
  const Workspace workspace;
  Settings settings;
  settings.approximate = true;
  settings.max_width = 2;
  settings.sampling_time_ms = 0;
  workspace.Build(model + "view V() [2] :- D" + std::to_string(kRules) + "().", settings);
  EXPECT_FALSE(Database(workspace.db(), settings).Query({"Q() :- R(1)"}).exact);
}

TEST(Environment, KubernetesMayDescribeAServiceNamedMvdb) {
  const Words variables{"MVDB_SERVICE_HOST=10.0.0.1", "MVDB_SERVICE_PORT_HTTP=80",
                        "MVDB_PORT=tcp://10.0.0.1:80", "MVDB_PORT_80_TCP_PROTO=tcp",
                        "MVDB_READ_PORT=tcp://10.0.0.2:80"};
  EXPECT_EQ(RunMvdb({"check", MVDB_SOURCE_DIR "/examples/weather.mv"}, variables).status, 0);
  EXPECT_EQ(RunMvdb({"check", MVDB_SOURCE_DIR "/examples/weather.mv"}, {"MVDB_PORT=80"}).status, 2);
}

TEST(Examples, RaiseNoWarning) {
  const Workspace workspace;
  for (const auto& entry :
       std::filesystem::recursive_directory_iterator(MVDB_SOURCE_DIR "/examples")) {
    if (entry.path().extension() != ".mv" || entry.path().stem() == "labels") continue;
    EXPECT_THAT(check(entry.path()).warnings, testing::IsEmpty());
    EXPECT_THAT(build(entry.path(), workspace.db()).warnings, testing::IsEmpty());
  }
}

}  // namespace
}  // namespace mvdb::test
