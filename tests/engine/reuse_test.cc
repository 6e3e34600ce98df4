#include <unistd.h>

#include <fstream>

#include "storage/generations/generation.h"
#include "tests/engine/random/random_program.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

/// Each database is compared with a fresh build of the same model and rows.
class Rebuilding : public testing::Test, protected Workspace {
 protected:
  void Start(const std::string& model, const std::map<std::string, std::string>& files) {
    for (const auto& [name, text] : files) Write(name + ".csv", text);
    Build(model, settings_);
  }

  BuildReport Append(const std::string& name, const std::string& header, const std::string& rows) {
    RebuildOptions options{{settings_}};
    options.append[name] = Write("more.csv", header + rows);
    Write(name + ".csv", ReadFile(Path(name + ".csv")) + rows);
    return rebuild(db(), options);
  }

  BuildReport Change(const std::string& model) const {
    RebuildOptions options{{settings_}};
    options.model = Write("model.mv", model);
    return rebuild(db(), options);
  }

  void ExpectFresh(const std::vector<std::string>& queries) const {
    const Database rebuilt(db());
    rebuilt.Verify();
    build(Write("fresh.mv", rebuilt.GetSchema().model), Path("fresh"), {settings_});
    for (const std::string& query : queries)
      EXPECT_TRUE(Near(ToAnswers(rebuilt.Query({query})),
                       ToAnswers(Database(Path("fresh")).Query({query}))))
          << query;
  }

  std::string StoredBytes() const {
    std::string bytes;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(db()))
      bytes += entry.is_regular_file() ? ReadFile(entry.path()) : "";
    return bytes;
  }

  Settings settings_;
};

constexpr const char* kGrids =
    R"(table G(g: int) from "G.csv". table Name(id: int, name: text) from "Name.csv".
    uncertain R(g, x, y) [1 + (g + x) / 7] :- G(g), 1 <= x <= 5, 1 <= y <= 60.
    view Across(g, x, y) [2] :- R(g, x, y), R(g, x + 1, y).
    view Down(g, x, y) [0.5] :- R(g, x, y), R(g, x, y + 1).
    uncertain S(i) [2] :- 1 <= i <= 400. Pair(i) :- S(i), S(i + 1). view Chain(i) [3] :- Pair(i).)";
const std::vector<std::string> kGridQueries{
    "Q(g, x, y) :- R(g, x, y)", "Q(g) :- R(g, 1, 1), R(g, 5, 60), not R(g, 3, 9)",
    "Q(i) :- Pair(i). given not Pair(7).", "Q(i, n) :- Name(i, n)"};

TEST_F(Rebuilding, RowsThatNoRuleReadsLeaveTheIndexAlone) {
  Start(kGrids, {{"G", "g\n2\n4\n"}, {"Name", "id,name\n2,b\n"}});
  const BuildReport report = Append("Name", "id,name\n", "1,a\n2,b\n");
  EXPECT_EQ(std::pair(report.reused_relations, report.reused_partitions), std::pair(7UL, 3UL));
  ExpectFresh(kGridQueries);
}

TEST_F(Rebuilding, PartitionsOfEachExactKindMoveWithTheirVariables) {
  for (const char* form : {"obdd", "tree"}) {
    settings_.partition_form = form;
    settings_.chunk_nodes = 256;
    Start(kGrids, {{"G", "g\n2\n4\n"}, {"Name", "id,name\n"}});
    const BuildReport report = Append("G", "g\n", "1\n3\n");
    EXPECT_EQ(std::pair(report.reused_relations, report.reused_partitions), std::pair(4UL, 3UL))
        << form;
    ExpectFresh(kGridQueries);
    std::string model = kGrids;
    EXPECT_EQ(Change(model.replace(model.find("[3]"), 3, "[4]")).reused_partitions, 4U);
    ExpectFresh(kGridQueries);
  }
}

TEST_F(Rebuilding, SampledWorldsAreKeptOnlyUnderTheSameSettings) {
  settings_.approximate = true;
  settings_.partition_form = "sampled";
  settings_.sampling_time_ms = 300;
  Start(kGrids, {{"G", "g\n2\n"}, {"Name", "id,name\n"}});
  const std::string query = "Q(x, y) :- R(2, x, y), R(2, 1, 1)";
  const Answers before = Ask(query);
  settings_.build_memory_bytes = std::int64_t{8} << 30;
  EXPECT_EQ(Append("G", "g\n", "1\n").reused_partitions, 2U);
  EXPECT_EQ(Ask(query), before);
  settings_.tolerance = 0.1;
  EXPECT_EQ(Change(kGrids).reused_partitions, 0U);
}

