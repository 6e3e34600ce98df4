#pragma once

#include <span>

#include "base/containers.h"
#include "query/program/program.h"

namespace mvdb {

/// For each of a program's own relations, the indexes of those that it reads. A cause and its coins
/// read each other, as do a clustering and its blocks.
Lists<std::uint32_t> ReadsOf(const Program& program);

/// Sorts the relations into strata, and finds which are deep. An order that is right stays.
void Stratify(Program& program, std::span<const Relation> model);

/// Whether the answer or the evidence needs each of a query's relations as a helper.
std::vector<bool> NeededHelpers(const Program& program, bool with_answer = true);

}  // namespace mvdb
