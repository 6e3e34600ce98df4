#include <fmt/format.h>

#include <filesystem>
#include <map>
#include <regex>
#include <string>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

using namespace std::string_literals;

constexpr const char* kClean =
    "id,name,year,score\n1,Zoë,2001,0.85\n2,\"Ng; Al, Jr\",,0.5\n3,\"two\nlines\",1999,0.125\n";

std::string Convert(const std::string& utf8, const std::string& encoding) {
  return Process({"/usr/bin/iconv", "-f", "UTF-8", "-t", encoding}, {}, utf8).Wait().out;
}

std::string Compress(const std::string& tool, const std::string& bytes) {
  return Process({"/usr/bin/env", tool}, {}, bytes).Wait().out;
}

std::string Replaced(const std::string& text, const std::string& from, const std::string& to) {
  return std::regex_replace(text, std::regex(from), to);
}

class DataFiles : public testing::Test, protected Workspace {
 protected:
  static std::string Model(const std::string& source) {
    return "uncertain R(id: int, name: text, year: int) [p = score] from " + source + ".";
  }

  Answers Read(const std::string& bytes, const std::string& options = {},
               const Settings& settings = {}) const {
    Write("r.csv", bytes);
    Build(Model("'r.csv' " + options), settings);
    return Ask("Q(id, name, year) :- R(id, name, year)");
  }

  testing::AssertionResult Refused(const std::string& bytes, const Words& words,
                                   ErrorCode code = ErrorCode::kData) const {
    return Fails([&] { Read(bytes); }, code, words);
  }
};

TEST_F(DataFiles, ACodePageIsGuessedOnlyWhereItIsPlausible) {
  const auto file = [](const std::string& name, const std::string& encoding) {
    return Convert("id,name,year,score\n1," + name + ",1,1\n", encoding);
  };
  const auto only = [](const std::string& name) { return Answers{{"1, \"" + name + "\", 1", 1}}; };
  for (const std::string name :
       {"François Müller-Groß", "São João Camões", "Søren Åberg", "Þórður", "l’été à 20 °C",
        "£5 per m²", "Peña ¿qué?", "Niccolò Michèle", "Tõnu Põldmäe", "Kõrvemaa läbivõtt"}) {
    EXPECT_EQ(Read(file(name, "CP1252")), only(name));
  }
  const std::vector<std::pair<std::string, std::string>> others{
      {"山田太郎", "cp932"}, {"Łukasz Wałęsa", "cp1250"},
      {"Dvořák", "cp1250"},  {"Petrović", "cp1250"},
      {"Erdős", "cp1250"},   {"Yılmaz", "cp1254"},
      {"王", "cp936"},       {"똠", "cp949"},
      {"Ян", "cp1251"},      {"Győr", "cp1250"}};
  for (const auto& [name, encoding] : others) {
    EXPECT_TRUE(Refused(file(name, encoding), {"r.csv:2", "encoding"})) << name;
    EXPECT_EQ(Read(file(name, encoding), "(encoding = '" + encoding + "')"), only(name));
  }
}

