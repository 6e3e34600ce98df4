#include "engine/changing/source_rows.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "config/setting_table.h"
#include "engine/building/source_resolver.h"
#include "storage/sources/frame_reader.h"
#include "storage/sources/rows/column_match.h"
#include "storage/sources/source_set.h"
#include "storage/sources/survey.h"

namespace mvdb {
namespace {

const Relation& SourceNumbered(std::uint32_t table, const Draft& draft) {
  const Manifest& manifest = draft.snapshot()->manifest();
  return manifest.sources[table - manifest.relations.size()];
}

const Rule& RuleOfSource(std::uint32_t table, Draft& draft) {
  return *draft.model().source_rules()[table - draft.snapshot()->manifest().relations.size()];
}

/// `read(loader)` reads the rows.
TypedRows LoadTyped(std::uint32_t table, std::vector<std::uint32_t> columns, Draft& draft,
                    Budget& budget, const std::function<void(TableLoader&)>& read) {
  const Relation& source = SourceNumbered(table, draft);
  std::vector<WantedColumn> wanted;
  wanted.reserve(columns.size());
  for (const std::uint32_t column : columns)
    wanted.push_back({source.columns[column].name, source.columns[column].type});
  auto texts = std::make_unique<Dictionary>();
  const Settings& settings = draft.model().settings();
  TableLoader loader(source.name, wanted, *texts, {&settings, &budget, 1});
  read(loader);
  return {table, std::move(columns), loader.Finish(), std::move(texts)};
}

/// Which columns of a source some rows have, by the names that they come with.
class NamedColumns {
 public:
  NamedColumns(std::vector<std::string> names, const Relation& source)
      : names_(std::move(names)), source_(&source) {
    for (std::uint32_t column = 0; column < source.columns.size(); ++column) {
      const std::string& name = source.columns[column].name;
      const auto exact = static_cast<std::size_t>(std::ranges::find(names_, name) - names_.begin());
      const std::size_t field = exact < names_.size() ? exact : FindField(names_, name);
      if (field == kNoField) continue;
      columns.push_back(column);
      fields.push_back(field);
    }
  }

  bool has_all() const { return columns.size() == source_->columns.size(); }
  bool are_all_known() const { return fields.size() == names_.size(); }

  [[noreturn]] void ThrowUnknown(const Place& place) const {
    std::size_t field = 0;
    while (std::ranges::count(fields, field) > 0) ++field;
    std::vector<std::string> known;
    known.reserve(source_->columns.size());
    for (const Column& column : source_->columns) known.push_back(column.name);
    const std::string name = Sanitized(names_[field]);
    throw Error(
        ErrorCode::kUnknownName,
        fmt::format("the source of {} has no column {}{}; its columns are {}", source_->name,
                    Quoted(name), DidYouMean(name, known), fmt::join(known, ", ")),
        place);
  }

  /// The source may keep other columns, which an earlier model read.
  void RequireThoseOf(const Rule& rule, const Place& place) const {
    for (std::size_t i = 0; i < rule.source_columns.size(); ++i) {
      if (std::ranges::count(columns, FindColumn(*source_, rule, i)) > 0) continue;
      throw Error(
          ErrorCode::kData,
          fmt::format("a new row of {} needs the column {}; null stands for a missing value",
                      source_->name, Quoted(rule.source_columns[i].name)),
          place);
    }
  }

  std::vector<std::uint32_t> columns;
  /// The place of each among the names.
  std::vector<std::size_t> fields;

