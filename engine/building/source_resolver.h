#pragma once

#include <future>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/answering/stored_data.h"
#include "mvdb/build.h"
#include "query/program/program.h"
#include "storage/sources/source_set.h"

namespace mvdb {

/// Supplies a build with the rows of its sources, from their files or from the generation that it
/// replaces, and keeps them for the next rebuild. Stored rows go only to a statement of the same
/// relation that names the same source.
class SourceResolver {
 public:
  /// `previous` is null unless this is a rebuild.
  SourceResolver(const Program& program, const RebuildOptions& options,
                 std::filesystem::path folder, const Snapshot* previous, Dictionary& dictionary,
                 const ReadContext& context);

  /// Called for each rule with a source, in the order of the program.
  LoadedTable Load(const DefinedRelation& relation, const Rule& rule);

  /// Starts to read the source that comes next, if it is that of `rule`. Until Load takes it,
  /// nothing else may use the dictionary.
  void ReadAhead(const Rule& rule);
  bool is_reading_ahead() const { return ahead_.valid(); }

  /// Whether the rule gets the rows that it got in the previous generation.
  bool IsUnchanged(const Rule& rule) const;
  /// In place of Load, for such a rule.
  void KeepUnchanged(const Rule& rule);
  /// Says that the dictionary continues the stored one. Sources may then keep their stored arrays.
  void ShareTexts() { shares_texts_ = true; }

  /// The sources to store, with those of the previous generation that this model does not read.
  std::vector<Relation> TakeSources(std::span<const Relation> relations);

 private:
  /// One statement's source.
  struct Input {
    /// `R` for a relation's first source, `R#2` for its second.
    std::string name;
    const Rule* rule = nullptr;
    /// Null if the source is to be read.
    const Relation* stored = nullptr;
  };

  /// What a later rebuild knows stored rows by.
  struct Label {
    std::string name;
    std::string origin;
    bool has_appended_rows = false;
    bool has_changed_rows = false;
    bool is_retired = false;
  };

  void RecoverOrigins();
  void MatchStored();
  void RequireOwnRowsStay() const;
  Label LabelOf(const Input& input) const;
  std::vector<std::size_t> StoredColumns(const Input& input) const;
  LoadedTable Copy(const Relation& stored, std::span<const std::size_t> places,
                   std::span<const WantedColumn> columns);
  Source SourceOf(const Input& input,
                  const std::map<std::string, std::filesystem::path>& files) const;
  LoadedTable Read(const Input& input);
  bool Appends(const Input& input) const;
  void Append(const Input& input, std::span<const WantedColumn> columns, LoadedTable& table);
  LoadedTable LoadWider(const Input& input);
  Relation& Add(const Label& label, Relation rows);
  void Keep(const Label& label, std::span<const WantedColumn> columns, const LoadedTable& table);
  void KeepWhole(const Label& label, const Relation& stored);

  const Program* program_;
  const RebuildOptions* options_;
  const Snapshot* previous_;
  Dictionary* dictionary_;
  ReadContext context_;
  SourceSet files_;
  std::vector<Input> inputs_;
  std::size_t loaded_ = 0;
  bool shares_texts_ = false;
  std::map<const Rule*, std::size_t> places_;
  std::vector<Relation> stored_;
  std::vector<Relation> sources_;
  std::future<LoadedTable> ahead_;
};

/// The place among the columns of a stored source of its rule's column at `place`, or their number.
std::size_t FindColumn(const Relation& stored, const Rule& rule, std::size_t place);

/// What options call the sources of a program.
std::set<std::string> SourceNames(const Program& program);

}  // namespace mvdb
