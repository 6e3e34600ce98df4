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
      {"uai", "MARKOV 1 2 1\n1 0\n2 1 1", "1 0 2", "n.evid:1"},
      {"uai", "MARKOV 2 2 2 0", "2\n1 0 1\n0", "2 samples"},
      {"bif", "<BIF>\n<NETWORK></BIF>", "", "n.bif:2"},
      {"bif", "<BIF><NETWORK>\n<VARIABLE TYPE='decision'/></NETWORK></BIF>", "", "influence"}};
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

TEST_F(ImportNetwork, BifNamesMayHoldSpacesAndBracketsWithoutQuotes) {
  const std::vector<std::array<std::string, 3>> names{
      {"shop", "corner shop", "corner"}, {"size (cm)", "[0,50]", "(50,200]"},
      {"age", "[0;1.5[", "[1.5;3]"},     {"my size", "(-Inf, 5]", "(5, Inf)"},
      {"n", "1,000", "2,000"},           {"café noir", "très fort", "a (b)"}};
  for (const auto& [variable, first, second] : names) {
    const Outcome outcome = Import("bif", fmt::format(R"(network a b {{ }}
variable {0} {{ type discrete [ 2 ] {{ {1}, {2} }}; }}
variable busy {{ type discrete [ 2 ] {{ no yes }}; }}
probability ( {0} ) {{ table 0.2, 0.8 ; }}
probability ( busy | {0} ) {{ ({2}) 0.3, 0.7; ( {1} ) 0.9, 0.1; }})",
                                                      variable, first, second));
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_TRUE(Near(Marginals(), {{KeyOf({variable, first}), 0.2},
                                   {KeyOf({variable, second}), 0.8},
                                   {R"("busy", "no")", 0.42},
                                   {R"("busy", "yes")", 0.58}}));
  }
}

TEST_F(ImportNetwork, XmlBifIsReadInItsDeclaredEncoding) {
  const Outcome outcome = Import(
      "bif",
      "<?xml version='1.0' encoding='ISO-8859-2'?>\n"
      "<!DOCTYPE BIF [<!ELEMENT BIF (NETWORK)*>]><BIF VERSION='0.3'><NETWORK><NAME>n</NAME>\n"
      "<DEFINITION><FOR>c</FOR><GIVEN>a</GIVEN><GIVEN>b</GIVEN>"
      "<TABLE>1 0 0.5 0.5 <!-- a = z --> 0.25 0.75\n0 1</TABLE></DEFINITION>"
      "<VARIABLE TYPE='nature'><NAME> a "
      "</NAME><OUTCOME>\xb3</OUTCOME><OUTCOME>z</OUTCOME></VARIABLE>"
      "<VARIABLE><NAME>b</NAME><OUTCOME>&lt;5</OUTCOME><OUTCOME>5 +</OUTCOME></VARIABLE>"
      "<VARIABLE><NAME>c</NAME><OUTCOME>0</OUTCOME><OUTCOME>1</OUTCOME></VARIABLE>"
      "<DEFINITION><FOR>a</FOR><TABLE>0.2 0.8</TABLE></DEFINITION>"
      "<DEFINITION><FOR>b</FOR><TABLE>0.4 0.6</TABLE></DEFINITION></NETWORK></BIF>");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_TRUE(Near(Marginals(), {{R"("a", "ł")", 0.2},
                                 {R"("a", "z")", 0.8},
                                 {R"("b", "<5")", 0.4},
                                 {R"("b", "5 +")", 0.6},
                                 {R"("c", "0")", 0.22},
                                 {R"("c", "1")", 0.78}}));
}

TEST_F(ImportNetwork, EachWritersOrderOfUaiEntriesGivesTheSameNetwork) {
  const std::string first = " 3 0.5 0.3 0.2 ";
  const std::string rows = first + "6 0.2 0.8 0.6 0.4 0.9 0.1 12 ";
  const std::vector<std::array<std::string, 2>> files{
      {"BAYES 3 3 2 2 3 1 0 2 0 1 3 0 1 2" + rows +
           "0.95 0.05 0.3 0.7 0.5 0.5 0.2 0.8 0.1 0.9 0.05 0.95",
       ""},
      {"BAYES 3 3 2 2 3\n1 0   # a\n2 0 1   # b\n3 0 1 2   # c\n" + rows +
           "0.95 0.05 0.5 0.5 0.1 0.9 0.3 0.7 0.2 0.8 0.05 0.95",
       "pyAgrum"},
      {"BAYES 3 3 2 2 3 1 0 2 0 1 3 1 0 2" + first +
           "6 0.2 0.6 0.9 0.8 0.4 0.1 12 0.95 0.3 0.5 0.2 0.1 0.05 0.05 0.7 0.5 0.8 0.9 0.95",
       "pgmpy"},
      {"MARKOV 3 # nbr Nodes\n3 2 2 3 1 0 2 1 0 3 2 0 1\n3 # {0}\n0.5 0.3 0.2\n6 # {0, 1}\n0.2 0.6 "
       "0.9 0.8 0.4 0.1\n12 # {2, 0, 1}\n0.95 0.05 0.5 0.5 0.1 0.9 0.3 0.7 0.2 0.8 0.05 0.95",
       "pyAgrum"}};
  for (const auto& [text, writer] : files) {
    const Outcome outcome = Import("uai", text);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(outcome.err.find("--order") != std::string::npos, !writer.empty()) << outcome.err;
    EXPECT_THAT(outcome.err, HasSubstr(writer));
    EXPECT_NEAR(Marginals().at("2, 0"), 0.348, 1e-12) << text;
  }
  ASSERT_EQ(RunMvdb({"import", "uai", Write("n.uai", files[1][0]), "--order", "standard", "--out",
                     Path("out")})
                .status,
            0);
  EXPECT_NEAR(Marginals().at("2, 0"), 0.386, 1e-12);
}

TEST_F(ImportNetwork, OtherFormatsAreNamedWithWhatToDo) {
  EXPECT_THAT(Import("bif", "% By hand.\nnet { }").err,
              AllOf(HasSubstr("Hugin"), HasSubstr("Convert")));
  EXPECT_THAT(Import("uai", "<?xml version='1.0'?><smile/>").err, HasSubstr("XDSL"));
  EXPECT_THAT(Import("bif", "BAYES 1 2 0").err, HasSubstr("mvdb import uai"));
  EXPECT_THAT(Import("bif", "variable gel\xe9 {}").err, HasSubstr("save it as UTF-8"));
}

}  // namespace
}  // namespace mvdb::test
