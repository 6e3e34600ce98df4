#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace mvdb {

/// Reads lines from a terminal with libedit: editing, history, and completion on Tab.
class LineEditor {
 public:
  /// An empty `history_file` keeps no history between runs. `words` are those to complete.
  LineEditor(std::filesystem::path history_file, std::vector<std::string> words);
  ~LineEditor();

  enum class Outcome : std::uint8_t { kLine, kInterrupted, kEnd };
  Outcome Read(const std::string& prompt, std::string& line);
  void Remember(const std::string& entry);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mvdb
