#include "query/lifted/unfolded_query.h"

#include <algorithm>
#include <map>

#include "base/running/work.h"
#include "query/plan/passes.h"
#include "query/rewrite/rule_editing.h"

namespace mvdb::lifted {
namespace {

constexpr std::size_t kMostRules = 256;
constexpr std::size_t kMostAtoms = 32;

bool CannotFail(const Expr& expr) {
  return expr.is_plain() || (expr.op >= Op::kCompare && expr.op <= Op::kIsMissing &&
                             std::ranges::all_of(expr.arguments, CannotFail));
}

bool HasSimpleTests(const Body& body) {
  return body.definitions.empty() && body.ranges.empty() &&
         std::ranges::all_of(body.conditions, [](const Condition& own) {
           return CannotFail(own.left) && CannotFail(own.right);
         });
}

SlotSet SlotsIn(const Atom& atom) {
  SlotSet slots;
  for (const Slot slot : atom.arguments) slots |= Only(slot);
  return slots;
}

SlotSet SlotsIn(const Condition& condition) {
  return SlotsOf(condition.left) | SlotsOf(condition.right);
}

/// An atom of a rule, with the tests and the certain atoms that only choose among its rows.
struct Host {
  Body body;
  SlotSet slots;
  bool is_helper = false;

  const Atom& atom() const { return body.atoms[0]; }
  bool has_filter() const {
    return body.atoms.size() > 1 || !body.conditions.empty() || !body.negations.empty();
  }
};

class Unfolder {
 public:
  explicit Unfolder(const EvalContext& context) : context_(&context) {}

  /// Null if it cannot be unfolded.
  const std::vector<UnfoldedRule>* RulesOf(const DefinedRelation& relation) {
    const auto [entry, is_new] = unfolded_.try_emplace(&relation);
    if (!is_new || relation.schema.is_deep || unfolded_.size() > kMostRules)
      return entry->second ? &*entry->second : nullptr;
    std::vector<UnfoldedRule> all;
    for (const Rule& rule : relation.rules) {
      if (!IsConjunctive(rule) || !AddRule(rule, all)) return nullptr;
    }
    return &entry->second.emplace(std::move(all));
  }

  std::vector<Rule> filters;

 private:
  /// The variables of an unfolded rule start with the slots of its own.
  bool AddRule(const Rule& rule, std::vector<UnfoldedRule>& all) {
    UnfoldedRule start;
    while (start.variables.size() < rule.slot_types.size()) start.variables.Add();
    std::vector<Host> hosts;
    for (const Atom& atom : rule.body.atoms)
      hosts.push_back({{{atom}},
                       SlotsIn(atom),
                       atom.uncertain && atom.relation >= context_->program->first_relation});
    std::ranges::stable_partition(hosts, [](const Host& own) { return own.atom().uncertain; });
    SlotSet outside;
    for (const Expr& term : rule.head) {
      const Expr& key = rule.keys[term.index];
      start.head.push_back(key.op == Op::kSlot ? key.index : start.variables.Add());
      if (key.op == Op::kSlot) {
        outside.set(key.index);
      } else if (context_->constants[key.index] == kMissing ||
                 !start.variables.Bind(start.head.back(), context_->constants[key.index])) {
        return false;
      }
    }
    bool is_possible = true;
    for (const Condition& condition : rule.body.conditions) {
      if (!AddCondition(condition, hosts, start, is_possible)) return false;
    }
    if (!is_possible) return true;
    for (const Variable variable : start.compared) outside.set(variable);
    if (!AddNegations(rule.body, hosts)) return false;
    AbsorbCertainAtoms(hosts, outside);

    std::vector<UnfoldedRule> own{std::move(start)};
    for (const Host& host : hosts) {
      if (!(host.is_helper ? JoinHelper(host.atom(), own) : JoinAtom(rule, host, own)))
        return false;
    }
    std::ranges::move(own, std::back_inserter(all));
    return all.size() <= kMostRules;
  }

