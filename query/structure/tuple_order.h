#pragma once

#include <map>
#include <mutex>
#include <span>
#include <vector>

#include "query/structure/structure.h"
#include "storage/texts/texts.h"

namespace mvdb {

/// The paper's order Pi on tuples: by their permuted columns, across relations, with a tuple before
/// the longer ones that it is a prefix of. Safe to share among threads.
class TupleOrder {
 public:
  explicit TupleOrder(const Program& model) : model_(&model) {}

  /// Sorts the variables of a partition that `views` make, if those are inversion-free. `pager` may
  /// be null if the tuples are in memory.
  bool Sort(const std::vector<std::uint32_t>& views, const VariableTuples& tuples, Pager* pager,
            Texts& dictionary, std::span<VariableId> variables);

 private:
  const ViewStructure& StructureOf(const std::vector<std::uint32_t>& views);

  const Program* model_;
  std::mutex mutex_;
  std::map<std::vector<std::uint32_t>, ViewStructure> structures_;
};

}  // namespace mvdb
