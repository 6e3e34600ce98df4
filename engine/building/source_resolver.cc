#include "engine/building/source_resolver.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/log.h"
#include "base/running/work.h"
#include "base/text/text.h"
#include "engine/building/source_index.h"
#include "query/check/checker.h"
#include "storage/sources/frame_reader.h"

namespace mvdb {
namespace {

/// Calls `visit(name, rule)` for each rule with a source.
template <typename Visit>
void ForEachSource(const Program& program, Visit visit) {
  for (const DefinedRelation& relation : program.relations) {
    std::size_t count = 0;
    for (const Rule& rule : relation.rules) {
      if (!rule.source) continue;
      ++count;
      visit(relation.schema.name + (count == 1 ? "" : "#" + std::to_string(count)), rule);
    }
  }
}

std::string_view RelationOf(std::string_view name) {
  return name.substr(0, name.find('#'));
}

bool ComesFrom(const Relation& stored, const Source& source) {
  return stored.origin == CanonicalText(source);
}

/// Whether its arrays can go into the next generation as they are.
bool CanShare(const Relation& stored) {
  return stored.is_indexed && !stored.is_edited();
}

bool IsItsOwnSource(const DefinedRelation& relation) {
  return relation.rules.size() == 1 && relation.rules[0].source && !relation.rules[0].weight;
}

/// Their places, and their names and types.
std::pair<std::vector<std::size_t>, std::vector<WantedColumn>> AllColumns(const Relation& stored) {
  std::vector<std::size_t> places;
  std::vector<WantedColumn> columns;
  for (const Column& column : stored.columns) {
    places.push_back(places.size());
    columns.push_back({column.name, column.type});
  }
  return {places, columns};
}

bool HasColumns(const Relation& stored, const Rule& rule) {
  for (std::size_t place = 0; place < rule.source_columns.size(); ++place) {
    if (FindColumn(stored, rule, place) == stored.columns.size()) return false;
  }
  return true;
}

}  // namespace

SourceResolver::SourceResolver(const Program& program, const RebuildOptions& options,
                               std::filesystem::path folder, const Snapshot* previous,
                               Dictionary& dictionary, const ReadContext& context)
    : program_(&program),
      options_(&options),
      previous_(previous),
      dictionary_(&dictionary),
      context_(context),
      files_(std::move(folder), options.postgres) {
  std::vector<std::string> names;
  ForEachSource(program, [&](const std::string& name, const Rule& rule) {
    inputs_.push_back({name, &rule});
    places_.emplace(&rule, names.size());
    names.push_back(name);
  });
  const auto require = [&](const std::string& name) {
    if (std::ranges::find(names, name) != names.end()) return;
    throw Error(ErrorCode::kUnknownName, "the model reads no table " + Quoted(name) +
                                             " from a source" + DidYouMean(name, names));
  };
  for (const auto* files : {&options.tables, &options.append}) {
    for (const auto& [name, path] : *files) {
      require(name);
      if (path.empty()) throw Error(ErrorCode::kUsage, "the file for " + name + " has no name");
    }
  }
  for (const auto& [name, frame] : options.frames) require(name);
  std::ranges::for_each(options.keep, require);

  for (const auto& [name, frame] : options.append_frames) require(name);
  if (previous != nullptr) {
    stored_ = previous->manifest().sources;
    if (previous->generation().format_version() == 1) RecoverOrigins();
    MatchStored();
    RequireOwnRowsStay();
  }
  for (const Input& input : inputs_) {
    if (options.frames.contains(input.name)) continue;
    if (input.stored == nullptr) {
      files_.Expect(SourceOf(input, options.tables));
    } else if (!options.data.empty() && !options.keep.contains(input.name)) {
      Log(LogLevel::kWarn,
          "{0} keeps its stored rows, whatever --data holds; --table {0}=FILE replaces them",
          input.name);
    }
  }
}

/// Format 1 has them only in the model's text, and so not for tables that the model does not read.
void SourceResolver::RecoverOrigins() {
  ForEachSource(CheckStoredModel(previous_->manifest().model),
                [&](const std::string& name, const Rule& rule) {
                  const auto stored = std::ranges::find(stored_, name, &Relation::name);
                  if (stored != stored_.end()) stored->origin = CanonicalText(*rule.source);
                });
}

void SourceResolver::MatchStored() {
  for (Input& input : inputs_) {
    if (options_->tables.contains(input.name) || options_->frames.contains(input.name)) continue;
    const bool is_kept = options_->keep.contains(input.name);
    // Two statements may read different columns of one source.
    const auto merit = [&](const Relation& stored) {
      return std::pair(HasColumns(stored, *input.rule), stored.name == input.name);
    };
    for (const Relation& stored : stored_) {
      const bool fits = is_kept ? stored.name == input.name
                                : ComesFrom(stored, *input.rule->source) &&
                                      RelationOf(stored.name) == RelationOf(input.name);
      if (fits && (input.stored == nullptr || merit(stored) > merit(*input.stored)))
        input.stored = &stored;
    }
    if (is_kept && input.stored == nullptr)
      throw Error(ErrorCode::kUnknownName, "--keep: no table " + Quoted(input.name) + " is stored");
  }
}

LoadedTable SourceResolver::Load(const DefinedRelation& relation, const Rule& rule) {
  const Input& input = inputs_.at(loaded_++);
  if (input.rule != &rule) throw InternalError("sources are loaded out of order");
  const Relation* stored = input.stored;
  const auto is_same = [](const Column& a, const WantedColumn& b) {
    return a.name == b.name && a.type == b.type;
  };
  if (stored != nullptr && !std::ranges::equal(stored->columns, rule.source_columns, is_same))
    return LoadWider(input);
  LoadedTable table = stored != nullptr ? Copy(*stored, StoredColumns(input), rule.source_columns)
                                        : (ahead_.valid() ? ahead_.get() : Read(input));
  Append(input, rule.source_columns, table);
  if (IsItsOwnSource(relation)) {
    Add(LabelOf(input), {});
  } else {
    Keep(LabelOf(input), rule.source_columns, table);
  }
  return table;
}

/// The stored columns are not those of the rule. All are kept, since a later model may want them
/// again.
LoadedTable SourceResolver::LoadWider(const Input& input) {
  const std::vector<std::size_t> places = StoredColumns(input);
  const std::span<const WantedColumn> wanted = input.rule->source_columns;
  if (!Appends(input)) {
    KeepWhole(LabelOf(input), *input.stored);
    return Copy(*input.stored, places, wanted);
  }
  auto [all, columns] = AllColumns(*input.stored);
  for (std::size_t i = 0; i < places.size(); ++i) columns[places[i]].type = wanted[i].type;
  LoadedTable table = Copy(*input.stored, all, columns);
  Append(input, columns, table);
  Keep(LabelOf(input), columns, table);
  const Columns whole = std::exchange(table.columns, {});
  for (const std::size_t place : places) table.columns.push_back(whole[place]);
  return table;
}

void SourceResolver::ReadAhead(const Rule& rule) {
  if (context_.threads == 1 || loaded_ == inputs_.size() || inputs_[loaded_].rule != &rule ||
      inputs_[loaded_].stored != nullptr)
    return;
  ahead_ = std::async(std::launch::async, [this, &input = inputs_[loaded_]] {
    const BudgetScope scope(context_.budget);
    return Read(input);
  });
}

SourceResolver::Label SourceResolver::LabelOf(const Input& input) const {
  return {input.name, CanonicalText(*input.rule->source),
          Appends(input) || (input.stored != nullptr && input.stored->has_appended_rows),
          input.stored != nullptr && input.stored->has_changed_rows};
}

/// The database may hold their only copy.
void SourceResolver::RequireOwnRowsStay() const {
  for (const Relation& stored : stored_) {
    const auto reads = [&](const Input& input) { return input.stored == &stored; };
    const auto input = std::ranges::find(inputs_, stored.name, &Input::name);
    if (!(stored.has_appended_rows || stored.has_changed_rows) || input == inputs_.end() ||
        input->stored != nullptr || std::ranges::any_of(inputs_, reads) ||
        options_->tables.contains(stored.name) || options_->frames.contains(stored.name))
      continue;
    throw program_->source.ErrorAt(
        input->rule->at, ErrorCode::kUsage,
        fmt::format("{0} has a new source, which would replace {1}; "
                    "--keep {0} keeps all its stored rows, and --table {0}=FILE replaces them",
                    stored.name,
                    stored.has_changed_rows ? "the changes that were made to it"
                                            : "the rows that were appended to it"));
  }
}

bool SourceResolver::Appends(const Input& input) const {
  return options_->append.contains(input.name) || options_->append_frames.contains(input.name);
}

/// A file is read with the options of the rule's own source.
void SourceResolver::Append(const Input& input, std::span<const WantedColumn> columns,
                            LoadedTable& table) {
  if (!Appends(input)) return;
  TableLoader loader(input.name, columns, *dictionary_, context_);
  if (options_->append.contains(input.name)) files_.Read(SourceOf(input, options_->append), loader);
  if (const auto frame = options_->append_frames.find(input.name);
      frame != options_->append_frames.end())
    FrameReader(frame->second, "the frame for " + input.name).Read(loader);
  const LoadedTable more = loader.Finish();
  if (table.rows + more.rows >= std::numeric_limits<Row>::max())
    throw Error(ErrorCode::kLimit, "a table has at most 2^32 rows");
  for (const LoadedTable::Part& part : more.parts)
    table.parts.push_back({table.rows + part.first_row, part.name});
  for (std::size_t i = 0; i < columns.size(); ++i)
    table.columns[i].insert(table.columns[i].end(), more.columns[i].begin(), more.columns[i].end());
  table.lines.insert(table.lines.end(), more.lines.begin(), more.lines.end());
  table.rows += more.rows;
}

bool SourceResolver::IsUnchanged(const Rule& rule) const {
  const Input& input = inputs_[places_.at(&rule)];
  const auto has_name = [&](const Relation& stored) { return stored.name == input.name; };
  // Of the sources of one name, the first is the one that was read.
  return input.stored != nullptr && CanShare(*input.stored) &&
         input.stored == std::to_address(std::ranges::find_if(stored_, has_name)) &&
         !Appends(input);
}

void SourceResolver::KeepUnchanged(const Rule& rule) {
  const Input& input = inputs_.at(loaded_++);
  if (input.rule != &rule) throw InternalError("sources are loaded out of order");
  KeepWhole(LabelOf(input), *input.stored);
}

/// Stored rows go only when rows that were just read take their place.
std::vector<Relation> SourceResolver::TakeSources(std::span<const Relation> relations) {
  for (const Relation& stored : stored_) {
    const auto accounts_for = [&](const Input& input) {
      if (input.stored != nullptr) return input.stored == &stored;
      return input.name == stored.name || (RelationOf(input.name) == RelationOf(stored.name) &&
                                           ComesFrom(stored, *input.rule->source));
    };
    if (std::ranges::any_of(inputs_, accounts_for)) continue;
    if (stored.has_changed_rows && !stored.is_retired)
      Log(LogLevel::kWarn,
          "the model no longer reads {}, which has had changes; its rows stay stored under that "
          "name",
          stored.name);
    KeepWhole({stored.name, stored.origin, stored.has_appended_rows, stored.has_changed_rows, true},
              stored);
  }
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    if (sources_[i].is_indexed) continue;
    const auto owner = std::ranges::find(relations, sources_[i].owner(), &Relation::name);
    const bool is_only_rule =
        i < inputs_.size() &&
        program_->relations[static_cast<std::size_t>(owner - relations.begin())].rules.size() == 1;
    IndexSource(sources_[i], is_only_rule ? &*owner : nullptr, context_.threads);
  }
  return std::move(sources_);
}

