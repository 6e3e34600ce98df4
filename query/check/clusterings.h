#pragma once

#include <vector>

#include "query/language/syntax.h"
#include "query/program/program.h"

namespace mvdb {

/// Narrows each `cluster` atom to what its statement needs. The rows of the atom as it is written
/// are quadratic, and those of the other uses often linear.
void NarrowClusterAtoms(syntax::Statement& statement);

/// The hidden relation that one such atom reads. `blocks` is the number of the clustering's own.
DefinedRelation ClustersRelation(const Relation& clustering, std::uint32_t blocks, ClusterUse use,
                                 std::size_t at, std::size_t serial);

/// Makes the `observe` statements of a model define hidden relations, such as `Match#true`. For
/// those that observe a clustering, and do not read it, a new statement makes their pairs
/// candidates.
void SeparateVerdicts(std::vector<syntax::Statement>& statements);

}  // namespace mvdb
