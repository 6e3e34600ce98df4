#include <csignal>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

class Commands : public testing::Test, protected Workspace {
 protected:
  void SetUp() override {
    Write("r.csv", "id,name,score\n1,=1+1,0.25\n2,\"日本, \x1b\",0.5\n3,17,0.125\n");
    Write("t.csv", "a,b\n1,x\n");
    Build(
        "uncertain R(id: int, name: text) [p = score] from 'r.csv'. table T(a: int, b: text) from "
        "'t.csv'.");
  }

  std::string Query(Words words) const {
    words.insert(words.begin(), {"query", db()});
    const Outcome outcome = RunMvdb(words);
    return outcome.out + outcome.err;
  }
};

TEST_F(Commands, EachFormatKeepsTextAsText) {
  const std::string query = "Q(-id, name) :- R(id, name), id < 3";
  EXPECT_EQ(Query({query}), "-id,name,probability\n-2,\"日本, \x1b\",0.5\n-1,=1+1,0.25\n");
  EXPECT_EQ(Query({query, "--guard-formulas"}),
            "'-id,name,probability\n-2,\"日本, \x1b\",0.5\n-1,'=1+1,0.25\n");
  EXPECT_EQ(Query({query, "--format", "table"}),
            "-id  name          probability\n"
            "---  ------------  -----------\n"
            " -2  日本, \\u001b  0.5\n"
            " -1  =1+1          0.25\n"
            "(2 answers)\n");
  EXPECT_THAT(Query({query, "--format", "ndjson", "--limit", "1"}),
              testing::StartsWith("{\"columns\":[\"-id\",\"name\"],\"types\":[\"int\",\"text\"],"
                                  "\"generation\":1,\"version\":0}\n{\"values\":["
                                  "-2,\"日本, \\u001b\"],\"probability\":0.5}\n{\"count\":1,"));
}

TEST_F(Commands, ATableIsRoundedAndAHeaderHasDistinctNames) {
  Build("uncertain R(1) [p = 0.2]. uncertain R(2) [p = 0.5]. uncertain S(1) [p = 0.99999999].");
  EXPECT_THAT(Query({"Q(0.1 + 0.2) :- R(_)", "--format=table"}),
              testing::ContainsRegex(" 0\\.3  0\\.6\n"));
  EXPECT_THAT(Query({"Q() :- S(1)", "--format=table"}), HasSubstr("\n0.99999999\n"));
  EXPECT_THAT(Query({"Q(id, id) :- R(id)"}), testing::StartsWith("id_,id,probability\n"));
}

TEST_F(Commands, AnswersThatTieButForRoundingGoByValue) {
  Build("uncertain R(x) [p = 0.3 + x * 1e-15] :- 1 <= x <= 3. uncertain R(4) [p = 0.3 + 1e-11].");
  std::vector<Value> order;
  for (const Answer& answer : Open().Query({"Q(x) :- R(x)"}).answers)
    order.push_back(answer.values[0]);
  EXPECT_EQ(order, (std::vector<Value>{4L, 1L, 2L, 3L}));
}

TEST_F(Commands, InitProposesAModelForEachKindOfSplinkPredictions) {
  const auto answer = [&](const std::string& rows, const std::string& query) {
    const std::string model = Write("splink.mv", RunMvdb({"init", Write("p.csv", rows)}).out);
    return RunMvdb({"run", model, query, "--format", "csv"}).out;
  };
  // The weights are odds of 4, and nobody scored the pair of 1 and 3.
  EXPECT_THAT(answer("match_weight,match_probability,key_l,key_r,name_l,name_r\n"
                     "2,0.8,1,2,a,b\n2,0.8,3,2,c,b\n",
                     "Q() :- cluster Match(3, 1)"),
              HasSubstr("\n0.64"));
  EXPECT_THAT(answer("match_weight,from_l,from_r,id_l,id_r\nInfinity,x,y,1,1\nInfinity,x,y,1,2\n",
                     "Q() :- Match(1, 1)"),
              HasSubstr("\n0.5"));
  const std::string header =
      "match_weight,source_dataset_l,source_dataset_r,unique_id_l,unique_id_r\n";
  EXPECT_THAT(answer(header + "2,x,y,1,1\n2,x,y,1,2\n", "Q() :- Match(1, 1)"),
              HasSubstr("\n0.44444"));
  EXPECT_THAT(
      answer(header + "2,x,y,1,1\n2,x,x,1,2\n", R"(Q() :- cluster Match("y-__-1", "x-__-1"))"),
      HasSubstr("\n0.8"));
}

