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

  /// The model's relations, by number.
  Catalog catalog() const { return catalog_; }

 private:
  std::shared_ptr<const PreparedQuery> PrepareAnew(const Request& request) const;
  bool HasKey(const Relation& relation, std::span<const std::uint32_t> columns) const;

  const Generation* generation_;
  const Settings* settings_;
  std::vector<const Relation*> catalog_;
  mutable std::mutex mutex_;
  mutable boost::unordered_flat_map<std::string, std::shared_ptr<const PreparedQuery>,
                                    std::hash<std::string>>
      prepared_;
  mutable std::map<std::pair<const Relation*, std::vector<std::uint32_t>>, bool> keys_;
};

}  // namespace mvdb
