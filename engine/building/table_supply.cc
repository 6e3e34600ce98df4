#include "engine/building/table_supply.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/text.h"

namespace mvdb {
namespace {

/// `R` for a relation's first source, `R#2` for its second.
std::string SourceName(const DefinedRelation& relation, const Rule& rule) {
  const auto earlier = std::count_if(relation.rules.data(), &rule,
                                     [](const Rule& r) { return r.source.has_value(); });
  return relation.schema.name + (earlier == 0 ? "" : "#" + std::to_string(earlier + 1));
}

bool IsItsOwnSource(const DefinedRelation& relation) {
  return relation.rules.size() == 1 && relation.rules[0].source && !relation.rules[0].weight;
}

const Column* FindColumn(const Relation& stored, const WantedColumn& wanted) {
  const auto found = std::ranges::find_if(stored.columns, [&](const Column& column) {
    return AsciiLower(column.name) == AsciiLower(wanted.name) &&
           (column.type == wanted.type ||
            (column.type == Type::kInt && wanted.type == Type::kFloat));
  });
  return found == stored.columns.end() ? nullptr : &*found;
}

std::vector<WantedColumn> AllColumns(const Relation& stored) {
  std::vector<WantedColumn> columns;
  columns.reserve(stored.columns.size());
  for (const Column& column : stored.columns) columns.push_back({column.name, column.type});
  return columns;
}

}  // namespace

TableSupply::TableSupply(const Program& program, const RebuildOptions& options,
                         std::filesystem::path folder, const Generation* previous,
                         Dictionary& dictionary, const ReadContext& context)
    : program_(&program),
      options_(&options),
      previous_(previous),
      dictionary_(&dictionary),
      context_(context),
      files_(std::move(folder), options.postgres) {
  std::vector<std::string> names;
  for (const DefinedRelation& relation : program.relations) {
    for (const Rule& rule : relation.rules) {
      if (rule.source) names.push_back(SourceName(relation, rule));
    }
  }
  for (const auto& [name, path] : options.tables) {
    if (std::ranges::find(names, name) != names.end()) continue;
    throw Error(ErrorCode::kUnknownName, "the model reads no table " + Quoted(name) +
                                             " from a source" + DidYouMean(name, names));
  }
}

LoadedTable TableSupply::Load(const DefinedRelation& relation, const Rule& rule) {
  const std::string name = SourceName(relation, rule);
  const Relation* stored =
      options_->tables.contains(name) ? nullptr : FindStored(name, rule.source_columns);
  LoadedTable table = stored != nullptr ? Copy(*stored, rule.source_columns) : Read(name, rule);
  // A stored table with columns that this model leaves out is carried over whole, at the end.
  const bool is_narrowed =
      stored != nullptr && !std::ranges::equal(stored->columns, rule.source_columns,
                                               [](const Column& a, const WantedColumn& b) {
                                                 return a.name == b.name && a.type == b.type;
                                               });
  if (is_narrowed) return table;
  if (IsItsOwnSource(relation)) {
    sources_.push_back({.name = name});
  } else {
    Keep(name, rule.source_columns, table);
  }
  return table;
}

void TableSupply::Finished(const DefinedRelation& definition, const Relation& relation) {
  if (!IsItsOwnSource(definition) || sources_.empty() || sources_.back().name != relation.name)
    return;
  sources_.back().rows = relation.rows;
  for (const Column& column : relation.columns)
    sources_.back().columns.push_back({column.name, column.type, column.values});
}

std::vector<Relation> TableSupply::TakeSources() {
  if (previous_ == nullptr) return std::move(sources_);
  for (const Relation& stored : previous_->manifest().sources) {
    if (std::ranges::find(sources_, stored.name, &Relation::name) != sources_.end()) continue;
    const std::vector<WantedColumn> columns = AllColumns(stored);
    Keep(stored.name, columns, Copy(stored, columns));
  }
  return std::move(sources_);
}

const Relation* TableSupply::FindStored(const std::string& name,
                                        std::span<const WantedColumn> columns) const {
  if (previous_ == nullptr) return nullptr;
  const std::vector<Relation>& sources = previous_->manifest().sources;
  const auto stored = std::ranges::find(sources, name, &Relation::name);
  if (stored == sources.end()) return nullptr;
  for (const WantedColumn& column : columns) {
    if (FindColumn(*stored, column) != nullptr) continue;
    throw Error(
        ErrorCode::kUsage,
        fmt::format(
            "the stored table {0} has no {1} column '{2}'; replace it with --table {0}=FILE", name,
            Name(column.type), column.name));
  }
  return &*stored;
}

LoadedTable TableSupply::Copy(const Relation& stored, std::span<const WantedColumn> columns) {
  const Progress progress("copy " + stored.name, "row");
  LoadedTable table{.rows = stored.rows, .parts = {{0, "the stored table " + stored.name}}};
  table.lines.resize(table.rows);
  std::iota(table.lines.begin(), table.lines.end(), 1);
  for (const WantedColumn& wanted : columns) {
    context_.budget->Poll();
    StoredData data(*previous_, *context_.budget);
    const Column& column = *FindColumn(stored, wanted);
    ArrayReader cells(column.values, &data.pager);
    std::vector<Datum>& values = table.columns.emplace_back(table.rows);
    for (std::size_t row = 0; row < table.rows; ++row) {
      Datum value = cells[row];
      if (value != kMissing && column.type == Type::kText)
        value = dictionary_->Intern(data.texts.Text(value));
      if (value != kMissing && column.type != wanted.type)
        value = FromDouble(static_cast<double>(value));
      values[row] = value;
    }
  }
  progress.Finish(table.rows);
  return table;
}

LoadedTable TableSupply::Read(const std::string& name, const Rule& rule) {
  Source source = rule.source.value_or(Source{});
  if (const auto replacement = options_->tables.find(name); replacement != options_->tables.end()) {
    source.kind = SourceKind::kFile;
    source.path = std::filesystem::absolute(replacement->second);
  }
  TableLoader loader(name, rule.source_columns, *dictionary_, context_);
  try {
    files_.Read(source, loader);
  } catch (const Error& error) {
    if (!error.place().file.empty() || error.code() == ErrorCode::kCancelled) throw;
    throw program_->source.ErrorAt(rule.at, error.code(), error.cause());
  }
  return loader.Finish();
}

void TableSupply::Keep(const std::string& name, std::span<const WantedColumn> columns,
                       const LoadedTable& table) {
  Relation& source = sources_.emplace_back(Relation{.name = name, .rows = table.rows});
  for (std::size_t i = 0; i < columns.size(); ++i) {
    source.columns.push_back({columns[i].name, columns[i].type, Array::Of(table.columns[i])});
  }
}

}  // namespace mvdb
