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

TEST(ReleasedFormats, FormatOneOpensAnswersAndRebuilds) {
  const Workspace copy;
  std::filesystem::copy(MVDB_SOURCE_DIR "/tests/storage/format-1/db", copy.db(),
                        std::filesystem::copy_options::recursive);
  ExpectTheModelOfFormatOne(copy);
  EXPECT_FALSE(Database(copy.db()).Query({"Q() :- Dense(1)"}).exact);
  rebuild(copy.db());
  ExpectTheModelOfFormatOne(copy);
}

}  // namespace
}  // namespace mvdb::test
