// Runs each `.cases` file of this folder against the command. docs/internals/development.md has the
// format.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <sstream>

#include "base/text/text.h"
#include "storage/sources/json/json.h"
#include "tests/support/process.h"

namespace mvdb::test {
namespace {

/// A line `-- kind argument`, and the text under it. A line `== name` has the kind "==".
struct Block {
  std::size_t line = 0;
  std::string kind;
  std::string argument;
  std::string text;
};

Words LinesOf(const std::string& text) {
  Words lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

std::vector<Block> ReadBlocks(const std::filesystem::path& path) {
  std::vector<Block> blocks;
  std::size_t number = 0;
  for (const std::string& line : LinesOf(ReadFile(path))) {
    ++number;
    if (line.starts_with("== ")) {
      blocks.push_back({number, "==", line.substr(3)});
    } else if (line.starts_with("-- ")) {
      const std::size_t space = std::min(line.find(' ', 3), line.size());
      blocks.push_back({number, line.substr(3, space - 3), std::string(Trim(line.substr(space)))});
    } else if (!blocks.empty()) {
      blocks.back().text += line + "\n";
    }
  }
  return blocks;
}

const Json* Member(const Json& object, const std::string& key) {
  const auto found = std::ranges::find(object.children, key, &Json::key);
  return found == object.children.end() ? nullptr : &*found;
}

/// Floats agree to nine digits, and 2 is 2.0.
std::string Spell(std::span<const Json> values) {
  std::string key;
  for (const Json& value : values) {
    const bool is_float =
        value.kind == Json::Kind::kNumber && value.text.find_first_of(".eE") != std::string::npos;
    if (value.kind == Json::Kind::kString) key += '"';
    key +=
        (is_float ? fmt::format("{:.9g}", std::strtod(value.text.c_str(), nullptr)) : value.text) +
        ", ";
  }
  return key;
}

double NumberOf(const Json& number) {
  return std::strtod(number.text.c_str(), nullptr);
}

/// Carries out the blocks of one case in turn.
class Case {
 public:
  void Take(const Block& block) {
    if (block.kind == "file") {
      files_.Write(block.argument, block.text);
    } else if (block.kind == "flags") {
      std::istringstream words(block.argument);
      flags_.assign(std::istream_iterator<std::string>(words), {});
    } else if (block.kind == "model") {
      built_ = last_ = Call({"build", files_.Write("model.mv", block.text), files_.db()});
    } else if (block.kind == "query") {
      ASSERT_EQ(built_.status, 0) << built_.err;
      last_ = Call({"query", files_.db(), "-", "--format", "json"}, block.text);
    } else if (block.kind == "answers" || block.kind == "near") {
      ExpectAnswers(block);
    } else if (block.kind == "rows") {
      ExpectRows(block);
    } else if (block.kind == "quiet") {
      ExpectMessage(block, 0);
      EXPECT_THAT(last_.err, testing::Not(HasSubstr("warning")));
    } else {
      const std::map<std::string, int> statuses{{"warning", 0}, {"error", 2}, {"refusal", 3}};
      ASSERT_TRUE(statuses.contains(block.kind)) << "unknown block " << block.kind;
      ExpectMessage(block, statuses.at(block.kind));
    }
  }

 private:
  Outcome Call(Words words, const std::string& input = {}) const {
    words.insert(words.end(), flags_.begin(), flags_.end());
    return RunMvdb(words, {}, input);
  }

  void ExpectMessage(const Block& block, int status) const {
    EXPECT_EQ(last_.status, status) << last_.err;
    for (const std::string& words : LinesOf(block.text))
      EXPECT_THAT(AsciiLower(last_.err), HasSubstr(AsciiLower(words)));
  }

  void ExpectRows(const Block& block) const {
    ASSERT_EQ(last_.status, 0) << last_.err;
    Words want;
    for (const std::string& line : LinesOf(block.text)) {
      if (!Trim(line).empty()) want.push_back(Spell(ParseJson(line, 4).children));
    }
    const Json reply = ParseJson(last_.out, 8);
    Words got;
    for (const Json& answer : Member(reply, "answers")->children)
      got.push_back(Spell(Member(answer, "values")->children));
    EXPECT_NE(Member(reply, "certain"), nullptr);
    EXPECT_EQ(got, want);
  }

  void ExpectAnswers(const Block& block) const {
    ASSERT_EQ(last_.status, 0) << last_.err;
    Answers want;
    for (const std::string& line : LinesOf(block.text)) {
      if (Trim(line).empty()) continue;
      const std::vector<Json> row = ParseJson(line, 4).children;
      want[Spell(std::span(row).first(row.size() - 1))] = NumberOf(row.back());
    }
    const Json reply = ParseJson(last_.out, 8);
    Answers got;
    for (const Json& answer : Member(reply, "answers")->children) {
      EXPECT_TRUE(got.emplace(Spell(Member(answer, "values")->children),
                              NumberOf(*Member(answer, "probability")))
                      .second)
          << "a repeated answer";
    }
    if (block.kind == "answers") {
      EXPECT_EQ(Member(reply, "exact")->text, "true");
      EXPECT_TRUE(Near(got, want));
      return;
    }
    for (const auto& [values, p] : want)
      EXPECT_NEAR(got[values], p, std::stod(block.argument)) << values;
  }

  Workspace files_;
  Words flags_;
  Outcome built_;
  Outcome last_;
};

constexpr std::string_view kFolder = MVDB_SOURCE_DIR "/tests/cases";

Words CaseFiles() {
  Words names;
  for (const auto& entry : std::filesystem::directory_iterator(kFolder)) {
    if (entry.path().extension() == ".cases") names.push_back(entry.path().stem());
  }
  std::ranges::sort(names);
  return names;
}

class Cases : public testing::TestWithParam<std::string> {};

TEST_P(Cases, Hold) {
  const std::string path = fmt::format("{}/{}.cases", kFolder, GetParam());
  const std::vector<Block> blocks = ReadBlocks(path);
  ASSERT_TRUE(!blocks.empty() && blocks[0].kind == "==");
  std::optional<Case> current;
  std::string name;
  for (const Block& block : blocks) {
    if (block.kind == "==") {
      current.emplace();
      name = block.argument;
      continue;
    }
    const testing::ScopedTrace trace(path.c_str(), static_cast<int>(block.line), name);
    current->Take(block);
  }
}

INSTANTIATE_TEST_SUITE_P(Files, Cases, testing::ValuesIn(CaseFiles()),
                         [](const auto& file) { return file.param; });

}  // namespace
}  // namespace mvdb::test