std::vector<std::size_t> SourceResolver::StoredColumns(const Input& input) const {
  std::vector<std::size_t> places;
  for (const WantedColumn& column : input.rule->source_columns) {
    places.push_back(FindColumn(*input.stored, *input.rule, places.size()));
    if (places.back() < input.stored->columns.size()) continue;
    throw Error(
        ErrorCode::kUsage,
        fmt::format(
            "the stored table {0} has no {1} column '{2}'; replace it with --table {0}=FILE",
            input.name, Name(column.type), column.name));
  }
  return places;
}

LoadedTable SourceResolver::Copy(const Relation& stored, std::span<const std::size_t> places,
                                 std::span<const WantedColumn> columns) {
  const Progress progress("copy " + stored.name, "row");
  const std::vector<Row> rows = AllRowsOf(stored);
  const auto shared_texts =
      static_cast<Datum>(shares_texts_ ? previous_->manifest().dictionary.size : 0);
  LoadedTable table{.rows = rows.size(),
                    .parts = {{0, "the stored table " + stored.name}},
                    .merged_rows = stored.merged_rows};
  table.lines.resize(table.rows);
  std::iota(table.lines.begin(), table.lines.end(), 1);
  for (const WantedColumn& wanted : columns) {
    context_.budget->Poll();
    StoredData data(*previous_, *context_.budget);
    const Column& column = stored.columns[places[table.columns.size()]];
    ArrayReader cells(column.values, &data.pager);
    std::vector<Datum>& values = table.columns.emplace_back(table.rows);
    for (std::size_t row = 0; row < table.rows; ++row) {
      Datum value = cells[rows[row]];
      Tick();
      if (value != kMissing && column.type == Type::kText && value >= shared_texts)
        value = dictionary_->Intern(data.texts.Text(value));
      if (value != kMissing && column.type != wanted.type)
        value = FromDouble(static_cast<double>(value));
      values[row] = value;
    }
  }
  progress.Finish(table.rows);
  return table;
}

