#pragma once

#include <flatbuffers/flatbuffers.h>

#include <span>

#include "base/datum.h"

namespace mvdb {
namespace record {
struct Page;
}

// The rows of an index mostly ascend in small steps, so their differences need far fewer bits. The
// few that do not fit are listed apart, as in PFOR-DELTA (Zukowski, Heman, Nes and Boncz, 2006).

/// Finishes `builder` with such a page, and returns true, if that saves a good part of the space.
bool BuildDeltaPage(flatbuffers::FlatBufferBuilder& builder, std::span<const Datum> values);

/// Finishes `builder` with the plain page that a sound one with jumps stands for.
void DecodeDeltaPage(const record::Page& page, flatbuffers::FlatBufferBuilder& builder);

}  // namespace mvdb