TEST_F(Commands, InitFindsAProbabilityByAWordOfItsName) {
  const std::string file = Write(
      "pairs.csv", "match_weight,name_score,match_probability,l\n3.1,0.5,0.9,1\n0.5,0.1,0.6,2\n");
  EXPECT_THAT(RunMvdb({"init", file}).out, HasSubstr("[p = match_probability]"));
  EXPECT_THAT(RunMvdb({"init", Write("camel.csv", "nameScore,matchProb\n0.5,0.9\n0.1,0.6\n")}).out,
              HasSubstr("[p = matchprob]"));
  for (const std::string command : {"status", "verify"})
    EXPECT_EQ(RunMvdb({command, db(), "--log-level", "warn"}).status, 0);
}

TEST_F(Commands, ANewcomersMistakesGetAHint) {
  EXPECT_THAT(RunMvdb({"import", "mnl"}).err, HasSubstr("unknown subcommand 'mnl'"));
  EXPECT_THAT(RunMvdb({"import", "mln", "a", "b"}).err, HasSubstr("see mvdb import mln --help"));
  EXPECT_THAT(Query({"H(x) :- R(x, _). SELECT x FROM H"}), HasSubstr("looks like SQL"));
}

TEST_F(Commands, WorldsComeInEveryFormat) {
  EXPECT_THAT(RunMvdb({"map", db(), "given R(3, _)."}).out,
              HasSubstr(R"("tuples":{"R":[[3,"17"]]},"log_probability":-0.98)"));
  EXPECT_EQ(
      RunMvdb({"map", db(), "R($id, _)", "--param", "id=1", "--format", "csv", "--guard-formulas"})
          .out,
      "id,name\n1,'=1+1\n");
  EXPECT_THAT(RunMvdb({"map", db(), "--tables", "T,R", "--format", "table"}).out,
              testing::StartsWith("T(1, \"x\").\n// log probability -1.11"));
  EXPECT_THAT(RunMvdb({"sample", db(), "--tables", "T", "--count", "2", "--format", "ndjson"}).out,
              HasSubstr("\n{\"world\":1,\"table\":\"T\",\"values\":[1,\"x\"]}\n{\"count\":2,"));
  EXPECT_EQ(
      RunMvdb({"sample", db(), "--tables", "T,R", "--count", "2", "--out", Path("out")}).status, 0);
  EXPECT_EQ(ReadFile(Path("out/T.csv")), "world,a,b\n0,1,x\n1,1,x\n");
  EXPECT_THAT(RunMvdb({"map", db(), "--tables", "r"}).err, HasSubstr("did you mean 'R'"));
  EXPECT_THAT(RunMvdb({"map", db(), "Q(x) :- R(x, _)"}).err, HasSubstr("takes evidence"));
  EXPECT_THAT(RunMvdb({"explain", db(), "Q() :- R(1, _)"}).out,
              testing::StartsWith("answer (): 0.25 with the views, 0.25 without\n"));
}

TEST_F(Commands, AParameterTakesTheTypeOfItsUse) {
  EXPECT_EQ(Query({"--param", "n=17", "Q(id) :- R(id, $n), id < $n + $m", "--param", "m=0.5"}),
            "id,probability\n3,0.125\n");
}

TEST_F(Commands, ExitStatusesTellFaultsFromLimits) {
  EXPECT_EQ(RunMvdb({"query", db(), "-"}, {}, "Q() :- R(1, _)").out, "probability\n0.25\n");
  EXPECT_EQ(RunMvdb({"query", db(), "Q("}).status, 2);
  EXPECT_EQ(RunMvdb({"query", db(), "Q()", "--limit", "x"}).status, 2);
  EXPECT_EQ(RunMvdb({"query", Path("none"), "Q()"}).status, 2);
  EXPECT_EQ(RunMvdb({"query", db(), "A(). Q().", "--max-rules", "1"}).status, 3);
  EXPECT_THAT(RunMvdb({"biuld"}).err, HasSubstr("did you mean 'build'"));
  EXPECT_THAT(RunMvdb({"build", "--help"}).out, HasSubstr("--max-nodes"));
  EXPECT_THAT(RunMvdb({"status", db(), "--format", "json"}).out,
              HasSubstr(R"("R":{"kind":"uncertain","rows":3)"));
  EXPECT_THAT(RunMvdb({"verify", db()}).out, HasSubstr("is sound"));
}

TEST_F(Commands, FlagsOverrideVariablesWhichOverrideTheFile) {
  Words command{"query", db(), "Q(x) :- 1 <= x <= 100", "--config",
                Write("s.toml", "max_range = 10\nhot_bytes = '2MiB'\n")};
  EXPECT_THAT(RunMvdb(command).err, HasSubstr("more than 10 "));
  EXPECT_THAT(RunMvdb(command, {"MVDB_MAX_RANGE=20"}).err, HasSubstr("more than 20 "));
  command.insert(command.end(), {"--max-range", "30"});
  EXPECT_THAT(RunMvdb(command, {"MVDB_MAX_RANGE=20"}).err, HasSubstr("more than 30 "));
  EXPECT_THAT(RunMvdb(command, {"MVDB_MAX_RAGNE=20"}).err,
              HasSubstr("did you mean 'MVDB_MAX_RANGE'"));
  EXPECT_THAT(RunMvdb(command, {"MVDB_THREADS=-1"}).err, HasSubstr("0 to 1,024"));
  Write("s.toml", "\nthread = 1\n");
  EXPECT_THAT(RunMvdb(command).err,
              HasSubstr("s.toml:2:1: unknown setting 'thread'; did you mean 'threads'"));
}

