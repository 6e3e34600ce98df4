#pragma once

#include <cstddef>
#include <cstdint>

namespace mvdb {

/// The thresholds at which one way of working gives way to another. They change speed and memory,
/// and what fits a limit, but never an exact result. Costs are in the steps that Tick counts.
struct Tuning {
  // Joins.

  /// Partial join orders kept at each depth: all there are for up to seven atoms.
  std::size_t beam_width = 48;
  /// Enough matches to overlap their cache misses, and few enough for the first-level cache.
  std::size_t batch_rows = 1024;
  /// Fewer matches than this are evaluated one by one.
  std::size_t column_rows = 16;
  /// Few enough that the groups stay in the cache and that a stream starts at once.
  std::size_t matches_per_flush = 2048;
  /// A smaller share of a scan would not repay setting up its operators.
  std::uint64_t morsel_rows = 256;
  /// A smaller relation is not worth a thread of its own, or a sample of its joins.
  std::size_t large_relation_rows = 50'000;
  /// Rows are packed once so many have gathered, while they are still in the cache.
  std::size_t rows_per_piece = 16'384;
  /// A dictionary of so many weights fits in one small page.
  std::size_t dictionary_weights = 4096;

  // Large queries.

  /// A rule of a query that touches so many rows is planned for its constants, and lifted if it is
  /// safe.
  double large_query_rows = 50'000;
  /// Where views tie a larger share of the tuples, lifting gains little.
  double tied_share = 0.5;
  /// The rows that one morsel of a query should touch.
  double query_morsel_rows = 1 << 18;
  /// With no more groups than this, each morsel folds its own matches first.
  double partial_groups = 4096;
  /// With more groups than this, a join order that brings them in runs is worth its cost.
  double hashed_groups = 1 << 20;

  /// The search for the plan of a union of conjunctive queries: about a fifth of a second.
  double union_planning_steps = 4e7;
  /// Such a plan is run for each world of the tuples that views or evidence tie, up to so many rows
  /// in all.
  double conditioned_union_rows = 3e7;

  // Recursion.

  /// A table that no constant leads into drives a recursion if it has so few rows.
  std::uint64_t few_demands = 1024;
  /// Eliminating an atom of a cycle may make this many terms. Past it, the cycle is unrolled.
  double terms_per_atom = 1024;
  /// A cycle with more gates at its cuts is written for sparse elimination.
  std::size_t gates_at_a_cut = 12;

  // Compiling.

  /// View tuples that a thread takes at once: about a chunk of nodes, so that chunks come out full.
  std::uint32_t factors_per_task = 4096;
  /// Any order does for a partition this small.
  std::size_t few_partition_variables = 12;
  /// An OBDD this small is taken without planning a tree, since its joints are faster.
  double small_obdd_nodes = 8192;
  /// A larger circuit seldom comes twice, so its OBDD is not remembered.
  std::size_t cached_circuit_size = 4096;
  /// The search for a better elimination order for a partition: about three seconds.
  double partition_search_steps = 8e8;
  /// A stored clique stands for at least this much work, so that few messages are stored.
  double clique_steps = 512;

  // Clusterings.
  /// A block with at most this width is cheaper as gates than by its subsets.
  std::size_t sparse_block_width = 3;
  /// A larger dense block takes a good part of a second, and is sampled where that is allowed.
  std::size_t dense_records = 16;
  /// In a larger sampled block, a record's cluster mates are only those that some world has.
  std::size_t listed_records = 64;
  /// With more pairs that exclude each other, a wide matching is sampled without gates.
  std::size_t matching_exclusions = 20'000;

  // OBDDs.

  /// A mean width, by the estimate, at which a better order would not repay the search.
  double narrow_width = 4;
  /// A mean width at which building costs less than trying other orders.
  double affordable_width = 64;
  /// Joins and negations nest fewer gates than this. An estimate says little of a deeper circuit.
  unsigned deep_gates = 12;
  /// A trial whose progress shows whether the whole diagram will fit.
  double trial_steps = 16e6;
  /// Fewer nodes than this are not worth a garbage collection.
  std::size_t garbage_nodes = 1 << 16;
  /// Conjuncts that combine well take no more than this each.
  double steps_per_conjunct = 4096;