Source SourceResolver::SourceOf(const Input& input,
                                const std::map<std::string, std::filesystem::path>& files) const {
  Source source = *input.rule->source;
  if (const auto replacement = files.find(input.name); replacement != files.end()) {
    source.kind = SourceKind::kFile;
    source.path = std::filesystem::absolute(replacement->second);
  }
  return source;
}

LoadedTable SourceResolver::Read(const Input& input) {
  TableLoader loader(input.name, input.rule->source_columns, *dictionary_, context_);
  if (const auto frame = options_->frames.find(input.name); frame != options_->frames.end()) {
    FrameReader(frame->second, "the frame for " + input.name).Read(loader);
    return loader.Finish();
  }
  try {
    files_.Read(SourceOf(input, options_->tables), loader);
  } catch (const Error& error) {
    if (!error.place().file.empty() || error.code() == ErrorCode::kCancelled) throw;
    const bool has_other_rows = !options_->tables.contains(input.name) &&
                                std::ranges::count(stored_, input.name, &Relation::name) > 0;
    const std::string advice = fmt::format(
        "; the stored rows of {0} are not known to come from this source, and --keep {0} takes "
        "them all the same",
        input.name);
    throw program_->source.ErrorAt(input.rule->at, error.code(),
                                   error.cause() + (has_other_rows ? advice : ""));
  }
  return loader.Finish();
}

