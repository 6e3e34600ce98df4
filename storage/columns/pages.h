#pragma once

#include <flatbuffers/flatbuffers.h>

#include <span>
#include <string_view>

#include "storage/columns/array.h"
#include "storage/records/record.h"

namespace mvdb {

// Between arrays and texts in memory, and their pages.

void BuildPage(flatbuffers::FlatBufferBuilder& builder, const Array& whole, std::uint32_t page);
void BuildTextPage(flatbuffers::FlatBufferBuilder& builder,
                   std::span<const std::string_view> texts);

/// Reads all the pages of a stored array.
std::shared_ptr<const PackedArray> LoadArray(const Array& array, const RecordSource& source);

}  // namespace mvdb