  // Elimination.

  /// A vertex costs about this much whatever its potential, so no cheaper order is looked for.
  double steps_per_vertex = 48;
  /// Trying another encoding takes about this long.
  double negligible_steps = 50'000;
  /// In a larger graph, the search for an order stops soon after it has passed the limit.
  std::size_t large_graph_vertices = 32'768;
  /// Among vertices that all have this many neighbours, some bucket has as many.
  std::uint32_t dense_degree = 48;
  /// A gate with a larger potential becomes a counter.
  double gate_entries = 16;
  /// More tuples than this that exclude each other are cheaper as a counter than as one vertex.
  double exclusive_tuples = 256;
  /// A row of a potential and the offsets of a few inputs stay in the first-level cache.
  std::size_t row_entries = 512;
  /// If an OBDD reduces to more entries, the partition's view tuples are likely the smaller form.
  double reduction_entries = 1 << 20;

  // Answering.

  /// Below this nesting a formula is solved whole, which needs no recursion.
  unsigned split_depth = 48;
  /// A longer conjunction of tuples is split first, so that its product is formed pairwise.
  std::size_t literals_in_one_pass = 16;
  /// Any order does for a lineage this small.
  std::size_t few_lineage_variables = 6;
  /// A method that takes so many steps for each circuit node is run without planning the others.
  double linear_steps = 8192;
  /// The search for a better elimination order for a lineage: about a tenth of a second.
  double lineage_search_steps = 4e7;
  /// A lineage that costs more entries than this as gates is tried as an OBDD of so many nodes.
  double chain_nodes = 1 << 18;
  /// Sparse elimination is tried first where this many gates are live at once.
  std::size_t sparse_width = 10;
  /// An entry that is a distribution costs hundreds of plain ones.
  double aggregate_entries = 1 << 24;
  /// Walking a smaller gate for each answer costs less than remembering it.
  std::size_t shared_gate_inputs = 24;
  /// What setting up any shared work costs.
  double sharing_steps = 500;

  // Hard answers. These and the rest change which answers are exact, and how narrow an interval is.

  /// At low effort, one connected part of a lineage may take this long and be this large.
  double cheap_steps = 1 << 21;
  std::size_t cheap_circuit_size = 50'000;
  /// How far bounds and covers look into a formula.
  unsigned bound_depth = 12;
  /// The shares of a time limit for exact attempts that have a fallback, and for draws. Many
  /// attempts may take up to twice their share.
  double exact_share = 0.1;
  double draw_share = 0.25;
  /// A less likely event is estimated by Karp and Luby's method.
  double rare_event = 0.01;
  /// With a larger lineage for a dense cycle, or more states of an aggregate, worlds are drawn and
  /// the query is run in each. An answer's own aggregates can have more states.
  double unrolled_gates = 1 << 20;
  double helper_states = 1 << 15;
  /// So they are where eliminating an atom of a cycle makes more terms, if the query has
  /// aggregates.
  double drawn_terms_per_atom = 100;
  /// An aggregate of more sampled terms lists only the values that some world has.
  std::size_t listed_terms = 256;
  /// Evidence filters the stored worlds if it keeps so many.
  double kept_worlds = 2000;

  // Markov chains.

  /// The steps of all chains of a query that does not say.
  std::uint64_t query_chain_steps = 4000;
  double longest_burn_in = 2000;
  /// For the worlds that a build stores.
  double stored_world_bytes = 64 << 20;
  /// What weighing all the exactly solved groups of a network once may cost.
  double group_steps = 1 << 26;
  /// The variables in a block of Gibbs sampling.
  std::size_t largest_block = 4096;
  /// With time for fewer plain steps than these, tempering would not get going.
  double steps_for_tempering = 1000;
  /// A larger network with special moves is not tempered.
  std::size_t tempered_with_moves = 400;

  // Changes.

  /// A transaction that touches more rows of one relation, or more tuples of the index, is quicker
  /// as a rebuild.
  std::size_t changed_rows = 50'000;
  /// A change adds to a block of a clustering with so many records, and does not find it again.
  std::size_t large_block_records = 500;
};

/// Only a test changes it, while nothing else runs, so that small models reach every method.
inline constinit Tuning tuning;

}  // namespace mvdb