TEST_F(Commands, TheManualListsTheSettingsAsDeclared) {
  EXPECT_THAT(ReadFile(MVDB_SOURCE_DIR "/docs/reference/settings.md"),
              HasSubstr(RunMvdb({"settings"}).out));
}

TEST_F(Commands, StoredTablesSurviveEveryRebuild) {
  const std::string model = ReadFile(Path("model.mv"));
  std::filesystem::remove(Path("r.csv"));
  std::filesystem::remove(Path("t.csv"));
  const auto rebuild_with = [&](const std::string& flag, const std::string& value) {
    return RunMvdb({"rebuild", db(), flag, value});
  };
  ASSERT_EQ(
      rebuild_with("--model", Write("a.mv", "uncertain R(id: int) [p = score * 2] from 'r.csv'."))
          .status,
      0);
  EXPECT_TRUE(Near(Ask("Q() :- R(1)"), {{"", 0.5}}));
  ASSERT_EQ(rebuild_with("--model", Write("b.mv", model)).status, 0);
  EXPECT_TRUE(Near(Ask("Q(name, b) :- R(a, name), T(a, b)"), {{"\"=1+1\", \"x\"", 0.25}}));
  ASSERT_EQ(rebuild_with("--table", "T=" + Write("u.csv", "b,a\ny,3\n")).status, 0);
  ASSERT_EQ(RunMvdb({"rebuild", db()}).status, 0);
  EXPECT_TRUE(Near(Ask("Q(name, b) :- R(a, name), T(a, b)"), {{"\"17\", \"y\"", 0.125}}));
  EXPECT_THAT(rebuild_with("--table", "X=u.csv").err, HasSubstr("no table 'X'"));
}

TEST_F(Commands, CtrlCStopsABuildAndKeepsTheDatabase) {
  Process building(
      Mvdb({"build",
            Write("slow.mv",
                  "A(1). N(count(x)) :- A(a), 1 <= x <= 9999999, 1 <= y <= 9999999, x + y < a."),
            db()}));
  ASSERT_TRUE(Eventually([&] { return std::filesystem::exists(Path("db/building")); }));
  building.Signal(SIGINT);
  EXPECT_EQ(building.Wait().status, 3);
  EXPECT_EQ(Ask("Q(a) :- T(a, _)").size(), 1);
  EXPECT_FALSE(std::filesystem::exists(Path("db/building")));
}

TEST_F(Commands, TranslateWritesNvTablesAndW) {
  Build(
      "uncertain R(x) [3] :- 1 <= x <= 2. view V(x) [x * 2] :- R(x), not R(x + 1). view M() [inf] "
      ":- R(x), count(x) > 1.");
  ASSERT_EQ(RunMvdb({"translate", db(), "--out", Path("out")}).status, 0);
  EXPECT_EQ(ReadFile(Path("out/R.csv")), "x,probability\n1,0.75\n2,0.75\n");
  EXPECT_EQ(ReadFile(Path("out/NV_V.csv")), "x,probability\n1,-1.0\n2,-3.0\n");
  EXPECT_THAT(
      ReadFile(Path("out/W.rules")),
      testing::EndsWith("\nV(x) :- R(x), not R((x + 1)).\nW() :- NV_V(x1), V(x1).\n\n"
                        "M_groups1() :- possible R(x), count(x) > 1.\nM() :- R(x), M_groups1().\n"
                        "W() :- NV_M(), M().\nW() :- Must_M(), not M().\n"));
  EXPECT_EQ(RunMvdb({"translate", db(), "--out", Path("out")}).status, 2);
}

TEST(Examples, RunAndShowTheirViews) {
  const std::string examples = MVDB_SOURCE_DIR "/examples/";
  EXPECT_EQ(RunMvdb({"run", examples + "weather.mv", "Q() :- Picnic(1), Picnic(2)"}).out,
            "probability\n0.0\n");
  EXPECT_EQ(RunMvdb({"run", examples + "matching/matching.mv",
                     "Q(b) :- Match(2, b). given Match(2, 101)."})
                .out,
            "b,probability\n101,1.0\n");
  EXPECT_THAT(
      RunMvdb({"run", examples + "dblp/dblp.mv", "Q(n) :- Advisor(4, a), Author(a, n)"}).out,
      testing::StartsWith("n,probability\nSenior A,0.677"));
  EXPECT_THAT(RunMvdb({"check", examples + "dblp/dblp.mv"}).out,
              HasSubstr("view V2\n  has a separator: Advisor.student\n  inversion-free"));
}

}  // namespace
}  // namespace mvdb::test
