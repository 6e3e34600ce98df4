#include "query/structure/sharding.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/text/text.h"
#include "query/clusters/blocks.h"

namespace mvdb {
namespace {

/// Which slots and constants of a rule its equalities make the same.
class EqualValues {
 public:
  EqualValues(const Program& program, std::size_t slots) : program_(&program), leaders_(slots) {
    std::iota(leaders_.begin(), leaders_.end(), 0);
  }

  void Add(const Body& body) {
    for (const Definition& definition : body.definitions)
      Join(definition.slot, NodeOf(definition.value));
    for (const Condition& test : body.conditions) {
      if (test.comparator == Comparator::kEqual && !test.negated)
        Join(NodeOf(test.left), NodeOf(test.right));
    }
  }

  /// It is at least the number of slots for a class that has a constant.
  std::size_t ClassOf(std::size_t node) const {
    while (leaders_[node] != node) node = leaders_[node];
    return node;
  }
  std::optional<std::size_t> ClassOf(const Expr& expr) {
    const std::optional<std::size_t> node = NodeOf(expr);
    return node ? std::optional(ClassOf(*node)) : std::nullopt;
  }

 private:
  std::optional<std::size_t> NodeOf(const Expr& expr) {
    if (expr.op == Op::kToKey || expr.op == Op::kFromKey) return NodeOf(expr.arguments[0]);
    if (expr.op != Op::kConstant)
      return expr.op == Op::kSlot ? std::optional<std::size_t>(expr.index) : std::nullopt;
    const auto use =
        std::ranges::find(program_->parameters, expr.index, &Program::ParameterUse::constant);
    const auto [entry, is_new] = constants_.try_emplace(
        use != program_->parameters.end()
            ? "$" + use->name
            : std::string(Name(expr.type)) + ToLiteral(program_->constants[expr.index]),
        leaders_.size());
    if (is_new) leaders_.push_back(entry->second);
    return entry->second;
  }

  void Join(std::optional<std::size_t> a, std::optional<std::size_t> b) {
    if (!a || !b) return;
    const std::size_t one = ClassOf(*a);
    const std::size_t other = ClassOf(*b);
    leaders_[std::min(one, other)] = std::max(one, other);
  }