 private:
  std::vector<std::string> names_;
  const Relation* source_;
};

/// Rows that have the same names, and what is needed to read them.
struct Run {
  std::vector<std::string> names;
  Place place;
  /// Whether it is a file or a frame, which may have columns that no model reads.
  bool is_table = true;
  std::function<TypedRows(std::uint32_t table, const NamedColumns&)> read;
};

void ForEachRunOfRows(const std::vector<NamedRow>& rows, const std::string& label, Draft& draft,
                      Budget& budget, const std::function<void(const Run&)>& visit) {
  const auto have_same_names = [&](std::size_t a, std::size_t b) {
    return std::ranges::equal(rows[a], rows[b], {}, &NamedRow::value_type::first,
                              &NamedRow::value_type::first);
  };
  ForEachRun(rows.size(), have_same_names, [&](std::size_t begin, std::size_t end) {
    Run run{.place = {label, begin + 1}, .is_table = false};
    for (const auto& [name, value] : rows[begin]) run.names.push_back(name);
    run.read = [&](std::uint32_t table, const NamedColumns& named) {
      std::vector<std::vector<const Value*>> values(end - begin);
      for (std::size_t row = begin; row < end; ++row) {
        for (const std::size_t field : named.fields)
          values[row - begin].push_back(&rows[row].at(run.names[field]));
      }
      return ConvertValues(table, named.columns, values, run.place, draft, budget);
    };
    visit(run);
  });
}

/// A file to insert must have every column, so that it is read only once and may be a pipe.
Run RunOfFile(const std::filesystem::path& path, std::uint32_t first_table, bool is_insert,
              Draft& draft, Budget& budget) {
  if (path.empty())
    throw Error(ErrorCode::kUsage,
                "the file for " + SourceNumbered(first_table, draft).name + " has no name");
  const Source source{.path = std::filesystem::absolute(path),
                      .options = RuleOfSource(first_table, draft).source->options};
  Run run{.place = {source.path}};
  if (is_insert || !source.options.header) {
    for (const Column& column : SourceNumbered(first_table, draft).columns)
      run.names.push_back(column.name);
  } else {
    run.names = ReadHeader(source.path, source.options, draft.model().settings());
  }
  run.read = [source, &draft, &budget](std::uint32_t table, const NamedColumns& named) {
    return LoadTyped(table, named.columns, draft, budget,
                     [&](TableLoader& loader) { SourceSet({}).Read(source, loader); });
  };
  return run;
}

void ForEachRunOf(const SourceRows& rows, std::uint32_t first_table, bool is_insert, Draft& draft,
                  Budget& budget, const std::function<void(const Run&)>& visit) {
  if (const auto* named = std::get_if<std::vector<NamedRow>>(&rows.rows))
    return ForEachRunOfRows(
        *named,
        (is_insert ? "the rows to insert into " : "the rows to delete from ") + rows.relation,
        draft, budget, visit);
  if (const auto* path = std::get_if<std::filesystem::path>(&rows.rows))
    return visit(RunOfFile(*path, first_table, is_insert, draft, budget));
  Run run{.place = {"the frame for " + rows.relation}};
  FrameReader frame(std::get<Frame>(rows.rows), run.place.file);
  run.names = frame.header();
  run.read = [&](std::uint32_t table, const NamedColumns& own) {
    return LoadTyped(table, own.columns, draft, budget,
                     [&](TableLoader& loader) { frame.Read(loader); });
  };
  visit(run);
}

}  // namespace

std::vector<std::uint32_t> SourcesNamed(const std::string& name, Draft& draft) {
  std::vector<std::uint32_t> tables;
  std::vector<std::string> names;
  for (const Rule* rule : draft.model().source_rules()) {
    const std::uint32_t table = draft.model().TableOf(*rule);
    const Relation& source = SourceNumbered(table, draft);
    if (names.emplace_back(source.name) == name || source.owner() == name) tables.push_back(table);
  }
  if (!tables.empty()) return tables;
  if (std::ranges::count(draft.snapshot()->manifest().relations, name, &Relation::name) > 0)
    throw Error(ErrorCode::kInvalidRule,
                name + " is made by rules, and has no source; change the tables that it reads");
  throw Error(ErrorCode::kUnknownName,
              "unknown relation " + Quoted(Sanitized(name)) + DidYouMean(Sanitized(name), names));
}

SourceColumns ColumnsOf(std::span<const std::uint32_t> tables, const Draft& draft) {
  std::vector<const Relation*> sources;
  for (const std::uint32_t table : tables) sources.push_back(&SourceNumbered(table, draft));
  const std::vector<Relation>& relations = draft.snapshot()->manifest().relations;
  return {sources,
          std::ranges::find(relations, sources[0]->owner(), &Relation::name)->columns.size()};
}

TypedRows ConvertValues(std::uint32_t table, std::vector<std::uint32_t> columns,
                        std::span<const std::vector<const Value*>> rows, const Place& first,
                        Draft& draft, Budget& budget) {
  return LoadTyped(table, std::move(columns), draft, budget,
                   [&](TableLoader& loader) { ReadValues(rows, first.file, first.line, loader); });
}

std::uint64_t InsertRows(const SourceRows& rows, Draft& draft, Budget& budget, bool by_append) {
  const std::uint32_t table = SourcesNamed(rows.relation, draft)[0];
  draft.Widen(table, budget);
  std::uint64_t count = 0;
  ForEachRunOf(rows, table, true, draft, budget, [&](const Run& run) {
    const NamedColumns named(run.names, SourceNumbered(table, draft));
    if (!run.is_table && !named.are_all_known()) named.ThrowUnknown(run.place);
    named.RequireThoseOf(RuleOfSource(table, draft), run.place);
    count += draft.Insert(run.read(table, named), by_append);
  });
  return count;
}

/// A misspelt name must not widen a delete, so an unknown one is allowed only beside all the known.
std::uint64_t DeleteRows(const SourceRows& rows, Draft& draft, Budget& budget) {
  const std::vector<std::uint32_t> tables = SourcesNamed(rows.relation, draft);
  std::uint64_t count = 0;
  ForEachRunOf(rows, tables[0], false, draft, budget, [&](const Run& run) {
    if (run.names.empty() && !SourceNumbered(tables[0], draft).columns.empty())
      throw Error(ErrorCode::kUsage,
                  "a row to delete names at least one column; DELETE FROM " + rows.relation +
                      " deletes all rows",
                  run.place);
    const auto fits = [&](std::uint32_t table) {
      const NamedColumns named(run.names, SourceNumbered(table, draft));
      return named.are_all_known() || (run.is_table && named.has_all());
    };
    const auto first = std::ranges::find_if(tables, fits);
    if (first == tables.end())
      NamedColumns(run.names, SourceNumbered(tables[0], draft)).ThrowUnknown(run.place);
    const auto read = [&](std::uint32_t table) {
      return run.read(table, NamedColumns(run.names, SourceNumbered(table, draft)));
    };
    TypedRows typed = read(*first);
    const std::vector<std::uint32_t> columns = typed.columns;
    const auto places = ColumnsOf(tables, draft).places;
    const auto& own = places[static_cast<std::size_t>(first - tables.begin())];
    for (std::size_t i = 0; i < tables.size(); ++i) {
      if (tables[i] != *first && fits(tables[i])) {
        count += draft.Delete(read(tables[i]));
        continue;
      }
      // This source may have other names for the same columns.
      typed.table = tables[i];
      typed.columns.clear();
      for (const std::uint32_t column : columns) {
        const auto place =
            places[i][static_cast<std::size_t>(std::ranges::find(own, column) - own.begin())];
        if (place && SourceNumbered(tables[i], draft).columns[*place].type ==
                         SourceNumbered(*first, draft).columns[column].type)
          typed.columns.push_back(*place);
      }
      if (typed.columns.size() == columns.size()) count += draft.Delete(typed);
    }
  });
  return count;
}

}  // namespace mvdb
