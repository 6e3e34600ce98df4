#pragma once

#include <span>
#include <vector>

#include "storage/columns/relation.h"

namespace mvdb::sql {

/// What a statement can read: the model's relations, and after them the stored rows of its sources.
struct StoredRelations {
  std::span<const Relation> all;
  std::size_t model_count = 0;

  std::span<const Relation> model() const { return all.first(model_count); }

  /// The sources of one of the model's relations.
  std::vector<const Relation*> SourcesOf(const Relation& relation) const {
    std::vector<const Relation*> sources;
    for (const Relation& source : all.subspan(model_count)) {
      if (source.owner() == relation.name && !source.is_retired) sources.push_back(&source);
    }
    return sources;
  }
};

/// The columns of `cluster.R`.
inline std::vector<Column> ClusterColumnsOf(const Relation& clustering) {
  return {{"record", clustering.columns[0].type}, {"first", clustering.columns[0].type}};
}

}  // namespace mvdb::sql
