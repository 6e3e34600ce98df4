#pragma once

#include <string>
#include <vector>

#include "engine/changing/draft.h"
#include "mvdb/change.h"
#include "storage/columns/source_columns.h"

namespace mvdb {

// These convert rows as a build converts those of a file, and edit a draft's sources with them.
// They return how many rows they have added or removed.

std::uint64_t InsertRows(const SourceRows& rows, Draft& draft, Budget& budget,
                         bool by_append = false);
std::uint64_t DeleteRows(const SourceRows& rows, Draft& draft, Budget& budget);

/// `columns` are places in the source numbered `table`, and each row has a value for each.
TypedRows ConvertValues(std::uint32_t table, std::vector<std::uint32_t> columns,
                        std::span<const std::vector<const Value*>> rows, const Place& first,
                        Draft& draft, Budget& budget);

/// Those of the sources with these numbers, which belong to one relation.
SourceColumns ColumnsOf(std::span<const std::uint32_t> tables, const Draft& draft);

/// The numbers of the sources that a name stands for. Throws if there is none.
std::vector<std::uint32_t> SourcesNamed(const std::string& name, Draft& draft);

}  // namespace mvdb
