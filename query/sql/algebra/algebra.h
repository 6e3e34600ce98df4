#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "query/program/program.h"

// A SELECT with its names resolved and its types known, before it becomes rules.
//
// A Query is a list of nodes. Each extends or thins the rows of those before it, and may read any
// variable that is defined by then, in this query or around it. So a join is two lists end to end,
// and every subquery may be correlated. Rows may repeat.

namespace mvdb::sql {

/// It has one type throughout the statement. In an Expr it is the index of a kSlot.
using Variable = std::uint32_t;
using Variables = std::set<Variable>;

class VariableTable {
 public:
  Variable Add(Type type, Origin origin = Origin::kUsual) {
    slots_.push_back({Op::kSlot, type, static_cast<Variable>(slots_.size()), 0, {}, origin});
    return slots_.back().index;
  }
  Variable AddLike(const Expr& value) { return Add(value.type, value.origin); }
  Type TypeOf(Variable variable) const { return slots_[variable].type; }
  Expr Read(Variable variable, std::size_t at = 0) const {
    Expr slot = slots_[variable];
    slot.at = at;
    return slot;
  }

 private:
  std::vector<Expr> slots_;
};

Variables VariablesOf(const Expr& expr);
bool IsEquality(const Expr& test);
bool Overlap(const Variables& some, const Variables& others);

struct Node;
using Query = std::vector<std::shared_ptr<const Node>>;

/// The rows of one of the model's relations.
struct Scan {
  enum class Form : std::uint8_t { kTuples, kCandidates, kClusters, kSource };

  Form form = Form::kTuples;
  std::uint32_t relation = 0;
  bool uncertain = false;
  std::vector<Variable> columns;
};

/// Keeps the rows for which a bool is true.
struct Filter {
  Expr test;
};

struct Define {
  Variable variable = 0;
  Expr value;
};

std::vector<Variable> VariablesOfKeys(std::span<const Define> keys);

/// Each int from `low` to `high`.
struct Series {
  Variable variable = 0;
  Expr low;
  Expr high;
};

/// Keeps the rows for which the query has one, or has none.
struct Exists {
  Query query;
  bool negated = false;
};

/// The rows of the query, or where it has none, one in which all its variables are missing.
struct Optional {
  enum class Kind : std::uint8_t {
    kRows,
    /// Its rows all have the same values, and count as one.
    kMark,
    /// More than one row is an error.
    kScalar
  };

  Query query;
  Kind kind = Kind::kRows;
};

/// The rows of all branches. Each of them defines the columns.
struct Union {
  std::vector<Query> branches;
  std::vector<Variable> columns;
};

/// Makes a Group certain. It has the probability of each group, or else its aggregates are means.
struct Measure {
  std::optional<Variable> probability;
  std::optional<Query> given;
};

/// A row for each value of the keys. Without keys or a measure, there is always one.
struct Group {
  Query query;
  std::vector<Variable> keys;
  std::vector<Define> aggregates;
  std::optional<Measure> measure;
};

/// The rows of a certain query, each with its place in an order.
struct Rank {
  Query query;
  Ranking ranking;
  Variable result = 0;
};

/// A query that may be read several times, as one of WITH is.
struct Table {
  std::string name;
  Query query;
  std::vector<Variable> columns;
  std::vector<std::string> names;
  /// For a recursive one, what gives more rows from those so far. It defines the columns too.
  std::optional<Query> step;
  /// Whether its repeats do not count.
  bool is_set = false;
  std::size_t uses = 0;
};

struct Reference {
  const Table* table = nullptr;
  std::vector<Variable> columns;
  /// Whether it stands in the table's own step.
  bool is_self = false;
};

struct Node {
  using Action =
      std::variant<Scan, Filter, Define, Series, Exists, Optional, Union, Group, Rank, Reference>;

  Action action;
  std::size_t at = 0;
  /// The variables that it takes from outside, and those that it gives to later nodes.
  Variables reads;
  Variables defines;
  bool uncertain = false;
  /// The tables in whose step it stands, and that it reads.
  std::set<const Table*> recursions;

  template <typename Own>
  const Own* As() const {
    return std::get_if<Own>(&action);
  }
};

void Add(Query& query, Node::Action action, std::size_t at);
void Extend(Query& query, const Query& more);
/// A query of one node.
Query Only(Node::Action action, std::size_t at);

/// A node whose members sum up those of a query.
Node Summary(const Query& query);

/// A whole statement.
struct Statement {
  VariableTable variables;
  std::deque<Table> tables;
  Query query;
  /// Its slots are variables. Where the query is uncertain, it reads only those that are columns by
  /// themselves, and `probability`.
  Listing listing;
  std::optional<Modification> modification;
  Variable probability = variables.Add(Type::kFloat);
  /// If there are any, the listing has a row for each value of these, though it need not read them
  /// all.
  std::vector<Variable> answer_keys;
};

}  // namespace mvdb::sql