  static Host* HostFor(const SlotSet& reads, std::span<Host> hosts,
                       const Host* other_than = nullptr) {
    const auto found = std::ranges::find_if(hosts, [&](const Host& own) {
      return &own != other_than && !own.is_helper && (reads & ~own.slots).none();
    });
    return found == hosts.end() ? nullptr : &*found;
  }

  bool AddCondition(const Condition& test, std::span<Host> hosts, UnfoldedRule& rule,
                    bool& is_possible) const {
    const bool is_left = test.left.op == Op::kSlot;
    const Expr& own = is_left ? test.left : test.right;
    const Expr& other = is_left ? test.right : test.left;
    const bool is_plain =
        !test.negated && own.op == Op::kSlot && other.is_plain() && own.type == other.type;
    if (is_plain && test.comparator == Comparator::kEqual) {
      rule.compared.push_back(own.index);
      if (other.op == Op::kSlot) rule.compared.push_back(other.index);
      is_possible =
          is_possible && (other.op == Op::kSlot
                              ? rule.variables.Unify(own.index, other.index)
                              : rule.variables.Bind(own.index, context_->constants[other.index]));
      return true;
    }
    if (Host* host = HostFor(SlotsIn(test), hosts)) {
      host->body.conditions.push_back(test);
      return true;
    }
    if (!is_plain || other.op != Op::kSlot || test.comparator < Comparator::kLess ||
        test.comparator >= Comparator::kLike)
      return false;
    const bool ascends = test.comparator <= Comparator::kLessEqual;
    rule.order.push_back(
        {ascends ? own.index : other.index, ascends ? other.index : own.index,
         test.comparator == Comparator::kLess || test.comparator == Comparator::kGreater});
    rule.compared.insert(rule.compared.end(), {own.index, other.index});
    return true;
  }

  static bool AddNegations(const Body& body, std::span<Host> hosts) {
    SlotSet bound;
    for (const Host& host : hosts) bound |= host.slots;
    return std::ranges::all_of(body.negations, [&](const Body& negation) {
      SlotSet reads = SlotsIn(negation.atoms[0]);
      for (const Condition& condition : negation.conditions) reads |= SlotsIn(condition);
      Host* host = HostFor(reads & bound, hosts);
      if (host != nullptr) host->body.negations.push_back(negation);
      return host != nullptr;
    });
  }

  /// A certain atom is a filter if one other atom has all the slots that it shares with the rest.
  static void AbsorbCertainAtoms(std::vector<Host>& hosts, const SlotSet& outside) {
    for (std::size_t i = hosts.size(); i-- > 0;) {
      if (hosts[i].atom().uncertain) continue;
      SlotSet others = outside;
      for (const Host& own : hosts) others |= &own == &hosts[i] ? SlotSet() : own.slots;
      Host* host = HostFor(hosts[i].slots & others, hosts, &hosts[i]);
      if (host == nullptr) continue;
      Body& body = hosts[i].body;
      std::ranges::move(body.atoms, std::back_inserter(host->body.atoms));
      std::ranges::move(body.conditions, std::back_inserter(host->body.conditions));
      std::ranges::move(body.negations, std::back_inserter(host->body.negations));
      hosts.erase(hosts.begin() + static_cast<std::ptrdiff_t>(i));
      i = hosts.size();
    }
  }

  const Relation& SchemaOf(std::uint32_t relation) const {
    const Program& program = *context_->program;
    return relation < program.first_relation
               ? *context_->catalog[relation]
               : program.relations[relation - program.first_relation].schema;
  }

