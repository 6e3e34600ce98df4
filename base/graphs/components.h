#pragma once

#include <cstdint>
#include <span>

#include "base/containers.h"

namespace mvdb {

/// The strongly connected components of a directed graph, each after all that it has edges to, and
/// with its vertices ascending. `roots`, if any, says where the search starts, in turn.
Lists<std::uint32_t> StrongComponents(const Lists<std::uint32_t>& edges,
                                      std::span<const std::uint32_t> roots = {});

/// The vertices of a shortest path, ends included. There is one.
std::vector<std::uint32_t> ShortestPath(const Lists<std::uint32_t>& edges, std::uint32_t from,
                                        std::uint32_t to);

}  // namespace mvdb
