#pragma once

#include <memory>

#include "index/circuits/variable_source.h"
#include "index/stored/index_reader.h"
#include "index/stored/partition.h"

namespace mvdb {

/// The one place that knows every exact kind of partition.
std::unique_ptr<Partition> OpenPartition(IndexReader& index, PartitionId partition, Budget& budget);

/// The probability of a variable that lies in an exact partition, or in none.
Mass MarginalOf(VariableId variable, IndexReader& index, VariableSource& variables, Budget& budget);

}  // namespace mvdb
