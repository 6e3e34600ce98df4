#pragma once

#include <optional>

#include "index/circuits/variable_source.h"
#include "index/stored/index_reader.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// One operation's readers over a generation. For one thread.
struct StoredData final : VariableSource {
  StoredData(const Snapshot& read, Budget& budget)
      : snapshot(&read),
        pager(read, budget),
        texts(read.manifest().dictionary, pager, budget),
        gates(read.manifest().gates, &pager),
        weights(read.variables(), &pager) {}
  StoredData(const StoredData&) = delete;
  StoredData& operator=(const StoredData&) = delete;

  Mass Prior(VariableId variable) override { return weights[variable].VariablePrior(); }
  std::string Describe(VariableId variable) override {
    return DescribeTuple(snapshot->variables()[variable], &pager, texts);
  }

  std::uint32_t variable_count() const override { return snapshot->variables().variable_count(); }
  std::string DescribeConstraint(const Factor& factor) override {
    return DescribeHardTuple({&snapshot->manifest().relations.at(factor.view), factor.row}, &pager,
                             texts);
  }

  const Snapshot* snapshot;
  Pager pager;
  StoredTexts texts;
  StoredGates gates;
  VariableWeights weights;
};

/// Readers for a pass over a whole generation. A pager holds all that it has read, so they are
/// replaced now and then.
class ScanningData {
 public:
  struct Readers {
    Readers(const Snapshot& snapshot, Budget& budget)
        : data(snapshot, budget),
          index(snapshot.manifest().index, data.pager, &data.gates, &data) {}
    StoredData data;
    IndexReader index;
  };

  ScanningData(const Snapshot& snapshot, Budget& budget) : snapshot_(&snapshot), budget_(&budget) {}

  /// Ends the life of all that was read through an earlier result.
  Readers& Next() {
    constexpr std::size_t kMostBytes = 64 << 20;
    if (!readers_ || readers_->data.pager.bytes_read() > kMostBytes)
      readers_.emplace(*snapshot_, *budget_);
    return *readers_;
  }

 private:
  const Snapshot* snapshot_;
  Budget* budget_;
  std::optional<Readers> readers_;
};

}  // namespace mvdb