  const Program* program_;
  std::vector<std::size_t> leaders_;
  std::map<std::string, std::size_t> constants_;
};

bool HaveCommon(const std::set<std::size_t>& some, const std::set<std::size_t>& others) {
  return std::ranges::any_of(some, [&](std::size_t own) { return others.contains(own); });
}

std::set<std::size_t> AllBelow(std::size_t count) {
  std::set<std::size_t> all;
  while (all.size() < count) all.insert(all.size());
  return all;
}

/// The worlds that it forbids are the same however its matches are grouped.
bool IsDenial(const DefinedRelation& relation, const Program& program) {
  return relation.schema.kind == RelationKind::kView &&
         std::ranges::all_of(relation.rules, [&](const Rule& rule) {
           const Expr* weight = rule.weight ? &*rule.weight : nullptr;
           if (weight != nullptr && weight->op == Op::kToFloat) weight = weight->arguments.data();
           return weight != nullptr && weight->op == Op::kConstant && rule.aggregates.empty() &&
                  (program.constants[weight->index] == Value(0.0) ||
                   program.constants[weight->index] == Value(std::int64_t{0}));
         });
}

}  // namespace

ShardingProof::ShardingProof(const Program& model,
                             const std::map<std::string, std::vector<std::string>>& key_columns) {
  for (const DefinedRelation& relation : model.relations) states_.push_back({&model, &relation});
  for (const auto& [table, columns] : key_columns) MarkLarge(table, columns);
  if (!key_type_)
    throw Error(ErrorCode::kUsage, "name a key column of some table, with by or linked");
  Spread(0);
  for (std::uint32_t number = 0; number < states_.size(); ++number) {
    const Relation& schema = states_[number].relation->schema;
    if (schema.kind == RelationKind::kView || schema.has_verdicts()) Require(number);
  }
}

void ShardingProof::MarkLarge(const std::string& table, const std::vector<std::string>& columns) {
  const auto state = std::ranges::find_if(
      states_, [&](const State& own) { return own.relation->schema.name == table; });
  if (state == states_.end() || std::ranges::count_if(state->relation->rules, [](const Rule& rule) {
                                  return rule.source.has_value();
                                }) != 1)
    throw Error(ErrorCode::kUnknownName,
                "the model has no relation " + Quoted(table) + " with just one source");
  const std::vector<Column>& own = state->relation->schema.columns;
  for (const std::string& name : columns) {
    const auto column = std::ranges::find_if(
        own, [&](const Column& one) { return AsciiLower(one.name) == AsciiLower(name); });
    if (column == own.end())
      throw Error(
          ErrorCode::kUnknownName,
          fmt::format("the model must declare the key {} as a column of {}", Quoted(name), table));
    if (key_type_.value_or(column->type) != column->type)
      throw Error(ErrorCode::kType,
                  fmt::format("all key columns must have one type, and are {} and {}",
                              Name(*key_type_), Name(column->type)));
    key_type_ = column->type;
    state->source_keys.insert(static_cast<std::size_t>(column - own.begin()));
  }
}

/// Through a recursion, being keyed can only spread and key columns can only be lost.
void ShardingProof::Spread(std::uint32_t first) {
  const std::span fresh = std::span(states_).subspan(first);
  const auto settle = [&](const auto& update) {
    while (std::ranges::count_if(fresh, update) > 0) continue;
  };
  settle([&](State& state) {
    bool is_keyed = !state.source_keys.empty();
    ForEachInput(
        state, [&](std::uint32_t input, bool) { is_keyed = is_keyed || states_[input].is_keyed; });
    return std::exchange(state.is_keyed, is_keyed) != is_keyed;
  });
  settle([&](State& state) {
    bool has_shared = state.relation->schema.uncertain && !state.is_keyed;
    ForEachInput(state, [&](std::uint32_t input, bool is_uncertain) {
      has_shared = has_shared || (is_uncertain && states_[input].has_shared_tuples);
    });
    return std::exchange(state.has_shared_tuples, has_shared) != has_shared;
  });
  for (State& state : fresh) {
    const Relation& schema = state.relation->schema;
    state.keys = schema.role == RelationRole::kBlocks ? std::set<std::size_t>{BlockForest::kRecord}
                                                      : AllBelow(schema.columns.size());
  }
  settle([&](State& state) {
    std::size_t lost = 0;
    for (const Rule& rule :
         state.is_keyed ? std::span(state.relation->rules) : std::span<const Rule>()) {
      const std::set<std::size_t> kept = Judge(rule, state).keys;
      lost += std::erase_if(state.keys, [&](std::size_t key) { return !kept.contains(key); });
    }
    return lost > 0;
  });
}

/// The blocks of a clustering are made from its pairs.
void ShardingProof::ForEachInput(const State& state,
                                 const std::function<void(std::uint32_t, bool)>& visit) const {
  for (const Rule& rule : state.relation->rules) {
    ForEachAtom(rule, [&](const Atom& atom, bool) { visit(atom.relation, atom.uncertain); });
    if (rule.coins) visit(*rule.coins, true);
  }
  if (state.relation->schema.role == RelationRole::kBlocks) visit(OwnerOf(state), false);
}

std::uint32_t ShardingProof::OwnerOf(const State& state) const {
  const std::string name = state.relation->schema.owner();
  return static_cast<std::uint32_t>(
      std::ranges::find_if(states_,
                           [&](const State& own) { return own.relation->schema.name == name; }) -
      states_.begin());
}

ShardingProof::Verdict ShardingProof::Judge(const Rule& rule, const State& state) const {
  const Relation& schema = state.relation->schema;
  if (rule.source) return {state.source_keys};
  if (rule.cluster) return {AllBelow(schema.columns.size())};
  EqualValues equal(*state.program, rule.slot_types.size());
  equal.Add(rule.body);
  const auto keys_of = [&](const Atom& atom, const EqualValues& values) {
    const State& read = states_[atom.relation];
    std::set<std::size_t> classes;
    for (std::size_t i = 0; i < atom.arguments.size(); ++i) {
      // Several shards may have the same tuple of a denial that has no key.
      const bool is_row_number = i == read.relation->schema.columns.size() &&
                                 !(read.keys.empty() && IsDenial(*read.relation, *read.program));
      if (atom.arguments[i] != kNoSlot && (read.keys.contains(i) || is_row_number))
        classes.insert(values.ClassOf(atom.arguments[i]));
    }
    return classes;
  };
  const auto name_of = [&](const Atom& atom) {
    return states_[atom.relation].relation->schema.owner();
  };

  std::vector<const Atom*> apart;
  for (const Atom& atom : rule.body.atoms) {
    if (IsKeyed(atom.relation)) apart.push_back(&atom);
  }
  if (apart.empty())
    return {{}, "it needs no row of a large table, so every shard would make its rows"};
  const Atom& first = *apart[0];
  std::set<std::size_t> tied = keys_of(first, equal);
  apart.erase(apart.begin());
  while (std::erase_if(apart, [&](const Atom* atom) {
           std::set<std::size_t> own = keys_of(*atom, equal);
           return HaveCommon(own, tied) && (tied.merge(own), true);
         }) > 0)
    continue;
  if (!apart.empty())
    return {{}, fmt::format("it joins {} with {} on no key", name_of(first), name_of(*apart[0]))};
  for (const Body& negation : rule.body.negations) {
    EqualValues inside = equal;
    inside.Add(negation);
    std::set<std::size_t> tied_inside;
    for (const std::size_t own : tied) tied_inside.insert(inside.ClassOf(own));
    if (IsKeyed(negation.atoms[0].relation) &&
        !HaveCommon(keys_of(negation.atoms[0], inside), tied_inside))
      return {{}, fmt::format("it negates {} on no key", name_of(negation.atoms[0]))};
  }
  if (rule.measurement && rule.measurement->evidence &&
      IsKeyed(rule.measurement->evidence->relation))
    return {{}, "its evidence reads a large table"};

  Verdict verdict{.is_pinned = !tied.empty() && *tied.rbegin() >= rule.slot_types.size()};
  for (std::size_t i = 0; i < rule.head.size(); ++i) {
    const Expr* term = &rule.head[i];
    if (term->op == Op::kToKey) term = term->arguments.data();
    if (term->op != Op::kSlot || term->index >= rule.keys.size()) continue;
    if (const auto own = equal.ClassOf(rule.keys[term->index]); own && tied.contains(*own))
      verdict.keys.insert(i);
  }
  const auto is_key = [&](const Expr& term) {
    return term.op == Op::kSlot && verdict.keys.contains(term.index);
  };
  if (rule.ranking && std::ranges::none_of(rule.ranking->partition, is_key))
    return {{}, "it ranks or limits rows of several keys"};
  return verdict;
}

void ShardingProof::Fail(const State& state, const Rule& rule, const std::string& cause) {
  const Relation& schema = state.relation->schema;
  const std::string name =
      state.program->listing
          ? "this query"
          : fmt::format("the {} {}", schema.kind == RelationKind::kView ? "view" : "rule for",
                        schema.owner());
  throw state.program->source.ErrorAt(
      rule.at, ErrorCode::kInvalidRule,
      fmt::format("{} may span two keys, because {}. Carry the key through it, or name all the "
                  "columns that it joins on with linked",
                  name, cause));
}

void ShardingProof::Require(std::uint32_t relation) {
  State& state = states_[relation];
  if (std::exchange(state.is_proven, true)) return;
  ForEachInput(state, [&](std::uint32_t input, bool) { Require(input); });
  const std::vector<Rule>& rules = state.relation->rules;
  if (state.relation->schema.has_verdicts()) Require(OwnerOf(state));
  if (rules.empty()) return;
  for (const Rule& rule : state.is_keyed ? std::span(rules) : std::span<const Rule>()) {
    const Verdict verdict = Judge(rule, state);
    if (!verdict.fault.empty()) Fail(state, rule, verdict.fault);
    const bool is_one_key =
        verdict.is_pinned && rules.size() == 1 && !rule.head.empty() && rule.aggregates.empty();
    if (verdict.keys.empty() && !is_one_key && !IsAssertion(*state.relation) &&
        !IsDenial(*state.relation, *state.program))
      Fail(state, rule, "its head has no key, so rows of two keys could fall together");
    if (state.keys.empty() && !verdict.keys.empty() && !IsDenial(*state.relation, *state.program))
      Fail(state, rule, "its rules do not all have a key in one column");
  }
  RequireTies(state);
}

/// Whatever ties tuples together must tie only those of one key.
void ShardingProof::RequireTies(const State& state) const {
  const Relation& schema = state.relation->schema;
  const Rule& rule = state.relation->rules[0];
  if (schema.has_verdicts()) {
    const State& observed = states_[OwnerOf(state)];
    if (state.is_keyed != observed.is_keyed ||
        (state.is_keyed && !HaveCommon(state.keys, observed.keys)))
      Fail(state, rule, "its verdicts do not have the key of the tuples that they judge");
    if (state.is_keyed && observed.has_shared_tuples)
      Fail(state, rule, "it judges uncertain tuples that all keys share");
  }
  if (!state.is_keyed) return;
  if (schema.kind == RelationKind::kView && state.has_shared_tuples)
    Fail(state, rule, "it reads uncertain tuples that all keys share");
  if (schema.is_clustering() && state.keys.size() < 2)
    Fail(state, rule, "a cluster may have records of both");
  if (schema.key_columns && !HaveCommon(state.keys, AllBelow(*schema.key_columns)))
    Fail(state, rule, "it chooses among tuples of both");
}

void ShardingProof::Prove(std::uint32_t relation) {
  Require(relation);
  if (!IsKeyed(relation))
    throw Error(ErrorCode::kUsage,
                "this reads no large table, so it needs no shards; use mvdb.build");
}

void ShardingProof::Prove(const Program& query) {
  const auto first = static_cast<std::uint32_t>(states_.size());
  for (const auto* list : {&query.relations, &query.givens}) {
    for (const DefinedRelation& relation : *list) states_.push_back({&query, &relation});
  }
  Spread(first);
  for (std::uint32_t number = first; number < states_.size(); ++number) {
    const State& state = states_[number];
    if (number >= first + query.relations.size() && state.is_keyed)
      throw query.source.ErrorAt(state.relation->rules[0].at, ErrorCode::kInvalidRule,
                                 "evidence on a large table cannot go to every shard; put it in a "
                                 "table with the same key, and observe that in the model");
    if (IsAssertion(*state.relation)) Require(number);
  }
  if (query.listing &&
      (query.listing->limit || query.listing->offset || !query.listing->order.empty()))
    throw query.source.ErrorAt(
        0, ErrorCode::kInvalidRule,
        "ORDER BY, LIMIT and OFFSET span all keys; apply them to the result");
  if (std::ranges::count(query.parameters, kNowParameter, &Program::ParameterUse::name) > 0)
    throw query.source.ErrorAt(0, ErrorCode::kInvalidRule,
                               "each shard has its own current time; pass one as a parameter");
  Prove(first + static_cast<std::uint32_t>(query.answer.value()));
}

}  // namespace mvdb