TEST_F(Rebuilding, AParamOrAConstantIsPartOfARuleAndItsLayoutIsNot) {
  Start(R"(param w = 2. T("a"). uncertain A(t) [w] :- T(t). uncertain B(1) [3].)", {});
  EXPECT_EQ(
      Change(R"(uncertain B(1) [3]. param w = 2. T("a"). uncertain A(x) [w] :- /* now x */ T(x).)")
          .reused_relations,
      3U);
  EXPECT_EQ(Database(db()).GetSchema().relations.back().columns[0].name, "x");
  EXPECT_EQ(Change(R"(param w = 5. T("a"). uncertain A(t) [w] :- T(t). uncertain B(1) [3].)")
                .reused_relations,
            2U);
  ExpectFresh({"Q(t) :- A(t), B(1)"});
  EXPECT_EQ(Change(R"(param w = 5. T("b"). uncertain A(t) [w] :- T(t). uncertain B(1) [3].)")
                .reused_relations,
            1U);
  ExpectFresh({"Q(t) :- A(t), B(1)"});
}

TEST_F(Rebuilding, RandomProgramsSurviveAShiftOfAllTheirNumbers) {
  int reused = 0;
  for (unsigned seed = 0; seed < 60; ++seed) {
    const RandomProgram program(seed);
    const auto worlds = program.Worlds();
    if (!worlds || worlds->empty()) continue;
    Start(R"(uncertain Lead(i: int) [1] from "Lead.csv". Led(i) :- Lead(i), not Lead(i + 1).)" +
              program.Text(),
          {{"Lead", "i\n1\n"}});
    reused += static_cast<int>(Append("Lead", "i\n", "2\n3\n").reused_relations);
    for (const RandomProgram::Query& query : program.queries) {
      const auto want = RandomProgram::Ask(*worlds, query);
      ASSERT_TRUE(!want || Near(Ask(RandomProgram::Text(query)), *want)) << seed;
    }
  }
  EXPECT_GT(reused, 200);
}

TEST_F(Rebuilding, AppendedRowsAreCheckedAndKeepColumnsThatTheModelHasDropped) {
  Start(R"(uncertain T(a: int, t: text) [p = s] from "T.csv".)", {{"T", "a,t,s\n1,x,0.5\n"}});
  RebuildOptions options;
  options.append["T"] = Write("bad.csv", "a,t,s\n2,y,0.5\n1,x,0.7\n");
  EXPECT_TRUE(
      Fails([&] { rebuild(db(), options); }, ErrorCode::kWeight, {"bad.csv:3", "two weights"}));
  Change(R"(table T(a: float) from "T.csv".)");
  Append("T", "a,t,s\n", "2.5,y,0.25\n");
  Change(R"(uncertain T(a: float, t: text) [p = s] from "T.csv".)");
  ExpectFresh({"Q(a, t) :- T(a, t)"});
}

TEST_F(Rebuilding, ANewSourceDoesNotSilentlyReplaceAppendedRows) {
  Start(R"(table T(a: int) from "T.csv".)", {{"T", "a\n1\n"}});
  Append("T", "a\n", "2\n");
  Write("T.csv", "a\n1\n");
  rebuild(db());
  RebuildOptions options;
  options.model = Write("model.mv", R"(table T(a: int) from "T.csv" (delimiter = ",").)");
  EXPECT_TRUE(Fails([&] { rebuild(db(), options); }, ErrorCode::kUsage, {"appended", "--keep T"}));
  options.keep = {"T"};
  rebuild(db(), options);
  EXPECT_EQ(Ask("Q(a) :- T(a)").size(), 2U);
  options.append["T"] = "";
  EXPECT_TRUE(Fails([&] { rebuild(db(), options); }, ErrorCode::kUsage, {"no name"}));
}

TEST_F(Rebuilding, ABuildWarnsThatItDropsAppendedRows) {
  const std::string model = R"(table T(a: int) from "T.csv".)";
  Start(model, {{"T", "a\n1\n"}});
  EXPECT_THAT(Build(model).warnings, testing::IsEmpty());
  Append("T", "a\n", "2\n");
  EXPECT_THAT(Build(model).warnings, testing::ElementsAre(HasSubstr("appended")));
}

