#include "storage/changes/snapshot.h"

#include <utility>

namespace mvdb {

Snapshot::Snapshot(std::shared_ptr<const Generation> generation)
    : generation_(std::move(generation)),
      manifest_(generation_->manifest()),
      variables_(manifest_.relations, &manifest_.added_variables),
      version_(manifest_.history.version) {}

Snapshot::Snapshot(const Snapshot& other, std::shared_ptr<const Generation> generation)
    : generation_(std::move(generation)),
      manifest_(other.manifest_),
      variables_(manifest_.relations, &manifest_.added_variables),
      records_(other.records_),
      version_(other.version_),
      delta_(other.delta_) {}

std::vector<const Relation*> Snapshot::Catalog() const {
  std::vector<const Relation*> catalog;
  catalog.reserve(manifest_.relations.size() + manifest_.sources.size());
  for (const Relation& relation : manifest_.relations) catalog.push_back(&relation);
  for (const Relation& source : manifest_.sources) catalog.push_back(&source);
  return catalog;
}

std::shared_ptr<const Record> Snapshot::Fetch(const RecordKey& key) const {
  if (key.family >= Family::kIntraBdd) {
    if (const auto* record = records_.Find(HashDatum(0, static_cast<Datum>(key.Packed()))))
      return *record;
  }
  return generation_->Fetch(key);
}

}  // namespace mvdb
