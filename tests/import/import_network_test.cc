#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

class ImportNetwork : public testing::Test, protected Workspace {
 protected:
  Outcome Import(const std::string& format, const std::string& text,
                 const std::string& evidence = "") const {
    Words command{"import", format, Write("n." + format, text), "--out", Path("out")};
    if (!evidence.empty()) command.insert(command.begin() + 3, Write("n.evid", evidence));
    return RunMvdb(command);
  }

  Answers Marginals(const Settings& settings = {}) const {
    build(Path("out/model.mv"), db(), {.settings = settings});
    return Ask("Q(v, s) :- Value(v, s).", settings);
  }
};

constexpr std::string_view kTwoVariables = R"(network n { property any; }
variable rain { type discrete [2] { yes, no }; } // A comment.
variable grass { type discrete [3] { dry, damp, wet }; }
)";

TEST_F(ImportNetwork, BifGivesTheMarginalsOfTheNetwork) {
  const Outcome outcome = Import("bif", std::string(kTwoVariables) + R"(
probability (rain) { table 0.2, 0.8; }
probability (grass | rain) { (no) 0.9, 0.1, 0; (yes) 0, 0.25, 0.75; })");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_TRUE(Near(Marginals(), {{R"("rain", "yes")", 0.2},
                                 {R"("rain", "no")", 0.8},
                                 {R"("grass", "dry")", 0.72},
                                 {R"("grass", "damp")", 0.13},
                                 {R"("grass", "wet")", 0.15}}));
}

TEST_F(ImportNetwork, ABadFileIsRefusedByPlaceAndWritesNothing) {
  const std::string bif(kTwoVariables);
  const std::vector<std::array<std::string, 4>> faults{
      {"bif", bif + "probability (snow) { table 1; }", "", "n.bif:4"},
      {"bif", bif + "probability (rain) { table 0.2; }", "", "n.bif:4"},
      {"bif", bif + "probability (rain) { table -0.2, 1.2; }", "", "n.bif:4"},
      {"bif", bif + "probability (grass | rain) { (maybe) 1, 0, 0; }", "", "maybe"},
      {"bif", bif + "probability (rain) { table 0.2, 0.8;", "", "n.bif:4"},
      {"uai", "MARKUP 1 2 0", "", "n.uai:1"},
      {"uai", "MARKOV 1 2 1\n1 1\n2 1 1", "", "n.uai:2"},
      {"uai", "MARKOV 1 2 1\n1 0\n3 1 1 1", "", "n.uai:3"},
      {"uai", "MARKOV 1 2 1\n1 0\n2 1 nan", "", "n.uai:3"},
      {"uai", "MARKOV 99999999999 2", "", "n.uai:1"},
      {"uai", "MARKOV 1 2 1\n1 0\n2 1 1", "1 0 2", "n.evid:1"}};
  for (const auto& [format, text, evidence, place] : faults) {
    const Outcome outcome = Import(format, text, evidence);
    EXPECT_THAT(outcome.status, testing::AnyOf(2, 3)) << text;
    EXPECT_THAT(outcome.err, HasSubstr(place)) << text;
    EXPECT_FALSE(std::filesystem::exists(Path("out/model.mv")));
  }
}

/// Each new variable shares a table with all but one of an earlier table's variables, so the tables
/// are a junction tree as they stand, and two passes over them give the marginals.
class RandomTreeOfTables {
 public:
  RandomTreeOfTables(unsigned seed, std::size_t count) : random_(seed) {
    for (std::size_t variable = 0; variable < count; ++variable) {
      sizes_.push_back(2 + (random_() % 3));
      Table table{.parent = variable == 0 ? 0 : random_() % variable};
      if (variable > 0) table.scope = tables_[table.parent].scope;
      std::ranges::shuffle(table.scope, random_);
      table.scope.resize(std::min<std::size_t>(table.scope.size(), 3));
      table.scope.push_back(variable);
      std::size_t entries = 1;
      for (const std::size_t member : table.scope) entries *= sizes_[member];
      for (std::size_t i = 0; i < entries; ++i)
        table.entries.push_back(
            i > 0 && random_() % 8 == 0 ? 0 : static_cast<double>(1 + (random_() % 16)) / 8);
      tables_.push_back(table);
    }
  }

  std::string Uai() const {
    std::string text = fmt::format("MARKOV {0} {1} {0}\n", sizes_.size(), fmt::join(sizes_, " "));
    for (const Table& table : tables_)
      text += fmt::format("{} {}\n", table.scope.size(), fmt::join(table.scope, " "));
    for (const Table& table : tables_)
      text += fmt::format("{} {}\n", table.entries.size(), fmt::join(table.entries, " "));
    return text;
  }

  Answers Marginals() {
    std::vector<Sums> sent(tables_.size());
    for (std::size_t i = tables_.size(); i-- > 1;) {
      sent[i] = SumsOver(tables_[i], Separator(i));
      Scale(tables_[tables_[i].parent], Separator(i),
            [&](const States& at) { return sent[i][at]; });
    }
    Answers answers;
    const long double total = SumsOver(tables_[0], {})[{}];
    for (std::size_t i = 0; i < tables_.size(); ++i) {
      Sums above = SumsOver(tables_[tables_[i].parent], Separator(i));
      if (i > 0)
        Scale(tables_[i], Separator(i),
              [&](const States& at) { return above[at] == 0 ? 0 : above[at] / sent[i][at]; });
      for (const auto& [states, sum] : SumsOver(tables_[i], {i})) {
        if (sum > 0)
          answers[fmt::format("{}, {}", i, states[0])] = static_cast<double>(sum / total);
      }
    }
    return answers;
  }

 private:
  using States = std::vector<std::size_t>;
  using Sums = std::map<States, long double>;
  struct Table {
    std::size_t parent = 0;
    std::vector<std::size_t> scope;
    std::vector<long double> entries;
  };

  States Separator(std::size_t table) const {
    return {tables_[table].scope.begin(), tables_[table].scope.end() - 1};
  }

  States StatesAt(const Table& table, std::size_t entry, const States& variables) const {
    std::map<std::size_t, std::size_t> all;
    for (auto member = table.scope.rbegin(); member != table.scope.rend();
         entry /= sizes_[*member++])
      all[*member] = entry % sizes_[*member];
    States states;
    for (const std::size_t variable : variables) states.push_back(all.at(variable));
    return states;
  }

  Sums SumsOver(const Table& table, const States& variables) const {
    Sums sums;
    for (std::size_t i = 0; i < table.entries.size(); ++i)
      sums[StatesAt(table, i, variables)] += table.entries[i];
    return sums;
  }

  void Scale(Table& table, const States& variables,
             const std::function<long double(const States&)>& factor) const {
    for (std::size_t i = 0; i < table.entries.size(); ++i)
      table.entries[i] *= factor(StatesAt(table, i, variables));
  }

  std::mt19937 random_;
  std::vector<std::size_t> sizes_;
  std::vector<Table> tables_;
};

TEST_F(ImportNetwork, HundredsOfManyValuedVariablesAgreeWithTheirOwnJunctionTree) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    RandomTreeOfTables network(seed, 300);
    ASSERT_EQ(Import("uai", network.Uai()).status, 0);
    EXPECT_TRUE(Near(Marginals(), network.Marginals())) << seed;
    EXPECT_GT(Database(db()).GetStatus().index.tree_partitions, 0);
  }
}

}  // namespace
}  // namespace mvdb::test
