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
  /// `relations` are the model's, grounded and in memory.
  TupleOrder(const Program& model, const std::vector<Relation>& relations, Texts& texts)
      : model_(&model), relations_(&relations), texts_(&texts) {}

  /// Sorts the variables of a partition that `views` make, if those are inversion-free.
  bool Sort(const std::vector<std::uint32_t>& views, const VariableTuples& tuples,
            std::span<VariableId> variables);

 private:
  const ViewStructure& StructureOf(const std::vector<std::uint32_t>& views);

  const Program* model_;
  const std::vector<Relation>* relations_;
  Texts* texts_;
  std::mutex mutex_;
  std::map<std::vector<std::uint32_t>, ViewStructure> structures_;
};

}  // namespace mvdb
