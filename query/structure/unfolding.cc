#include "query/structure/unfolding.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

#include "config/tuning.h"
#include "query/plan/join_order.h"

namespace mvdb {
namespace {

/// Unfolding is exponential and grouping atoms is quadratic. Past these, nothing is promised.
constexpr std::size_t kMostUnfoldings = 4096;
constexpr std::size_t kMostUnfoldedAtoms = 1024;

void Replace(Conjunct& conjunct, std::uint32_t from, std::uint32_t to) {
  for (Conjunct::Atom& atom : conjunct.atoms) std::ranges::replace(atom.arguments, from, to);
}

/// Adds a rule's uncertain atoms to a conjunct, over new variables.
class RuleInstance {
 public:
  RuleInstance(const Rule& rule, Conjunct& conjunct) : rule_(&rule), conjunct_(&conjunct) {
    for (const std::string& name : rule.slot_names) variables_.push_back(NewVariable(name));
    ForEachBody([&](const Body& body) { MergeEqualSlots(body); });
    ForEachBody([&](const Body& body) { AddAtoms(body); });
    if (rule.coins) {
      Conjunct::Atom coin{*rule.coins};
      for (std::size_t slot = 0; slot < rule.slot_names.size(); ++slot) {
        if (!rule.slot_names[slot].empty()) coin.arguments.push_back(variables_[slot]);
      }
      conjunct.atoms.push_back(std::move(coin));
    }
    ForEachBody([&](const Body& body) { AddLinks(body); });
  }

  /// The variable of each head column; a computed one is a variable of its own.
  std::vector<std::uint32_t> Head() {
    std::vector<std::uint32_t> head;
    for (const Expr& term : rule_->head) {
      const Expr* key = term.op == Op::kSlot && term.index < rule_->keys.size()
                            ? &rule_->keys[term.index]
                            : nullptr;
      if (key == nullptr || SlotsOf(*key).none()) {
        head.push_back(Conjunct::kFixed);
      } else {
        head.push_back(key->op == Op::kSlot ? variables_[key->index] : NewVariable(""));
        AddLink(SlotsOf(*key), head.back());
      }
    }
    return head;
  }

 private:
  template <typename Visit>
  void ForEachBody(Visit visit) const {
    visit(rule_->body);
    std::ranges::for_each(rule_->body.negations, visit);
  }

  std::uint32_t NewVariable(const std::string& name) {
    conjunct_->names.push_back(name.empty() ? "_" : name);
    return static_cast<std::uint32_t>(conjunct_->names.size() - 1);
  }

  void MergeEqualSlots(const Body& body) {
    for (const Binder& binder : BindersOf(body)) {
      const std::uint32_t target = variables_[binder.target];
      if (binder.reads.none()) {
        std::ranges::replace(variables_, target, Conjunct::kFixed);
      } else if (binder.value->op == Op::kSlot) {
        const std::uint32_t other = variables_[binder.value->index];
        const bool is_fixed = target == Conjunct::kFixed || other == Conjunct::kFixed;
        const std::uint32_t kept = is_fixed ? Conjunct::kFixed : std::min(target, other);
        std::ranges::replace(variables_, kept == target ? other : target, kept);
      }
    }
  }

  void AddAtoms(const Body& body) {
    for (const Atom& atom : body.atoms) {
      Conjunct::Atom added{atom.uncertain ? atom.relation : Conjunct::kLink};
      for (const Slot slot : atom.arguments)
        added.arguments.push_back(slot == kNoSlot ? NewVariable("") : variables_[slot]);
      conjunct_->atoms.push_back(std::move(added));
    }
  }

  void AddLink(const SlotSet& slots, std::uint32_t other = Conjunct::kFixed,
               std::uint32_t kind = Conjunct::kLink) {
    Conjunct::Atom link{kind, {other}};
    for (Slot slot = 0; slot < variables_.size(); ++slot) {
      if (slots[slot]) link.arguments.push_back(variables_[slot]);
    }
    conjunct_->atoms.push_back(std::move(link));
  }

  void AddLinks(const Body& body) {
    const auto is_column = [&](const Expr& side) {
      return side.op == Op::kSlot &&
             std::ranges::any_of(conjunct_->atoms, [&](const Conjunct::Atom& atom) {
               return !atom.is_link() && atom.Has(variables_[side.index]);
             });
    };
    for (const Condition& test : body.conditions) {
      const bool is_inequality = test.comparator < Comparator::kLike && is_column(test.left) &&
                                 is_column(test.right) && test.left.type == test.right.type;
      AddLink(SlotsOf(test.left) | SlotsOf(test.right), Conjunct::kFixed,
              is_inequality ? Conjunct::kInequality : Conjunct::kLink);
    }
    for (const auto& [slot, value] : body.definitions) AddLink(SlotsOf(value), variables_[slot]);
    for (const auto& [slot, low, high] : body.ranges)
      AddLink(SlotsOf(low.value) | SlotsOf(high.value), variables_[slot]);
  }

