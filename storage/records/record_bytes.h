#pragma once

#include <span>
#include <string_view>

#include "storage/records/records_generated.h"

namespace mvdb {

template <typename Struct>
std::span<const Struct> StructsOf(const flatbuffers::Vector<const Struct*>& vector) {
  return {reinterpret_cast<const Struct*>(vector.Data()), vector.size()};
}

/// The bytes of a finished FlatBuffer. The view lasts until the builder is changed.
inline std::string_view FinishedBytes(const flatbuffers::FlatBufferBuilder& builder) {
  return {reinterpret_cast<const char*>(builder.GetBufferPointer()), builder.GetSize()};
}

}  // namespace mvdb
