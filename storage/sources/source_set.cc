#include "storage/sources/source_set.h"

#include "storage/sources/arrow/parquet.h"
#include "storage/sources/delimited/delimited_reader.h"
#include "storage/sources/files/file_list.h"
#include "storage/sources/files/text_file.h"
#include "storage/sources/json/json_lines_reader.h"

namespace mvdb {

void SourceSet::Expect(const Source& source) {
  if (source.kind == SourceKind::kPostgres) postgres_statements_.push_back(source.sql);
  if (source.kind == SourceKind::kPostgres || source.kind == SourceKind::kSqlite)
    ++reads_left_[source.path];
}

void SourceSet::Read(const Source& source, TableLoader& loader) {
  if (source.kind == SourceKind::kNone) return loader.BeginPart("", 1);
  Budget& budget = *loader.context().budget;
  if (source.kind == SourceKind::kPostgres) {
    if (!postgres_) postgres_.emplace(postgres_url_, postgres_statements_, budget);
    postgres_->Read(source.sql, loader);
    if (--reads_left_[source.path] <= 0) postgres_.reset();
    return;
  }
  if (source.kind == SourceKind::kSqlite) {
    sqlite_files_.try_emplace(source.path, folder_ / source.path, budget)
        .first->second.Read(source.sql, loader);
    if (--reads_left_[source.path] <= 0) sqlite_files_.erase(source.path);
    return;
  }
  for (const std::string& path : FilesOf(folder_, source.path)) {
    if (!source.options.format && IsParquet(path)) {
      ReadParquet(path, source.options, loader);
      continue;
    }
    TextFile text(path, source.options);
    (text.format() == FileFormat::kJsonLines ? ReadJsonLines : ReadDelimited)(
        text, path, source.options, loader);
  }
}

}  // namespace mvdb
