#pragma once

#include "mvdb/frame.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Errors call the frame `name`, and a row's number from 1 stands for its line.
void ReadFrame(const Frame& frame, const std::string& name, TableLoader& loader);

}  // namespace mvdb
