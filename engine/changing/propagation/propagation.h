#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "engine/changing/propagation/live_model.h"
#include "storage/changes/editor.h"
#include "storage/texts/stored_texts.h"

namespace mvdb {

/// What a change has done to the rows of one relation or source.
struct RowChanges {
  /// The rows of one key of a choice.
  struct Choice {
    std::vector<Row> rows;
    bool needs_one = false;
  };

  std::vector<Row> added;
  std::vector<Row> removed;
  /// These stay, with another lineage or another weight.
  std::vector<Row> relinked;
  std::vector<Row> reweighed;
  /// For a choice: the old rows of the keys that were derived again, and what those keys are now.
  std::vector<Row> regrouped;
  std::vector<Choice> choices;

  std::size_t size() const {
    return added.size() + removed.size() + relinked.size() + reweighed.size();
  }
};

/// What the stages share while they bring all that is derived in line with changed sources.
///
/// A stage returns false if the change is one for a rebuild: it touches too much, or something that
/// only a build can work out. The sources are right even then, and all else is to be thrown away.
struct Propagation {
  LiveModel* model = nullptr;
  /// It is whole. `after` starts as a copy with other sources, and `editor` edits that.
  const Snapshot* before = nullptr;
  const Snapshot* after = nullptr;
  Editor* editor = nullptr;
  Pager* pager = nullptr;
  Texts* texts = nullptr;
  Budget* budget = nullptr;
  /// By the numbers of the catalog.
  std::vector<RowChanges> changes;
  /// Where a row of a source came from, for errors.
  std::function<Place(std::uint32_t table, Row row)> place_of;
  std::vector<std::string> warnings;
};

/// The first stage: derives again each group of rows that a changed row takes part in.
bool UpdateRelations(Propagation& work);

/// The second: compiles again each partition that a changed factor or weight touches.
bool UpdateIndex(Propagation& work);

}  // namespace mvdb
