#include <array>
#include <filesystem>
#include <string>
#include <vector>

#include "tests/support/process.h"

namespace mvdb::test {
namespace {

class ImportDblp : public testing::Test, protected Workspace {
 protected:
  Outcome Import(const std::string& doctype, const std::string& records) const {
    Write(
        "dblp.dtd",
        R"(<!ENTITY % field "author|title"><!ELEMENT article (%field;)*><!ENTITY uuml "&#252;">)");
    const std::string xml = "<?xml version='1.0' encoding='ISO-8859-1'?>\n<!DOCTYPE dblp " +
                            doctype + ">\n<dblp>" + records + "</dblp>";
    return RunMvdb({"import", "dblp",
                    Write("dblp.xml.gz", Process({"/usr/bin/env", "gzip"}, {}, xml).Wait().out),
                    "--out", Path("out")});
  }
};

TEST_F(ImportDblp, ResolvesEntitiesMarkupAndAliases) {
  ASSERT_EQ(
      Import("SYSTEM 'elsewhere/dblp.dtd'",
             "<article key='a'><author>J. M&uuml;ster</author><author>Ren\xe9 B</author><title>On "
             "<i>k</i><sub>2</sub>,\n \"fast\"</title><year>2001</year></article>"
             "<www key='homepages/1'><author>Jo M&uuml;ster</author><author>J. "
             "M&uuml;ster</author><title>Home Page</title>"
             "<url>https://orcid.org/0</url><url>https://u.example/~jo</url></www>"
             "<book key='b'><editor>E</editor><author>Jo "
             "M&uuml;ster</author><title>B</title><year>?</year></book>")
          .status,
      0);
  EXPECT_EQ(ReadFile(Path("out/author.csv")), "aid,name\n1,René B\n2,Jo Müster\n");
  EXPECT_EQ(ReadFile(Path("out/pub.csv")),
            "pid,title,year\n1,\"On k2, \"\"fast\"\"\",2001\n2,B,\n");
  EXPECT_EQ(ReadFile(Path("out/wrote.csv")), "aid,pid\n2,1\n1,1\n2,2\n");
  EXPECT_EQ(ReadFile(Path("out/homepage.csv")), "aid,url\n2,https://u.example/~jo\n");
  const std::string model = MVDB_SOURCE_DIR "/examples/dblp/dblp.mv";
  EXPECT_EQ(RunMvdb({"run", model, "Q(y) :- FirstPub(2, y)", "--data", Path("out")}).out,
            "y,probability\n2001,1.0\n");
}

TEST_F(ImportDblp, ReadsNoOtherEntityAndLeavesNoPartialFile) {
  const std::string other = Write("other.txt", "private");
  const std::vector<std::array<std::string, 3>> faults{
      {"SYSTEM 'dblp.dtd' [<!ENTITY x SYSTEM '" + other + "'>]", "&x;", "is external"},
      {"[<!ENTITY % x SYSTEM 'dblp.dtd'> %x;]", "", "is external"},
      {"SYSTEM '" + other + "'", "", "not a .dtd"},
      {"SYSTEM 'old.dtd'", "", "must lie beside"},
      {"SYSTEM 'dblp.dtd'", "&ouml;", ".gz:3:23: the DTD has no entity 'ouml'"},
      {"SYSTEM 'dblp.dtd'", "<i>", "mismatched tag"}};
  for (const auto& [doctype, title, cause] : faults) {
    const Outcome outcome = Import(doctype, "<article><title>" + title + "</title></article>");
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_TRUE(std::filesystem::is_empty(Path("out")));
  }
}

}  // namespace
}  // namespace mvdb::test
