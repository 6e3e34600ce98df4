#pragma once

#include <map>
#include <memory>
#include <vector>

#include "base/running/budget.h"
#include "mvdb/settings.h"
#include "query/changes/delta_rule.h"
#include "query/changes/group_keys.h"
#include "query/structure/tuple_order.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// A stored model, with what one change works out that the next can use again. For one thread at a
/// time.
class LiveModel {
 public:
  /// It takes the settings that shaped the build from the manifest, and the others from `settings`.
  LiveModel(const Manifest& manifest, const Settings& settings);
  LiveModel(const LiveModel&) = delete;
  LiveModel& operator=(const LiveModel&) = delete;

  const Program& program() const { return program_; }
  const Settings& settings() const { return settings_; }
  const Budget::Limits& limits() const { return limits_; }
  const std::shared_ptr<TupleOrder>& order() const { return order_; }

  /// The rules that have a source, in the order of the manifest's sources.
  std::span<const Rule* const> source_rules() const { return source_rules_; }
  /// The number of a rule's source in a snapshot's catalog.
  std::uint32_t TableOf(const Rule& rule) const { return tables_.at(&rule); }

  const GroupKeys& GroupsOf(std::size_t stratum) const { return groups_[stratum]; }

  /// `rule` is one of the stratum's first relation.
  const DeltaRule& DeltaOf(std::size_t stratum, const Rule& rule, std::size_t atom,
                           Catalog catalog);

  /// Forgets the plans if they were made for relations of other sizes.
  void PlanFor(const Snapshot& snapshot);

 private:
  Settings settings_;
  Budget::Limits limits_;
  Program program_;
  std::shared_ptr<TupleOrder> order_;
  std::vector<const Rule*> source_rules_;
  std::map<const Rule*, std::uint32_t> tables_;
  std::vector<GroupKeys> groups_;
  std::pair<std::uint64_t, std::uint64_t> planned_for_;
  std::map<std::pair<const Rule*, std::size_t>, DeltaRule> deltas_;
};

}  // namespace mvdb
