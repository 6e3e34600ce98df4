#pragma once

#include <string>

#include "storage/sources/files/byte_stream.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Reads CSV or TSV from `text`, which is UTF-8, into `loader`. Errors call the file `name`.
void ReadDelimited(ByteStream& text, const std::string& name, const ReadOptions& options,
                   TableLoader& loader);

}  // namespace mvdb
