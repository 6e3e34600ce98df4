#pragma once

#include "storage/columns/relation.h"

namespace mvdb {

/// Makes the rows of a source, which are in memory as they were read, a sorted and indexed set.
///
/// `relation` is null, or is made from this source alone. The source then shares the columns that
/// the two have in common, and one without columns stands for a copy of the whole relation.
void IndexSource(Relation& source, const Relation* relation, unsigned threads);

}  // namespace mvdb
