#pragma once

#include <random>

#include "config/tuning.h"

namespace mvdb::test {

/// While it lives, a random half of the thresholds of exact inference are so low that a small model
/// passes them. Lowering all at once would hide the methods that come before others.
class LoweredTuning {
 public:
  explicit LoweredTuning(unsigned seed) : random_(seed) {
    Lower(1, tuning.beam_width, tuning.morsel_rows, tuning.large_relation_rows,
          tuning.dictionary_weights, tuning.factors_per_task, tuning.small_obdd_nodes,
          tuning.cached_circuit_size, tuning.clique_steps, tuning.narrow_width,
          tuning.affordable_width, tuning.steps_per_conjunct, tuning.steps_per_vertex,
          tuning.negligible_steps, tuning.literals_in_one_pass, tuning.linear_steps,
          tuning.sparse_width, tuning.cheap_circuit_size);
    Lower(2, tuning.batch_rows, tuning.matches_per_flush, tuning.rows_per_piece,
          tuning.terms_per_atom, tuning.few_partition_variables, tuning.few_lineage_variables,
          tuning.deep_gates, tuning.exclusive_tuples, tuning.row_entries, tuning.split_depth,
          tuning.shared_gate_inputs, tuning.bound_depth);
    Lower(8, tuning.garbage_nodes, tuning.large_graph_vertices, tuning.gate_entries,
          tuning.reduction_entries, tuning.aggregate_entries, tuning.chain_nodes,
          tuning.cheap_steps);
    Lower(0, tuning.few_demands, tuning.gates_at_a_cut, tuning.large_query_rows,
          tuning.partial_groups, tuning.hashed_groups);
    Lower(1, tuning.column_rows, tuning.query_morsel_rows, tuning.tied_share);
    // Below zero, shared work is done before it has paid.
    Lower(-1'000'000, tuning.sharing_steps);
  }
  LoweredTuning(const LoweredTuning&) = delete;
  LoweredTuning& operator=(const LoweredTuning&) = delete;
  ~LoweredTuning() { tuning = usual_; }

 private:
  template <typename... Value>
  void Lower(int low, Value&... values) {
    ((values = random_() % 2 == 0 ? static_cast<Value>(low) : values), ...);
  }

  Tuning usual_ = tuning;
  std::mt19937 random_;
};

}  // namespace mvdb::test
