#pragma once

#include <gmock/gmock.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "mvdb/mvdb.h"

namespace mvdb::test {

using testing::HasSubstr;

/// Answers by their values as the language spells them, such as `1, "a"`.
using Answers = std::map<std::string, double>;

/// A temporary folder with a model, its files and its database.
class Workspace {
 public:
  Workspace();
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace();

  std::string Path(const std::string& name) const { return folder_ / name; }
  std::string db() const { return Path("db"); }

  /// Returns the file's path.
  std::string Write(const std::string& name, const std::string& bytes) const;

  BuildReport Build(const std::string& model, const Settings& settings = {}) const;
  /// With a timeout that no test reaches, even under a sanitizer.
  Database Open(Settings settings = {}) const;
  Answers Ask(const std::string& query, const Settings& settings = {}) const;

 private:
  std::filesystem::path folder_;
};

std::string ReadFile(const std::filesystem::path& path);
Answers ToAnswers(const Result& result);

/// Values as the keys of Answers spell them.
std::string KeyOf(const std::vector<Value>& values);

/// Keeps each world as a set of tuples such as `R(1, 2)`.
struct WorldCollector final : WorldSink {
  void Begin(const WorldHeading& begun) override { heading = begun; }
  void BeginWorld(std::uint64_t /*world*/) override { worlds.emplace_back(); }
  void BeginTable(std::size_t place) override { table = heading.tables[place].name; }
  void Add(const std::vector<Value>& tuple) override {
    worlds.back().insert(ToLiteral(table, tuple));
  }

  WorldHeading heading;
  std::string table;
  std::vector<std::set<std::string>> worlds;
};

/// The same answers, to a relative error of 1e-9.
testing::AssertionResult Near(const Answers& got, const Answers& want);

/// `work` throws an Error with this code, whose report holds each of `words`.
testing::AssertionResult Fails(const std::function<void()>& work, ErrorCode code,
                               const std::vector<std::string>& words);

}  // namespace mvdb::test