  const Rule* rule_;
  Conjunct* conjunct_;
  std::vector<std::uint32_t> variables_;
};

/// Only a view of constant weight 0 goes without an NV.
bool IsDenial(const Program& model, const Rule& rule) {
  const Expr* weight = rule.weight ? &*rule.weight : nullptr;
  if (weight != nullptr && weight->op == Op::kToFloat) weight = weight->arguments.data();
  if (weight == nullptr || weight->op != Op::kConstant) return false;
  const Value& value = model.constants[weight->index];
  return value == Value(std::int64_t{0}) || value == Value(0.0);
}

/// Joins links through the variables that no tuple has, and drops those within one tuple.
void SimplifyLinks(Conjunct& conjunct) {
  std::vector<Conjunct::Atom>& atoms = conjunct.atoms;
  for (std::uint32_t variable = 0; variable < conjunct.names.size(); ++variable) {
    if (std::ranges::any_of(atoms, [&](const Conjunct::Atom& atom) {
          return !atom.is_link() && atom.Has(variable);
        }))
      continue;
    std::set<std::uint32_t> joined;
    std::erase_if(atoms, [&](const Conjunct::Atom& link) {
      if (link.Has(variable)) joined.insert(link.arguments.begin(), link.arguments.end());
      return link.Has(variable);
    });
    joined.erase(variable);
    if (!joined.empty()) atoms.push_back({Conjunct::kLink, {joined.begin(), joined.end()}});
  }
  std::vector<Conjunct::Atom> kept;
  for (Conjunct::Atom atom : atoms) {
    if (atom.is_link()) std::erase(atom.arguments, Conjunct::kFixed);
    const auto covers = [&](const Conjunct::Atom& tuple) {
      return !tuple.is_link() &&
             std::ranges::all_of(atom.arguments, [&](std::uint32_t v) { return tuple.Has(v); });
    };
    if (!atom.is_link() || std::ranges::none_of(atoms, covers)) kept.push_back(std::move(atom));
  }
  atoms = std::move(kept);
}

/// The conjunct with the atom at `offset` replaced by the body of one of its relation's rules.
Conjunct Substituted(Conjunct conjunct, std::size_t offset, const Rule& rule) {
  // The head is held as a last atom, so that replacements reach it too.
  conjunct.atoms.push_back({0, RuleInstance(rule, conjunct).Head()});
  for (std::size_t column = 0; column < conjunct.atoms.back().arguments.size(); ++column) {
    const std::uint32_t outer = conjunct.atoms[offset].arguments[column];
    const std::uint32_t inner = conjunct.atoms.back().arguments[column];
    inner == Conjunct::kFixed ? Replace(conjunct, outer, inner) : Replace(conjunct, inner, outer);
  }
  conjunct.atoms.pop_back();
  conjunct.atoms.erase(conjunct.atoms.begin() + static_cast<std::ptrdiff_t>(offset));
  return conjunct;
}

void AddChoices(const Program& model, std::span<const std::uint32_t> views,
                std::vector<Conjunct>& conjuncts) {
  std::set<std::uint32_t> read(views.begin(), views.end());
  for (const Conjunct& conjunct : conjuncts) {
    for (const Conjunct::Atom& atom : conjunct.atoms) {
      if (!atom.is_link()) read.insert(atom.relation);
    }
  }
  for (const std::uint32_t relation : read) {
    const Relation& schema = model.relations[relation].schema;
    if (!schema.key_columns) continue;
    Conjunct& choice =
        conjuncts.emplace_back(Conjunct{relation, {{relation}, {relation}}, {}, true});
    for (const Column& column : schema.columns) {
      const bool is_key = choice.atoms[0].arguments.size() < *schema.key_columns;
      choice.atoms[0].arguments.push_back(static_cast<std::uint32_t>(choice.names.size()));
      choice.names.push_back(column.name);
      if (!is_key) choice.names.push_back(column.name + "'");
      choice.atoms[1].arguments.push_back(static_cast<std::uint32_t>(choice.names.size() - 1));
    }
  }
}

}  // namespace

std::variant<std::vector<Conjunct>, std::string> Unfold(const Program& model,
                                                        std::span<const std::uint32_t> views) {
  // The NV atom, if any, is first, and the only atom of its view in its conjunct.
  std::vector<Conjunct> pending;
  for (const std::uint32_t view : views) {
    if (model.relations[view].schema.key_columns) continue;
    for (const Rule& rule : model.relations[view].rules) {
      Conjunct conjunct{view};
      Conjunct::Atom nv{view, RuleInstance(rule, conjunct).Head()};
      if (!IsDenial(model, rule)) conjunct.atoms.insert(conjunct.atoms.begin(), std::move(nv));
      pending.push_back(std::move(conjunct));
    }
  }
  std::ranges::reverse(pending);
  std::vector<Conjunct> done;
  for (std::size_t unfoldings = 0; !pending.empty();) {
    Conjunct conjunct = std::move(pending.back());
    pending.pop_back();
    const auto derived = std::ranges::find_if(conjunct.atoms, [&](const Conjunct::Atom& atom) {
      return !atom.is_link() && atom.relation != conjunct.view &&
             model.relations[atom.relation].schema.kind != RelationKind::kUncertain;
    });
    for (const Conjunct::Atom& atom : conjunct.atoms) {
      if (!atom.is_link() && model.relations[atom.relation].schema.is_clustering())
        return model.relations[atom.relation].schema.name + " is a clustering, so the data decides";
    }
    if (derived == conjunct.atoms.end()) {
      const auto is_tuple = [&](const Conjunct::Atom& atom) {
        return !atom.is_link() && atom.relation != conjunct.view;
      };
      SimplifyLinks(conjunct);
      if (std::ranges::any_of(conjunct.atoms, is_tuple)) done.push_back(std::move(conjunct));
      continue;
    }
    if (const Relation& read = model.relations[derived->relation].schema; read.is_deep)
      return read.role == RelationRole::kClusters
                 ? "it reads the clusters of " + read.owner() + ", so the data decides"
                 : read.name + " is recursive or aggregates uncertain rows, so the data decides";
    for (const Rule& rule : model.relations[derived->relation].rules) {
      if (++unfoldings > kMostUnfoldings || conjunct.atoms.size() > kMostUnfoldedAtoms)
        return "the rules unfold into too many bodies to analyse";
      pending.push_back(
          Substituted(conjunct, static_cast<std::size_t>(derived - conjunct.atoms.begin()), rule));
    }
  }
  AddChoices(model, views, done);
  return done;
}

}  // namespace mvdb
