#include "query/sql/algebra/algebra.h"

#include <algorithm>
#include <utility>

#include "base/running/work.h"

namespace mvdb::sql {
namespace {

/// Fills in what a node reads and defines.
struct Describer {
  void Read(const Expr& expr) const { node->reads.merge(VariablesOf(expr)); }
  void Give(std::span<const Variable> variables) const {
    node->defines.insert(variables.begin(), variables.end());
  }

  /// Returns what the query defines.
  Variables Include(const Query& query) const {
    Node summary = Summary(query);
    node->reads.merge(summary.reads);
    node->recursions.merge(summary.recursions);
    node->uncertain = node->uncertain || summary.uncertain;
    return std::move(summary.defines);
  }
  void Hide(const Variables& inner) const {
    std::erase_if(node->reads, [&](Variable own) { return inner.contains(own); });
  }

  void operator()(const Scan& scan) const {
    Give(scan.columns);
    node->uncertain = scan.uncertain;
  }
  void operator()(const Filter& filter) const { Read(filter.test); }
  void operator()(const Define& define) const {
    Read(define.value);
    node->defines = {define.variable};
  }
  void operator()(const Series& series) const {
    Read(series.low);
    Read(series.high);
    node->defines = {series.variable};
  }
  void operator()(const Exists& exists) const { Include(exists.query); }
  void operator()(const Optional& optional) const { node->defines = Include(optional.query); }
  void operator()(const Union& all) const {
    for (const Query& branch : all.branches) Include(branch);
    Give(all.columns);
  }
  void operator()(const Group& group) const {
    Give(group.keys);
    for (const Define& aggregate : group.aggregates) {
      Read(aggregate.value);
      node->defines.insert(aggregate.variable);
    }
    Hide(Include(group.query));
    if (group.measure && group.measure->probability)
      node->defines.insert(*group.measure->probability);
    if (group.measure && group.measure->given) Include(*group.measure->given);
    node->uncertain = node->uncertain && !group.measure;
  }
  void operator()(const Rank& rank) const {
    for (const Expr& value : rank.ranking.partition) Read(value);
    for (const SortKey& key : rank.ranking.order) Read(key.value);
    Hide(node->defines = Include(rank.query));
    node->defines.insert(rank.result);
  }
  void operator()(const Reference& reference) const {
    Include(reference.table->query);
    if (!reference.is_self && reference.table->step) Include(*reference.table->step);
    reference.is_self ? void(node->recursions.insert(reference.table))
                      : void(node->recursions.erase(reference.table));
    Give(reference.columns);
  }

  Node* node;
};

}  // namespace

Variables VariablesOf(const Expr& expr) {
  Variables variables;
  ForEachPart(expr, [&](const Expr& part) {
    if (part.op == Op::kSlot) variables.insert(part.index);
  });
  return variables;
}

std::vector<Variable> VariablesOfKeys(std::span<const Define> keys) {
  std::vector<Variable> variables;
  for (const Define& key : keys) variables.push_back(key.variable);
  return variables;
}

bool IsEquality(const Expr& test) {
  return test.op == Op::kCompare && static_cast<Comparator>(test.index) == Comparator::kEqual;
}

bool Overlap(const Variables& some, const Variables& others) {
  return std::ranges::any_of(some, [&](Variable own) { return others.contains(own); });
}

void Add(Query& query, Node::Action action, std::size_t at) {
  const auto node = std::make_shared<Node>(Node{std::move(action), at});
  std::visit(Describer{node.get()}, node->action);
  query.push_back(node);
}

void Extend(Query& query, const Query& more) {
  query.insert(query.end(), more.begin(), more.end());
}

Query Only(Node::Action action, std::size_t at) {
  Query query;
  Add(query, std::move(action), at);
  return query;
}

Node Summary(const Query& query) {
  Node summary;
  for (const std::shared_ptr<const Node>& node : query) {
    Tick(16 * (1 + node->defines.size()));
    summary.reads.insert(node->reads.begin(), node->reads.end());
    summary.defines.insert(node->defines.begin(), node->defines.end());
    summary.recursions.insert(node->recursions.begin(), node->recursions.end());
    summary.uncertain = summary.uncertain || node->uncertain;
  }
  std::erase_if(summary.reads, [&](Variable own) { return summary.defines.contains(own); });
  return summary;
}

}  // namespace mvdb::sql
