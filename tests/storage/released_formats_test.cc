#include <filesystem>

#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

void ExpectTheModelOfFormatOne(const Workspace& copy) {
  EXPECT_TRUE(
      Near(copy.Ask("Q(id, price) :- Match(name, id), Item(id, price), name like '%Kettle%'"),
           {{"1, 2.5", 0.6}, {"2, null", 0.2}}));
  EXPECT_TRUE(Near(copy.Ask("Q() :- Matched('Zoë Kettle'), Match(_, id), Item(id, -1e300)"),
                   {{"", 0.8 * 0.25}}));
  EXPECT_TRUE(Near(copy.Ask("Q() :- Chain(1), not Chain(40)"), {{"", 1e-200 * 39 / 41}}));
  const Database database(copy.db());
  database.Verify();
  EXPECT_EQ(database.Explain({{"Q() :- Match(_, 1)"}}).answers.at(0).views.at(0).name,
            "Two(\"Zoë Kettle\", 1, 2)");
  EXPECT_NEAR(database.Query({"Q() :- Dense(1)"}).answers.at(0).probability, 0.507, 0.05);
}

void CopyDatabase(const std::string& name, const Workspace& copy) {
  std::filesystem::copy(MVDB_SOURCE_DIR "/tests/storage/" + name + "/db", copy.db(),
                        std::filesystem::copy_options::recursive);
}

TEST(ReleasedFormats, SampledPartitionsOfFormatOneAgreeWithAnExactRebuild) {
  const Workspace copy;
  CopyDatabase("format-1-sampled", copy);
  const Database sampled(copy.db());
  sampled.Verify();
  EXPECT_EQ(sampled.GetStatus().index.sampled_partitions, 2);
  EXPECT_TRUE(sampled.Query({"Q(x) :- Seen(x)"}).exact);
  WorldCollector worlds;
  EXPECT_FALSE(sampled.Sample({}, worlds).exact);
  EXPECT_FALSE(sampled.Map({}, worlds).exact);

  rebuild(copy.db());
  for (const std::string query :
       {"Q(a, b) :- Match(a, b), Dense(a), Seen(1)", "Q(b) :- Match(2, b). given Match(1, 1)."}) {
    const Result estimates = sampled.Query({query});
    EXPECT_FALSE(estimates.exact);
    Answers exact = copy.Ask(query);
    for (const auto& [values, p] : ToAnswers(estimates))
      EXPECT_NEAR(p, exact[values], 0.05) << values;
  }
}

TEST(ReleasedFormats, FormatTwoOpensAnswersAndTakesMoreRows) {
  const Workspace copy;
  CopyDatabase("format-2", copy);
  const auto expect_the_model = [&] {
    const Database database(copy.db());
    database.Verify();
    const IndexInfo index = database.GetStatus().index;
    EXPECT_EQ(std::pair(index.tree_partitions, index.sampled_partitions), std::pair(1UL, 1UL));
    EXPECT_GT(index.nodes, 0U);
    EXPECT_TRUE(Near(copy.Ask("Q(price) :- Item(id, name, price), name like '%ë Kettle', Sold(id)"),
                     {{"2.5", 0.25}}));
    EXPECT_TRUE(Near(copy.Ask("Q() :- Node(2), Node(3)"), {{"", (0.8 * 0.8 + 0.2 * 0.2) / 2}}));
    EXPECT_TRUE(Near(copy.Ask("Q(i) :- possible Far(i), i = 77000231"), {{"77000231", 1}}));
    EXPECT_NEAR(database.Query({"Q() :- Dense(1)"}).answers.at(0).probability, 0.519, 0.05);
  };
  expect_the_model();
  RebuildOptions options;
  options.settings.approximate = true;
  options.settings.max_width = 64;
  options.append["Item"] = copy.Write("more.csv", "id,name,price\n0,Jug,1\n");
  rebuild(copy.db(), options);
  expect_the_model();
  EXPECT_TRUE(Near(copy.Ask("Q() :- Item(id, 'Jug', _), Kind(id, 1)"), {{"", 1.0 / 6}}));
}

