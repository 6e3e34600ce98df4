#include "tests/support/workspace.h"

#include <unistd.h>

#include <cmath>
#include <fstream>

#include "base/file.h"

namespace mvdb::test {

Workspace::Workspace() {
  // Thousands of builds would spend their time syncing a real disk.
  std::string name = access("/dev/shm", W_OK) == 0 ? "/dev/shm/mvdb-XXXXXX" : "/tmp/mvdb-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) ThrowSystemError("create " + name);
  folder_ = name;
}

Workspace::~Workspace() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

std::string Workspace::Write(const std::string& name, const std::string& bytes) const {
  std::ofstream(Path(name), std::ios::binary) << bytes;
  return Path(name);
}

BuildReport Workspace::Build(const std::string& model, const Settings& settings) const {
  return build(Write("model.mv", model), db(), {settings});
}

Database Workspace::Open(Settings settings) const {
  settings.query_timeout_ms = 600'000;
  return Database(db(), settings);
}

Answers Workspace::Ask(const std::string& query, const Settings& settings) const {
  return ToAnswers(Database(db(), settings).Query({query}));
}

std::string ReadFile(const std::filesystem::path& path) {
  return File::Open(path).ReadAll();
}

std::string KeyOf(const std::vector<Value>& values) {
  const std::string tuple = ToLiteral("", values);
  return tuple.substr(1, tuple.size() - 2);
}

Answers ToAnswers(const Result& result) {
  Answers answers;
  for (const Answer& answer : result.answers) {
    EXPECT_TRUE(answers.emplace(KeyOf(answer.values), answer.probability).second)
        << KeyOf(answer.values) << " is repeated";
  }
  return answers;
}

testing::AssertionResult Near(const Answers& got, const Answers& want) {
  const auto same = [](const auto& a, const auto& b) {
    return a.first == b.first && a.second <= 1 && std::abs(a.second - b.second) <= 1e-9 * b.second;
  };
  if (std::equal(got.begin(), got.end(), want.begin(), want.end(), same))
    return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << "got " << testing::PrintToString(got) << ", want " << testing::PrintToString(want);
}

testing::AssertionResult Fails(const std::function<void()>& work, ErrorCode code,
                               const std::vector<std::string>& words) {
  try {
    work();
  } catch (const Error& error) {
    const std::string report = error.what();
    for (const std::string& word : words) {
      if (report.find(word) == std::string::npos)
        return testing::AssertionFailure() << "no '" << word << "' in: " << report;
    }
    if (error.code() == code) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "code " << Name(error.code()) << ": " << report;
  }
  return testing::AssertionFailure() << "no error";
}

}  // namespace mvdb::test
