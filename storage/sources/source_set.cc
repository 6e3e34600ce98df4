#include "storage/sources/source_set.h"

#include "storage/sources/delimited/delimited_reader.h"
#include "storage/sources/files/text_file.h"
#include "storage/sources/json/json_lines_reader.h"

namespace mvdb {

void SourceSet::Read(const Source& source, TableLoader& loader) {
  Budget& budget = *loader.context().budget;
  if (source.kind == SourceKind::kPostgres) {
    if (!postgres_) postgres_.emplace(postgres_url_, budget);
    return postgres_->Read(source.sql, loader);
  }
  if (source.kind == SourceKind::kSqlite) {
    const std::string path = folder_ / source.path;
    return sqlite_files_.try_emplace(path, path, budget).first->second.Read(source.sql, loader);
  }
  for (const std::string& path : ExpandGlob(folder_, source.path)) {
    TextFile text(path, source.options);
    (text.format() == FileFormat::kJsonLines ? ReadJsonLines : ReadDelimited)(
        text, path, source.options, loader);
  }
}

}  // namespace mvdb