TEST(ReleasedFormats, TheLastWriterOfFormatTwoIsReadWholeButForWhatItsSamplerGotWrong) {
  const Workspace copy;
  CopyDatabase("format-2-appended", copy);
  const auto expect_the_model = [&] {
    const Database database(copy.db());
    database.Verify();
    const IndexInfo index = database.GetStatus().index;
    EXPECT_EQ(std::tuple(index.partitions, index.tree_partitions, index.sampled_partitions),
              std::tuple(5UL, 1UL, 2UL));
    EXPECT_TRUE(Near(copy.Ask("Q(b) :- Alarm(b)"),
                     {{"\"Zoë\"", 0.25}, {"\"hub\"", 0.125}, {"\"end\"", 0.0625}}));
    EXPECT_TRUE(Near(copy.Ask("Q() :- Die(3), Late(1)"), {{"", 0.3 * 2 / 7}}));
    EXPECT_TRUE(Near(copy.Ask("Q() :- Node(2), Node(3)"), {{"", (0.8 * 0.8 + 0.2 * 0.2) / 2}}));
    EXPECT_NEAR(database.Query({"Q() :- Dense(1)"}).answers.at(0).probability, 0.519, 0.05);
  };
  expect_the_model();
  for (const std::string query : {"Q() :- R(1)", "Q() :- R(1), Dense(1)"}) {
    const Result stuck = Database(copy.db()).Query({query});
    EXPECT_THAT(stuck.warning, HasSubstr("did not mix"));
    EXPECT_THAT(stuck.answers.at(0).interval, testing::Optional(testing::ElementsAre(0, 1)));
  }
  RebuildOptions options;
  options.settings.approximate = true;
  options.settings.max_width = 64;
  options.settings.tolerance = 0.02;
  rebuild(copy.db(), options);
  expect_the_model();
  EXPECT_NEAR(Database(copy.db()).Query({"Q() :- R(1)"}).answers.at(0).probability, 0.150, 0.03);
}

TEST(ReleasedFormats, AWriterMigratesEachAndKeepsAllItsRows) {
  for (const char* name : {"format-1", "format-1-sampled", "format-2", "format-2-appended"}) {
    SCOPED_TRACE(name);
    const Workspace copy;
    CopyDatabase(name, copy);
    const Status before = copy.Open().GetStatus();
    const Status after = Database(copy.db(), {}, OpenMode::kWritable).GetStatus();
    EXPECT_EQ(after.format_version, 3);
    EXPECT_TRUE(std::ranges::equal(before.relations, after.relations, {}, &RelationInfo::rows,
                                   &RelationInfo::rows));
    copy.Open().Verify();
  }
}

TEST(ReleasedFormats, BothTakeChanges) {
  const Workspace one;
  CopyDatabase("format-1", one);
  Database(one.db(), {}, OpenMode::kWritable)
      .Execute("INSERT INTO Item (id, price) VALUES (77, 1)");
  ExpectTheModelOfFormatOne(one);
  EXPECT_TRUE(Near(one.Ask("Q(price) :- Item(77, price)"), {{"1.0", 1}}));
  const Workspace two;
  CopyDatabase("format-2", two);
  Database(two.db(), {}, OpenMode::kWritable).Execute("INSERT INTO Item VALUES (0, 'Jug', 1)");
  EXPECT_TRUE(Near(two.Ask("Q() :- Item(id, 'Jug', _), Kind(id, 1)"), {{"", 1.0 / 6}}));
}

TEST(ReleasedFormats, FormatOneOpensAnswersAndRebuilds) {
  const Workspace copy;
  CopyDatabase("format-1", copy);
  ExpectTheModelOfFormatOne(copy);
  EXPECT_FALSE(Database(copy.db()).Query({"Q() :- Dense(1)"}).exact);
  rebuild(copy.db());
  ExpectTheModelOfFormatOne(copy);
}

}  // namespace
}  // namespace mvdb::test