TEST_F(DataFiles, PaddedGzipAndLongZstdAreRead) {
  const Answers clean = Read(kClean);
  EXPECT_EQ(Read(Compress("gzip", kClean) + std::string(300'000, '\0')), clean);
  // Read from a pipe, zstd cannot know that a smaller window would do.
  EXPECT_EQ(Read(Process({"/bin/sh", "-c", "cat | zstd --long=28"}, {}, kClean).Wait().out), clean);
}

TEST_F(DataFiles, InitFindsAMissingHeaderAndARareDelimiterOrSaysWhatItDoubts) {
  const auto init = [&](const std::string& bytes) {
    return RunMvdb({"init", Write("t.txt", bytes)}).out;
  };
  EXPECT_THAT(init("ann\t31\nbob\t45\n"), HasSubstr("header = false"));
  EXPECT_THAT(init("ann\tbob\nbob\tcy\n"), HasSubstr("In doubt"));
  EXPECT_THAT(init("name#age\nann#31\n"), HasSubstr("(name: text, age: int)"));
  EXPECT_THAT(init("name age\nann 31\n"), HasSubstr(R"(delimiter = " ")"));
  EXPECT_THAT(init("name,age\nann,31\n"), testing::Not(HasSubstr("doubt")));
}

TEST_F(DataFiles, EveryOrdinaryFormGivesTheCleanAnswers) {
  const Answers clean = Read(kClean);
  ASSERT_EQ(clean, (Answers{{R"(1, "Zoë", 2001)", 0.85},
                            {R"(2, "Ng; Al, Jr", null)", 0.5},
                            {R"(3, "two\nlines", 1999)", 0.125}}));
  const auto separated = [](const std::string& mark) { return Replaced(kClean, ",(?! Jr)", mark); };
  const std::string json =
      R"({"id": 1, "name": "Zo\u00eb", "year": 2001, "score": 0.85, "tags": [1]})"
      "\r\n\n"
      R"({"score": "50%", "Name": "Ng; Al, Jr", "id": 2.0})"
      "\n"
      R"({"id": 3, "name": "two\nlines", "year": "1999", "score": 125e-3})";
  const std::map<std::string, std::string> forms{
      {"a byte-order mark", "\xef\xbb\xbf"s + kClean},
      {"UTF-16 with a mark", Convert(separated("\t"), "UTF-16")},
      {"UTF-16BE without one", Convert(kClean, "UTF-16BE")},
      {"Windows-1252", Convert(kClean, "CP1252")},
      {"CRLF", Replaced(kClean, "\n", "\r\n")},
      {"CR", Replaced(kClean, "\n", "\r")},
      {"no last newline", Replaced(kClean, "125\n", "125")},
      {"semicolons", separated(";")},
      {"tabs", separated("\t")},
      {"bars", separated("|")},
      {"a sep= line", "sep=:\n" + separated(":")},
      {"a title", "Scores, by name\n,,,\n"s + kClean},
      {"blank rows", Replaced(kClean, "5\n", "5\n\n,,,\n \n")},
      {"trailing empty columns", Replaced(kClean, "(5|score)\n", "$1,,\n")},
      {"header case and spaces", Replaced(kClean, "id,name,year", " ID ,Name,YEAR ")},
      {"padded numbers", Replaced(kClean, "2001", "  02001 ")},
      {"a space after each comma", separated(", ")},
      {"the same but before a quote", Replaced(separated(", "), " \"", "\"")},
      {"a float as an int", Replaced(kClean, "2001", "2001.0")},
      {"decimal commas", Replaced(separated(";"), "0\\.", "0,")},
      {"percentages", Replaced(Replaced(kClean, "0.85", "85%"), "0.125", "12.5 %")},
      {"NA", Replaced(kClean, ",,", ",NA,")},
      {"NULL", Replaced(kClean, ",,", ",NULL,")},
      {"\\N", Replaced(kClean, ",,", ",\\N,")},
      {"decomposed accents", Replaced(kClean, "ë", "e\u0308")},
      {"gzip", Compress("gzip", kClean)},
      {"zstd", Compress("zstd", kClean)},
      {"JSON Lines", json},
      {"compressed JSON Lines", Compress("gzip", json)},
  };
  for (const auto& [form, bytes] : forms) {
    SCOPED_TRACE(form);
    EXPECT_NE(bytes, kClean);
    EXPECT_EQ(Read(bytes), clean);
  }
  EXPECT_EQ(Ask("Q(id) :- R(id, 'Zoe\u0308', _)"), (Answers{{"1", 0.85}}));
}

TEST_F(DataFiles, AGuessIsLoggedAndAnOptionOverridesIt) {
  Write("r.csv", "Title\nid;name;year;score\n1;Zo\xeb;2001;0,85\n");
  const std::string log = RunMvdb({"build", Write("m.mv", Model("'r.csv'")), db()}).err;
  for (const char* option : {"encoding", "delimiter", "skip", "decimal"})
    EXPECT_THAT(log, HasSubstr("option "s + option + " overrides"));
  EXPECT_EQ(
      Read(
          "x\n1:'\xe1':1,234:1\n",
          R"((header = false, skip = 1, delimiter = ":", quote = "'", encoding = "greek", decimal = "."))"),
      (Answers{{R"(1, "α", 1234)", 1}}));
}

TEST_F(DataFiles, AGlobIsOneTable) {
  Write("part1.csv", "id,name,year,score\n1,a,5,0.5\n");
  Write("part2.gz", Compress("gzip", "score;year;name;id\n0,25;6;b;2\n"));
  Build(Model("'part*'"));
  EXPECT_EQ(Ask("Q(id, year) :- R(id, _, year)"), (Answers{{"1, 5", 0.5}, {"2, 6", 0.25}}));
  Write("part3.csv", "id,name,year,score\n3,c,soon,1\n");
  EXPECT_TRUE(Fails([&] { Build(Model("'part*'")); }, ErrorCode::kData, {"part3.csv:2:3"}));
  EXPECT_TRUE(Fails([&] { Build(Model("'none*'")); }, ErrorCode::kData, {"no file matches"}));
}

TEST_F(DataFiles, WhatCouldBeMisreadIsRefusedWithItsPlace) {
  const std::string header = "id,name,year,score\n";
  EXPECT_TRUE(Refused(header + "1,a,\"1,234\",1\n", {"r.csv:2:3", "two ways"}));
  EXPECT_TRUE(
      Refused(header + "1,a,1,\"0,5\"\n2,b,1,0.5\n3,c,1,\"1,000\"\n", {"r.csv:4:4", "two ways"}));
  EXPECT_TRUE(Refused(header + "1,a,1,1\n2,\"b,1,1\n3,c,1,1\n", {"r.csv:3:2", "not closed"}));
  EXPECT_TRUE(Refused(header + "1,a, Jr,1,1\n", {"r.csv:2:5", "5 fields"}));
  EXPECT_TRUE(Refused(header + "1.23457E+12,a,1,1\n", {"r.csv:2:1", "lost digits"}));
  EXPECT_TRUE(Refused(header + "1,Zoë,1,1\n2,Zo\xeb,1,1\n", {"r.csv:3:2", "encoding"}));
  EXPECT_TRUE(
      Refused(Convert(header + "1,Иван,1,1\n", "CP1251"), {"r.csv:2:2", "option encoding"}));
  EXPECT_TRUE(Refused("id,nme,year,score\n", {"r.csv:1", "did you mean 'nme'"}));
  EXPECT_TRUE(Refused(Compress("gzip", kClean).substr(0, 40), {"r.csv", "damaged"}));
  EXPECT_TRUE(Refused(R"([{"id": 1}])", {"JSON array"}));
  EXPECT_TRUE(Refused(R"({"id": 1, "nme": "a", "year": 1, "score": 1})", {"no column 'name'"}));
  EXPECT_TRUE(Refused(R"({"id": 1, "name": [], "year": 1, "score": 1})"
                      "\n{\"id\": 2,}",
                      {"r.csv:1:2", "single value", "r.csv:2:10", "not valid JSON"}));
}

TEST_F(DataFiles, SeveralBadRowsAreCountedAndNothingIsStored) {
  std::string rows = "id,name,year,score\n";
  for (int row = 1; row <= 200'000; ++row)
    rows += fmt::format("{},a,{},1\n", row, row % 10'000 == 0 ? "x" : "1");
  EXPECT_TRUE(Refused(rows, {"r.csv:10001:3", "r.csv:50001:3", "column 'year'", "20 bad rows"}));
  EXPECT_FALSE(std::filesystem::exists(db()));
}

TEST_F(DataFiles, ARowOrFieldPastItsLimitIsRefused) {
  const std::string start = "id,name,year,score\n1,";
  EXPECT_TRUE(Refused(start + std::string(2 << 20, 'a') + ",1,1\n",
                      {"r.csv:2:2", "max_field_bytes"}, ErrorCode::kLimit));
  EXPECT_TRUE(
      Refused(start + std::string(20 << 20, ','), {"r.csv:2", "max_row_bytes"}, ErrorCode::kLimit));
  EXPECT_TRUE(Refused("{\"id\": \"" + std::string(20 << 20, 'a'), {"r.csv:1", "max_row_bytes"},
                      ErrorCode::kLimit));
  EXPECT_TRUE(Refused(start + "\"" + std::string(20 << 20, '\n'), {"r.csv:2:2", "not closed"}));
}

TEST_F(DataFiles, ModelsAndQueriesMayComeFromWindows) {
  const std::string model = "// Zoë\r\nuncertain R('ë') [p = 0.25].\r\n";
  for (const std::string& bytes :
       {"\xef\xbb\xbf" + model, Convert(model, "UTF-16"), Convert(model, "CP1252")}) {
    Build(bytes);
    EXPECT_EQ(RunMvdb({"query", db(), "-"}, {}, Convert("Q() :-\r\n R('ë').\r\n", "UTF-16")).out,
              "probability\n0.25\n");
  }
  EXPECT_TRUE(
      Fails([&] { Ask("Q() :- R(“a”)"); }, ErrorCode::kSyntax, {"query:1:10", "curly quote"}));
}

TEST_F(DataFiles, InitPrintsAModelThatBuilds) {
  const Words files{
      Write("home-page.csv",
            "Id;First name;ZIP;2020;x;X;Score\n1;Ann;01234;1,5;a;b;85%\n2;NA;99999;NA;a;b;1\n"),
      Write("7.tsv", "1\tb\n2\tc\n"), Write("e.jsonl", "{\"a\": 1, \"b\": {}}\n{\"c\": \"x\"}\n")};
  const std::string model = RunMvdb({"init", files[0], files[1], files[2]}).out;
  EXPECT_THAT(
      model,
      HasSubstr(
          "uncertain HomePage(id: int, first_name: text, zip: text, \"2020\": float) [p = score]"));
  EXPECT_THAT(model, HasSubstr("table Table7(c1: int, c2: text)"));
  EXPECT_THAT(model, HasSubstr("table E(a: int, c: text)"));
  Build(model);
  EXPECT_EQ(Ask("Q(zip, n, c) :- HomePage(id, 'Ann', zip, n), Table7(id, c), E(id, _)"),
            (Answers{{R"("01234", 1.5, "b")", 0.85}}));
}

}  // namespace
}  // namespace mvdb::test
