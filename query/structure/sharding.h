#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "query/program/program.h"

namespace mvdb {

/// Proves from the rules alone that a model can be built in shards, and that its answers are then
/// the union of theirs. Each row of a *large* table has a key, a shard has all rows of some keys,
/// and every shard has all other tables.
///
/// A relation that reads a large table is *keyed*, and its *key columns* are those whose value
/// tells its row's key. A rule stays within one key if equalities between key columns connect its
/// keyed atoms, and its head keeps one of them. Each method throws at the first rule that may not.
class ShardingProof {
 public:
  /// `key_columns` has those of each large table. The programs must outlive this object.
  ShardingProof(const Program& model,
                const std::map<std::string, std::vector<std::string>>& key_columns);

  /// That of all key columns.
  Type key_type() const { return key_type_.value(); }
  bool IsKeyed(std::uint32_t relation) const { return states_[relation].is_keyed; }

  /// For the tuples of one of the model's relations.
  void Prove(std::uint32_t relation);
  /// For the answers of a query.
  void Prove(const Program& query);

 private:
  struct State {
    const Program* program = nullptr;
    const DefinedRelation* relation = nullptr;
    /// Those of its source, if that is a large table.
    std::set<std::size_t> source_keys;
    bool is_keyed = false;
    /// Whether its lineage has uncertain tuples that every shard has a copy of.
    bool has_shared_tuples = false;
    bool is_proven = false;
    std::set<std::size_t> keys;
  };
  struct Verdict {
    std::set<std::size_t> keys;
    std::string fault;
    /// Whether all its rows have one key, which a constant gives.
    bool is_pinned = false;
  };

  void MarkLarge(const std::string& table, const std::vector<std::string>& columns);
  void Spread(std::uint32_t first);
  /// Calls `visit(relation, is_uncertain)`.
  void ForEachInput(const State& state,
                    const std::function<void(std::uint32_t, bool)>& visit) const;
  /// The relation that a hidden one serves.
  std::uint32_t OwnerOf(const State& state) const;
  Verdict Judge(const Rule& rule, const State& state) const;
  void Require(std::uint32_t relation);
  void RequireTies(const State& state) const;
  [[noreturn]] static void Fail(const State& state, const Rule& rule, const std::string& cause);

  std::vector<State> states_;
  std::optional<Type> key_type_;
};

}  // namespace mvdb
