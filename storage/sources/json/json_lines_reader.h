#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "storage/sources/files/byte_stream.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Reads one JSON object from each line of `text` into `loader`. A null, or a member that an object
/// lacks, is a missing cell; a member that no object has is an error.
void ReadJsonLines(ByteStream& text, const std::string& name, const ReadOptions& options,
                   TableLoader& loader);

/// The names of the members of the objects in `start`, in the order first seen.
std::vector<std::string> JsonMemberNames(std::string_view start, const Settings& settings);

}  // namespace mvdb
