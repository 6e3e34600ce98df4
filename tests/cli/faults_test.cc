#include <set>

#include "storage/generations/database_folder.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

namespace fs = std::filesystem;

std::string ModelWithWeight(int weight) {
  return "table T(id: int, name: text) from 't.csv'. uncertain R(x) [1] :- T(x, _). view V() [" +
         std::to_string(weight) + "] :- R(1), R(2).";
}

class Faults : public testing::Test, protected Workspace {
 protected:
  static constexpr const char* kQuery = "Q(name) :- R(x), T(x, name), name like 'one%'";

  void SetUp() override {
    Write("t.csv", "id,name\n1,one\n2,two\n");
    Build(ModelWithWeight(5));
    Write("new.mv", ModelWithWeight(13));
  }

  static Answers Old() { return {{"\"one\"", 6.0 / 8}}; }
  static Answers New() { return {{"\"one\"", 14.0 / 16}}; }

  /// Runs `command` with a fault at each of its steps in turn, and returns how many there were.
  int AtEachStep(const std::string& mode, const Words& command, bool is_first_build = false) {
    for (int step = 1;; ++step) {
      SCOPED_TRACE(mode + " at step " + std::to_string(step));
      if (is_first_build) fs::remove_all(db());
      const Outcome outcome =
          RunMvdb(command, {"LD_PRELOAD=" MVDB_FAULT_SHIM, "FAULT_MODE=" + mode,
                            "FAULT_AT=" + std::to_string(step), "FAULT_MARK=" + Path("mark")});
      if (!fs::remove(Path("mark")) || HasFailure()) return step - 1;
      if (mode == "kill") {
        EXPECT_EQ(outcome.status, 137);
      } else {
        EXPECT_LE(outcome.status, 2) << outcome.err;
        EXPECT_THAT(outcome.err, testing::Not(testing::AnyOf(HasSubstr("internal error"),
                                                             HasSubstr("damaged"))));
      }
      if (outcome.status == 0 || !is_first_build || fs::exists(Path("db/generation-000001"))) {
        const Answers answers = Ask(kQuery);
        EXPECT_TRUE(Near(answers, New()) || (outcome.status != 0 && Near(answers, Old())))
            << outcome.err;
        Database(db()).Verify();
      }
      Build(ModelWithWeight(5));
      EXPECT_TRUE(Near(Ask(kQuery), Old()));
      EXPECT_EQ(std::distance(fs::directory_iterator(db()), {}), 2);
    }
  }

  Words BuildCommand() const { return {"build", Path("new.mv"), db()}; }
  Words RebuildCommand() const { return {"rebuild", db(), "--model", Path("new.mv")}; }
};

TEST_F(Faults, AKilledRebuildLeavesTheOldOrTheNewGeneration) {
  EXPECT_GE(AtEachStep("kill", RebuildCommand()), 50);
}
TEST_F(Faults, AKilledFirstBuildCanBeRunAgain) {
  EXPECT_GE(AtEachStep("kill", BuildCommand(), true), 50);
}
TEST_F(Faults, AFullDiskLeavesTheOldOrTheNewGeneration) {
  EXPECT_GE(AtEachStep("full", BuildCommand()), 50);
}
TEST_F(Faults, OneFailedWriteOrSyncLeavesTheOldOrTheNewGeneration) {
  EXPECT_GE(AtEachStep("once", RebuildCommand()), 50);
}

TEST_F(Faults, ADamagedFileGivesAnErrorOrTheRightAnswer) {
  const std::string right = RunMvdb({"query", db(), kQuery}).out;
  std::set<std::string> kinds;
  int refusals = 0;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(db())) {
    if (!entry.is_regular_file() || entry.file_size() == 0) continue;
    const std::string name = entry.path().filename();
    const std::string whole = ReadFile(entry.path());
    kinds.insert(name.substr(0, name.find_first_of("-0123456789")) +
                 entry.path().extension().string());
    std::vector<std::string> damaged{"", whole.substr(0, whole.size() / 2),
                                     whole.substr(0, whole.size() - 1)};
    for (std::size_t back = 1; back <= whole.size(); back += back < 60 ? 7 : whole.size() / 8) {
      damaged.emplace_back(whole)[whole.size() - back] ^= 0x55;
    }
    damaged.emplace_back(whole)[0] ^= 1;
    for (const std::string& bytes : damaged) {
      Write(entry.path(), bytes);
      const Outcome outcome = RunMvdb({"query", db(), kQuery});
      if (outcome.status == 0) {
        EXPECT_EQ(outcome.out, right) << name;
        continue;
      }
      ++refusals;
      EXPECT_EQ(outcome.status, 1) << name << ": " << outcome.err;
      EXPECT_THAT(outcome.err, HasSubstr("damaged")) << name;
      EXPECT_THROW(Database(db()).Verify(), Error) << name;
    }
    Write(entry.path(), whole);
  }
  EXPECT_THAT(kinds, testing::IsSupersetOf({".sst", "CURRENT", "FORMAT", "MANIFEST", "MVDB"}));
  EXPECT_GT(refusals, 100);
}

TEST_F(Faults, ANewerFormatIsRefusedByName) {
  Write("db/generation-000001/FORMAT", "mvdb format 4\nanything\n");
  for (const Words& command : {Words{"query", db(), kQuery}, BuildCommand(), RebuildCommand()}) {
    const Outcome outcome = RunMvdb(command);
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, HasSubstr("format version 4"));
  }
}

TEST_F(Faults, AFailedBuildLeavesEverythingAsItWas) {
  const std::string bad = Write("bad.mv", "uncertain R(1) [-1].");
  EXPECT_EQ(RunMvdb({"build", bad, db()}).status, 2);
  EXPECT_TRUE(Near(Ask(kQuery), Old()));
  EXPECT_EQ(std::distance(fs::directory_iterator(db()), {}), 2);
  EXPECT_EQ(RunMvdb({"build", bad, Path("other")}).status, 2);
  EXPECT_FALSE(fs::exists(Path("other")));
}

TEST_F(Faults, AFolderThatIsNoDatabaseIsRefused) {
  const Outcome outcome = RunMvdb({"build", Path("new.mv"), Path("")});
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.err, HasSubstr("not an mvdb database"));
  EXPECT_FALSE(fs::exists(Path("MVDB")));
}

TEST_F(Faults, ASecondBuildAtTheSameTimeIsRefused) {
  const PendingGeneration first(db());
  EXPECT_THAT(RunMvdb(RebuildCommand()).err, HasSubstr("another build is running"));
  EXPECT_TRUE(fs::exists(first.path()));
}

}  // namespace
}  // namespace mvdb::test
