#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "mvdb/mvdb.h"

namespace mvdb {

/// Renders the most likely world, or samples, as one JSON document or as NDJSON.
class WorldWriter final : public WorldSink {
 public:
  /// `drain` is shown the text after the heading and then every so often, and may empty it.
  WorldWriter(bool as_lines, std::function<void(std::string&)> drain)
      : as_lines_(as_lines), drain_(std::move(drain)) {}

  void Begin(const WorldHeading& heading) override;
  void BeginWorld(std::uint64_t world) override;
  void BeginTable(std::size_t table) override;
  void Add(const std::vector<Value>& tuple) override;
  void Finish(const WorldSummary& summary);

  bool has_begun() const { return has_begun_; }
  /// What has not been drained.
  std::string& text() { return text_; }

 private:
  void Open(char bracket);
  void CloseTo(std::size_t depth);
  void Separate();
  void DrainIfDue();

  bool as_lines_;
  std::function<void(std::string&)> drain_;
  std::string text_;
  std::size_t drain_at_ = 0;
  bool has_begun_ = false;
  WorldHeading heading_;
  std::uint64_t world_ = 0;
  std::size_t table_ = 0;
  std::vector<Type> types_;
  /// The document's open brackets, by their closing ones, and whether the last has an element yet.
  std::string closers_;
  bool needs_comma_ = false;
};

}  // namespace mvdb
