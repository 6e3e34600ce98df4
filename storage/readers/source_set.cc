#include "storage/readers/source_set.h"

#include "storage/readers/decoder.h"
#include "storage/readers/delimited_reader.h"

namespace mvdb {

void SourceSet::Read(const Source& source, TableLoader& loader) {
  if (source.kind != SourceKind::kFile || source.options.format == FileFormat::kJsonLines) {
    throw Error(ErrorCode::kUsage, "only delimited files can be read");
  }
  const std::string path = folder_ / source.path;
  ReadDelimited(*Decode(OpenBytes(path), source.options.encoding, path), path, source.options,
                loader);
}

}  // namespace mvdb
