#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "query/expressions/context.h"

namespace mvdb {

/// A rule with its aggregates taken before some of its joins (eager aggregation; Yan and Larson,
/// 1995).
///
/// An atom over the head's variables alone cannot change an aggregate. If it also brings a variable
/// of its own, the other atoms are joined and counted again for each value of that. So they are
/// grouped first, for the keys that such atoms allow, and the atoms are joined to the groups.
class EarlyGroups {
 public:
  /// Evaluates the groups, if the rule has this form and a sample says that it saves matches.
  EarlyGroups(const Rule& rule, const EvalContext& context, Lineage& lineage);
  EarlyGroups(const EarlyGroups&) = delete;
  EarlyGroups& operator=(const EarlyGroups&) = delete;

  /// Together they give the rows of the original.
  const Rule& rule() const { return outer_ ? *outer_ : *original_; }
  const EvalContext& context() const { return context_; }

 private:
  bool Split();
  Atom KeysAllowedBy(const Atom& atom);
  void Group();
  /// Evaluates a certain rule, and returns the number of its relation.
  std::uint32_t Add(const Rule& rule);

  const Rule* original_;
  EvalContext context_;
  Lineage* lineage_;
  std::vector<const Relation*> catalog_;
  std::deque<Relation> relations_;
  /// The two parts of the body, and the slots that the first binds.
  Body early_;
  Body late_;
  SlotSet early_slots_;
  std::optional<Rule> outer_;
};

}  // namespace mvdb
