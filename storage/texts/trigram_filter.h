#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/columns/column.h"

// Narrows `like "%word%"` to a few texts. The dictionary is cut into groups of 16 texts, and
// trigrams are hashed into 1,024 buckets. Each bucket is a bitmap over the groups, so a search
// intersects a few short bitmaps and reads the groups that remain: a bit-sliced signature file.
// Posting lists would be more selective, but cost a sort of every trigram at build time; this
// costs one bit set for each, and 8 bytes a text.

namespace mvdb {

Array BuildTrigramFilter(std::span<const std::string_view> texts);

/// Ascending ranges of text numbers, within `within`, that may contain all of `pieces`.
std::vector<IndexRange> SearchTrigramFilter(ArrayReader filter, std::span<const std::string> pieces,
                                            IndexRange within);

}  // namespace mvdb
