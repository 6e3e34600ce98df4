#pragma once

#include <map>

#include "index/infer/approximate/estimator.h"
#include "index/infer/sharing/auxiliary_variables.h"

namespace mvdb {

/// Makes the variables that say which records of a block share a cluster. For one thread.
class ClusterLinks {
 public:
  /// The estimator may be null if nothing is sampled.
  ClusterLinks(IndexReader& index, AuxiliaryVariables& variables, Estimator* estimator)
      : index_(&index), variables_(&variables), estimator_(estimator) {}

  /// Whether the partition of a clustering's factor knows its links. All else needs this to be
  /// true.
  bool Knows(Formula block);
  /// That of two records that are a pair is the pair's own variable.
  Formula VariableFor(Formula block, Link::Kind kind, std::uint32_t first,
                      std::uint32_t second = 0);
  /// In a large sampled block, the records that share a record's cluster in some world. The others
  /// are then left out of the query.
  std::optional<std::vector<std::uint32_t>> SeenWith(Formula block, std::uint32_t record);
  bool has_left_out() const { return has_left_out_; }

 private:
  VariableId ExampleOf(Formula block) {
    return VariableId{index_->GraphOf(block).items[0].variable};
  }
  bool IsSampled(Formula block);

  IndexReader* index_;
  AuxiliaryVariables* variables_;
  Estimator* estimator_;
  std::map<Link, Formula> made_;
  bool has_left_out_ = false;
};

}  // namespace mvdb
