#pragma once

#include <vector>
#include "mvdb/request.h"
#include "mvdb/world.h"
#include "python/native/calls.h"

namespace mvdb {

// Results by columns, as `mvdb._results` takes them. A long column of numbers with none missing is
// an `array.array`, and any other a list.

py::dict ReplyOf(const Result& result);

class WorldColumns final : public WorldSink {
 public:
  void Begin(const WorldHeading& heading) override;
  void BeginWorld(std::uint64_t world) override { world_ = static_cast<std::int64_t>(world); }
  void BeginTable(std::size_t table) override { table_ = &tables_[table]; }
  void Add(const std::vector<Value>& tuple) override;

  py::dict Reply(const WorldSummary& summary) const;

 private:
  /// Numbers take 8 bytes each until the column meets anything else.
  using Cells = std::variant<std::vector<std::int64_t>, std::vector<double>, std::vector<Value>>;

  struct Table {
    std::vector<std::int64_t> worlds;
    std::vector<Cells> columns;
  };

  WorldHeading heading_;
  std::vector<Table> tables_;
  std::int64_t world_ = 0;
  Table* table_ = nullptr;
};

}  // namespace mvdb