  bool JoinAtom(const Rule& rule, const Host& host, std::vector<UnfoldedRule>& rules) {
    const Atom& atom = host.atom();
    const Relation& schema = SchemaOf(atom.relation);
    if ((atom.uncertain && schema.kind != RelationKind::kUncertain) ||
        atom.arguments.size() > schema.columns.size() ||

        rule.slot_types.size() == kMaxRuleVariables)
      return false;
    std::optional<std::size_t> filter;
    if (host.has_filter()) {
      filter = filters.size();
      Rule& own = filters.emplace_back(Rule{.at = rule.at,
                                            .body = host.body,
                                            .slot_types = rule.slot_types,
                                            .slot_names = rule.slot_names});
      own.body.atoms[0].uncertain = false;
      SetHead(own,
              {SlotExpr(own, own.body.atoms[0].arguments.emplace_back(AddSlot(own, Type::kInt)))});
    }
    for (UnfoldedRule& own : rules) {
      own.atoms.push_back({atom.relation, atom.uncertain, {}, filter});
      for (const Slot slot : atom.arguments)
        own.atoms.back().arguments.push_back(slot == kNoSlot ? own.variables.Add() : slot);
    }
    return true;
  }

  bool JoinHelper(const Atom& atom, std::vector<UnfoldedRule>& rules) {
    const Program& program = *context_->program;
    const std::vector<UnfoldedRule>* ways =
        RulesOf(program.relations[atom.relation - program.first_relation]);
    if (ways == nullptr || ways->size() * rules.size() > kMostRules) return false;
    for (const UnfoldedRule& own : std::exchange(rules, {})) {
      for (const UnfoldedRule& way : *ways) {
        if (own.atoms.size() + way.atoms.size() > kMostAtoms) return false;
        if (!Append(way, atom, rules.emplace_back(own))) rules.pop_back();
      }
    }
    return true;
  }

  /// False if the atom contradicts the head of its rule.
  static bool Append(UnfoldedRule way, const Atom& atom, UnfoldedRule& rule) {
    const auto first = static_cast<Variable>(rule.variables.size());
    Tick(64 * way.variables.size());
    for (Variable own = 0; own < way.variables.size(); ++own) {
      rule.variables.Unify(rule.variables.Add(), first + way.variables.Find(own));
      if (const std::optional<Datum> constant = way.variables.ConstantOf(own))
        rule.variables.Bind(first + own, *constant);
    }
    for (UnfoldedRule::Atom& own : way.atoms) {
      for (Variable& variable : own.arguments) variable += first;
      rule.atoms.push_back(std::move(own));
    }
    for (const Inequality& own : way.order)
      rule.order.push_back({first + own.low, first + own.high, own.is_strict});
    for (const Variable variable : way.compared) rule.compared.push_back(first + variable);
    for (std::size_t i = 0; i < way.head.size(); ++i) {
      if (atom.arguments[i] != kNoSlot &&
          !rule.variables.Unify(atom.arguments[i], first + way.head[i]))
        return false;
    }
    return true;
  }

  const EvalContext* context_;
  std::map<const DefinedRelation*, std::optional<std::vector<UnfoldedRule>>> unfolded_;
};

}  // namespace

bool Unifier::Unify(Variable a, Variable b) {
  const std::optional<Datum> one = ConstantOf(a);
  const std::optional<Datum> other = ConstantOf(b);
  sets_.Unite(a, b);
  constants_[Find(a)] = one ? one : other;
  return !one || !other || *one == *other;
}

bool IsConjunctive(const Rule& rule) {
  const auto is_key = [&](const Expr& term) {
    return term.op == Op::kSlot && term.index < rule.keys.size();
  };
  return rule.aggregates.empty() && rule.dependents.empty() && rule.having.empty() &&
         !rule.cluster && !rule.ranking && !rule.body.atoms.empty() &&
         std::ranges::all_of(rule.keys, &Expr::is_plain) &&
         std::ranges::all_of(rule.head, is_key) && HasSimpleTests(rule.body) &&
         std::ranges::all_of(rule.body.negations, [](const Body& own) {
           return !own.uncertain() && HasSimpleTests(own);
         });
}

std::optional<UnfoldedQuery> Unfold(const DefinedRelation& relation, const EvalContext& context) {
  Unfolder unfolder(context);
  const std::vector<UnfoldedRule>* rules = unfolder.RulesOf(relation);
  if (rules == nullptr) return std::nullopt;
  return UnfoldedQuery{*rules, std::move(unfolder.filters)};
}

}  // namespace mvdb::lifted