TEST_F(Rebuilding, FilesThatAreReadOnlyAreLinkedAllTheSame) {
  namespace fs = std::filesystem;
  Build("uncertain R(x, mod(x * 7919, 100003)) [x] :- 1 <= x <= 300000.");
  fs::permissions(Path(""), fs::perms::all);
  fs::copy_file(MVDB_BINARY, Path("mvdb"));
  for (const auto& entry : fs::recursive_directory_iterator(db()))
    fs::permissions(entry, entry.is_directory() ? fs::perms::all : fs::perms(0444));
  Words command{Path("mvdb"), "rebuild", db()};
  if (geteuid() == 0) {
    ASSERT_EQ(Process({"/usr/bin/chown", "-R", "nobody", db()}).Wait().status, 0);
    command.insert(command.begin(), {"/usr/sbin/runuser", "-u", "nobody", "--"});
  }
  const Outcome outcome = Process(command).Wait();
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(Ask("Q() :- R(3, _)"), (Answers{{"", 0.75}}));
}

TEST_F(Rebuilding, TheTextsOfReplacedRowsLeaveTheDisk) {
  Start(R"(table T(t: text) from "T.csv". U("stays").)", {{"T", "t\nZq8-secret\nkept\n"}});
  ASSERT_NE(StoredBytes().find("Zq8-secret"), std::string::npos);
  RebuildOptions options;
  options.tables["T"] = Write("T.csv", "t\nkept\nnew\n");
  EXPECT_EQ(rebuild(db(), options).reused_relations, 1U);
  EXPECT_EQ(StoredBytes().find("Zq8-secret"), std::string::npos);
  Append("T", "t\n", "Zq8-secret\n");
  ExpectFresh({R"(Q(t) :- T(t), t like "%")", R"(Q() :- T("Zq8-secret"), T("kept"), U("stays"))"});
}

TEST_F(Rebuilding, VerdictsFindTheirTuplesInARelationThatIsAlreadyOnDisk) {
  const std::string model = R"(table V(i: int) from "V.csv".
      uncertain Big(i, mod(i * 7919, 100003)) [i] :- 1 <= i <= 500000.
      Even(i) :- Big(i, _), mod(i, 2) = 0.
      observe not Big(i, mod(i * 7919, 100003)) :- V(i). observe Even(i + 1) :- V(i).)";
  Start(model, {{"V", "i\n9\n"}});
  EXPECT_GT(Change(model + " observe Even(4).").reused_relations, 2U);
  EXPECT_TRUE(Near(ToAnswers(Database(db()).Query({"Q(i) :- Big(i, _), 3 <= i <= 4. "
                                                   "Q(i) :- Big(i, _), 9 <= i <= 10."})),
                   {{"3", 0.75}, {"4", 1}, {"10", 1}}));
}

TEST_F(Rebuilding, LargeFilesAreLinkedAndADamagedOneIsMadeAgain) {
  std::string rows = "t\n";
  for (int i = 0; i < 600'000; ++i) rows += std::to_string(i) + "\n";
  Start(R"(table T(t: text) from "T.csv". table N(n: int) from "N.csv".
      uncertain Big(i) [i] :- 1 <= i <= 500000.)",
        {{"T", rows}, {"N", "n\n"}});
  std::filesystem::path linked;
  {
    const Database holding(db());
    Append("N", "n\n", "1\n");
    const Generation next(db(), nullptr);
    const std::uint32_t big = next.manifest().relations.back().weights.id;
    int links = 0;
    for (const TableFile& file : next.Files()) {
      links += std::filesystem::hard_link_count(file.path) == 2 ? 1 : 0;
      if (file.first.family == Family::kTables && file.first.array <= big && big <= file.last.array)
        linked = file.path;
    }
    EXPECT_GE(links, 3);
  }
  std::fstream(linked, std::ios::in | std::ios::out | std::ios::binary).seekp(1000) << "damage";
  EXPECT_EQ(Append("N", "n\n", "2\n").reused_relations, 0U);
  ExpectFresh({R"(Q(n) :- N(n), T("599999"), T("7"), Big(n))"});
}

}  // namespace

}  // namespace mvdb::test
