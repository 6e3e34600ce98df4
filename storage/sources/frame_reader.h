#pragma once

#include "mvdb/frame.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Errors call the frame `name`, and a row's number from 1 stands for its line.
void ReadFrame(const Frame& frame, const std::string& name, TableLoader& loader);

/// The same for rows that each have a cell for each of the loader's columns. `first_line` is that
/// of the first.
void ReadValues(std::span<const std::vector<const Value*>> rows, const std::string& name,
                std::size_t first_line, TableLoader& loader);

}  // namespace mvdb
