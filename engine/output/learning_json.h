#pragma once

#include "engine/output/json_writer.h"
#include "mvdb/learn.h"

namespace mvdb {

// These write members of an object that the caller has opened.
void WriteFitMembers(const Fit& fit, JsonWriter& json);
void WriteScoreMembers(const Score& score, JsonWriter& json);

}  // namespace mvdb
