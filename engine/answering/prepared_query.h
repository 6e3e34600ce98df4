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
#include "storage/changes/snapshot.h"

namespace mvdb {

/// A query checked against a model. It holds no data and no result.
struct PreparedQuery {
  Program program;
  /// The plan of the answer, when that is one rule over the model's relations alone.
  std::optional<Plan> plan;
  std::vector<std::string> warnings;
  /// Set if its warnings depend on the rows, and so hold for this version alone.
  std::optional<std::uint64_t> version;
};

/// The heading of a program's answers from a snapshot.
Heading HeadingOf(const Program& program, const Snapshot& snapshot);
/// The relation of those answers. Throws if it has none.
const DefinedRelation& AnswerOf(const Program& program);

/// It stays the same until there is a new generation or some relation has about doubled. Plans stay
/// good for as long.
std::pair<std::uint64_t, std::uint64_t> SizeClassOf(const Snapshot& snapshot);

/// Checks and plans query text for one snapshot, and remembers the outcome by the text and its
/// parameters' types. Safe to share among threads.
class QueryPreparer {
 public:
  struct Plans;

  /// `settings` must outlive this object. It shares the plans of an earlier one if they still suit.
  QueryPreparer(std::shared_ptr<const Snapshot> snapshot, const Settings& settings,
                std::shared_ptr<Plans> earlier = nullptr);

  const std::shared_ptr<Plans>& plans() const { return plans_; }
  const Snapshot& snapshot() const { return *snapshot_; }
  const Settings& settings() const { return *settings_; }
  Catalog catalog() const { return catalog_; }

  /// Unless it `will_run`, its parameters need no values.
  std::shared_ptr<const PreparedQuery> Prepare(const Request& request, bool will_run = true) const;

 private:
  std::shared_ptr<const PreparedQuery> PrepareAnew(const Request& request, bool will_run) const;
  Program Check(const Request& request, bool will_run) const;
  bool HasKey(const Relation& relation, std::span<const std::uint32_t> columns) const;

  std::shared_ptr<const Snapshot> snapshot_;
  const Settings* settings_;
  /// The model's relations, and then its sources.
  std::vector<const Relation*> catalog_;
  /// The same as one list, which only SQL needs.
  mutable std::vector<Relation> with_sources_;
  mutable std::once_flag has_sources_;
  mutable std::mutex mutex_;
  std::shared_ptr<Plans> plans_;
  mutable std::map<std::pair<const Relation*, std::vector<std::uint32_t>>, bool> keys_;
};

}  // namespace mvdb
