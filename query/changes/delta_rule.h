#pragma once

#include <vector>

#include "query/expressions/context.h"
#include "query/joins/key_table.h"

namespace mvdb {

/// Finds the groups of a rule that some rows of one of its atoms take part in.
///
/// A match that a change adds or removes has a changed row at one of its atoms. So it is found by
/// joining that atom's changed rows with the rest of the body: in the database after the change if
/// the match is new, and in that before if it is gone.
class DeltaRule {
 public:
  /// `keys` are over the rule's slots. `atom` counts its atoms, and then its negations.
  DeltaRule(const Rule& rule, std::vector<Expr> keys, std::size_t atom, Catalog catalog);
  DeltaRule(const DeltaRule&) = delete;
  DeltaRule& operator=(const DeltaRule&) = delete;

  /// Adds the keys of the matches that `rows` of `relation` have in the context's catalog. False if
  /// an expression has failed, so that some may be missing, or if there are more than `most`.
  bool AddKeys(const Relation& relation, std::span<const Row> rows, const EvalContext& context,
               std::size_t most, KeyTable& keys) const;

 private:
  void TakeNegation(std::size_t negation);

  /// Without the atom, whose slots are the `arguments_`.
  Rule rest_;
  std::vector<Slot> arguments_;
  Plan plan_;
};

}  // namespace mvdb
