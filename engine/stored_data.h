#pragma once

#include "index/variable_source.h"
#include "storage/generation.h"

namespace mvdb {

/// One operation's readers over a generation. For one thread.
struct StoredData final : VariableSource {
  StoredData(const Generation& read, Budget& budget)
      : generation(&read),
        pager(read, budget),
        texts(read.manifest().dictionary, pager, budget),
        gates(read.manifest().gates, &pager),
        weights(read.variables(), &pager) {}
  StoredData(const StoredData&) = delete;
  StoredData& operator=(const StoredData&) = delete;

  TupleWeight Weight(VariableId variable) override { return weights[variable]; }
  std::string Describe(VariableId variable) override {
    return DescribeTuple(generation->variables()[variable], &pager, texts);
  }

  const Generation* generation;
  Pager pager;
  StoredTexts texts;
  StoredGates gates;
  VariableWeights weights;
};

}  // namespace mvdb
