#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "mvdb/request.h"
#include "mvdb/settings.h"
#include "query/plan/plan.h"
#include "storage/generations/generation.h"

namespace mvdb {

/// A query checked against one generation. It holds no data and no result.
struct PreparedQuery {
  Program program;
  /// The stored relations that its atoms may read, by number.
  Catalog catalog;
  /// The plan of the answer, when that is one rule over the model's relations alone.
  std::optional<Plan> plan;
  std::vector<std::string> warnings;
};

/// Checks and plans query text, and remembers the outcome by the text and its parameters' types.
/// Safe to share among threads.
class QueryPreparer {
 public:
  /// Both must outlive this object.
  QueryPreparer(const Generation& generation, const Settings& settings);

  std::shared_ptr<const PreparedQuery> Prepare(const Request& request) const;

 private:
  std::shared_ptr<const PreparedQuery> PrepareAnew(const Request& request) const;
  Program Check(const Request& request) const;
  bool HasKey(const Relation& relation, std::span<const std::uint32_t> columns) const;

  const Generation* generation_;
  const Settings* settings_;
  /// The model's relations, and then its sources.
  std::vector<const Relation*> catalog_;
  /// The same as one list, which only SQL needs.
  mutable std::vector<Relation> with_sources_;
  mutable std::once_flag has_sources_;
  mutable std::mutex mutex_;
  mutable boost::unordered_flat_map<std::string, std::shared_ptr<const PreparedQuery>,
                                    std::hash<std::string>>
      prepared_;
  mutable std::map<std::pair<const Relation*, std::vector<std::uint32_t>>, bool> keys_;
};

}  // namespace mvdb
