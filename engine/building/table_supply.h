#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/answering/stored_data.h"
#include "mvdb/build.h"
#include "query/check/program.h"
#include "storage/sources/source_set.h"

namespace mvdb {

/// Supplies a build with the rows of its sources, from their files or from the generation that it
/// replaces, and keeps them for the next rebuild.
class TableSupply {
 public:
  /// `previous` is null unless this is a rebuild.
  TableSupply(const Program& program, const RebuildOptions& options, std::filesystem::path folder,
              const Generation* previous, Dictionary& dictionary, const ReadContext& context);

  LoadedTable Load(const DefinedRelation& relation, const Rule& rule);

  /// Tells of a finished relation. A table with a single source is its own copy of that source.
  void Finished(const DefinedRelation& definition, const Relation& relation);

  /// The sources to store, with those of the previous generation that this model does not read.
  std::vector<Relation> TakeSources();

 private:
  const Relation* FindStored(const std::string& name, std::span<const WantedColumn> columns) const;
  LoadedTable Copy(const Relation& stored, std::span<const WantedColumn> columns);
  LoadedTable Read(const std::string& name, const Rule& rule);
  void Keep(const std::string& name, std::span<const WantedColumn> columns,
            const LoadedTable& table);

  const Program* program_;
  const RebuildOptions* options_;
  const Generation* previous_;
  Dictionary* dictionary_;
  ReadContext context_;
  SourceSet files_;
  std::vector<Relation> sources_;
};

}  // namespace mvdb
