#pragma once

#include <functional>
#include <vector>

#include "engine/answering/query_execution.h"
#include "mvdb/status.h"

namespace mvdb {

/// The rows that a query returns in single worlds. The execution is for Purpose::kWorlds.
class WorldAnswers {
 public:
  explicit WorldAnswers(QueryExecution& execution);

  RelationInfo Describe() const;
  void List(const World& world, const std::function<void(const std::vector<Value>&)>& add);

 private:
  QueryExecution* execution_;
  /// The helpers that differ from world to world.
  std::vector<Stratum> strata_;
};

}  // namespace mvdb