Relation& SourceResolver::Add(const Label& label, Relation rows) {
  rows.name = label.name;
  rows.origin = label.origin;
  rows.has_appended_rows = label.has_appended_rows;
  rows.has_changed_rows = label.has_changed_rows;
  rows.is_retired = label.is_retired;
  return sources_.emplace_back(std::move(rows));
}

void SourceResolver::KeepWhole(const Label& label, const Relation& stored) {
  if (shares_texts_ && CanShare(stored)) {
    Add(label, stored);
    return;
  }
  const auto [places, columns] = AllColumns(stored);
  Keep(label, columns, Copy(stored, places, columns));
}

void SourceResolver::Keep(const Label& label, std::span<const WantedColumn> columns,
                          const LoadedTable& table) {
  Relation& source = Add(label, {.rows = table.rows, .merged_rows = table.merged_rows});
  for (std::size_t i = 0; i < columns.size(); ++i) {
    source.columns.push_back({columns[i].name, columns[i].type, Array::Of(table.columns[i])});
  }
}

std::size_t FindColumn(const Relation& stored, const Rule& rule, std::size_t place) {
  const WantedColumn& wanted = rule.source_columns[place];
  for (std::size_t i = 0; i < stored.columns.size(); ++i) {
    const Column& column = stored.columns[i];
    const bool is_same = rule.source->options.header
                             ? AsciiLower(column.name) == AsciiLower(wanted.name)
                             : i == place;
    if (is_same &&
        (column.type == wanted.type || (column.type == Type::kInt && wanted.type == Type::kFloat)))
      return i;
  }
  return stored.columns.size();
}

std::set<std::string> SourceNames(const Program& program) {
  std::set<std::string> names;
  ForEachSource(program, [&](const std::string& name, const Rule&) { names.insert(name); });
  return names;
}

}  // namespace mvdb
