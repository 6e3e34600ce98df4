#pragma once

#include "engine/answering/prepared_query.h"
#include "engine/changing/draft.h"
#include "mvdb/change.h"

namespace mvdb {

/// Prepares queries over a draft as it is now, and keeps their plans for later drafts.
class DraftQueries {
 public:
  /// `settings` must outlive this object.
  explicit DraftQueries(const Settings& settings) : settings_(&settings) {}

  /// Settles the draft first, unless the query reads only its sources.
  std::unique_ptr<QueryPreparer> PrepareFor(const Request& request, Draft& draft, Budget& budget);

  const Settings& settings() const { return *settings_; }

 private:
  const Settings* settings_;
  std::shared_ptr<QueryPreparer::Plans> plans_;
};

/// Edits the sources of a draft as a change asks, and adds to the counts of `report`.
void ApplyChange(const Change& change, Draft& draft, DraftQueries& queries, Budget& budget,
                 ChangeReport& report);

}  // namespace mvdb
