#include "query/rewrite/demand.h"

#include <deque>
#include <map>
#include <utility>

#include "base/graphs/components.h"
#include "base/running/work.h"
#include "config/tuning.h"
#include "query/rewrite/rule_editing.h"
#include "query/rewrite/sideways.h"
#include "query/rewrite/strata.h"

namespace mvdb {
namespace {

/// A helper may have a version for every set of its columns, so their number is bounded.
constexpr std::size_t kMostVersions = 4096;

using Known = std::vector<bool>;

bool HasAny(const Known& known) {
  return std::ranges::count(known, true) > 0;
}

/// How often a rule mentions each slot.
std::vector<unsigned> UsesOf(const Rule& rule) {
  std::vector<unsigned> uses(rule.slot_types.size());
  const auto count = [&](const Expr& expr) {
    const SlotSet slots = SlotsOf(expr);
    for (Slot slot = 0; slot < uses.size(); ++slot) uses[slot] += slots[slot] ? 1 : 0;
  };
  const auto count_body = [&](const Body& body) {
    for (const Atom& atom : body.atoms) {
      for (const Slot slot : atom.arguments) {
        if (slot != kNoSlot) ++uses[slot];
      }
    }
    for (const Condition& c : body.conditions)
      std::ranges::for_each(std::array{c.left, c.right}, count);
    std::ranges::for_each(body.definitions, count, &Definition::value);
    for (const Range& r : body.ranges)
      std::ranges::for_each(std::array{r.low.value, r.high.value}, count);
  };
  count_body(rule.body);
  std::ranges::for_each(rule.body.negations, count_body);
  std::ranges::for_each(rule.keys, count);
  return uses;
}

/// Whether a rule only hands on the unknown columns of its one recursive atom, and finds the known
/// ones in other atoms.
bool IsTailCall(const Rule& rule, std::uint32_t relation, const Known& known) {
  const std::vector<Atom>& atoms = rule.body.atoms;
  if (std::ranges::count(atoms, relation, &Atom::relation) != 1) return false;
  const Atom& call = *std::ranges::find(atoms, relation, &Atom::relation);
  const std::vector<unsigned> uses = UsesOf(rule);
  for (std::size_t column = 0; column < known.size(); ++column) {
    const Slot slot = call.arguments[column];
    const Expr* key = KeyAt(rule, column);
    const auto binds = [&](const Atom& atom) {
      return &atom != &call && std::ranges::count(atom.arguments, slot) > 0;
    };
    if (slot == kNoSlot ||
        (known[column] ? std::ranges::none_of(atoms, binds)
                       : key->op != Op::kSlot || key->index != slot || uses[slot] != 2))
      return false;
  }
  return true;
}

/// One attempt. It may find that some helper has to be computed whole after all.
class DemandRewriter {
 public:
  DemandRewriter(const Program& original, std::span<const Relation> model,
                 std::vector<bool>& is_whole)
      : original_(&original),
        model_(model),
        first_(original.first_relation),
        is_whole_(&is_whole),
        result_(original) {
    result_.relations.clear();
    result_.summed_atoms.clear();
    for (const Stratum& stratum : original.strata) strata_.resize(stratum.end - first_, &stratum);
    for (const DefinedRelation& relation : original.relations) {
      for (const Rule& rule : relation.rules) {
        ForEachAtom(rule, [&](const Atom& atom, bool) {
          if (atom.relation < first_)
            largest_read_ = std::max(largest_read_, model[atom.relation].rows);
        });
      }
    }
  }

  std::optional<Program> Rewrite() {
    const std::vector<bool> before = *is_whole_;
    for (DefinedRelation& given : result_.givens) PassDemand(given.rules[0], false);
    if (original_->answer) AddAnswer(static_cast<std::uint32_t>(*original_->answer));
    for (std::uint32_t origin = 0; origin < original_->relations.size(); ++origin) {
      if (IsAssertion(original_->relations[origin])) VersionFor(origin, {});
    }
    for (std::size_t next = 0; next < versions_.size(); ++next) Define(versions_[next]);
    if (before == *is_whole_) RequireStrata();
    if (before != *is_whole_) return std::nullopt;
    for (const SummedAtom& atom : original_->summed_atoms) {
      result_.summed_atoms.push_back(atom);
      if (atom.relation >= first_) result_.summed_atoms.back().relation = first_;
    }
    Stratify(result_, model_);
    return std::move(result_);
  }

 private:
  struct Version {
    /// An index among the original relations.
    std::uint32_t origin = 0;
    Known known;
    std::uint32_t number = 0;
    std::optional<std::uint32_t> demand;
  };

  DefinedRelation& At(std::uint32_t number) { return result_.relations[number - first_]; }

  std::uint32_t Add(Relation schema, std::uint32_t origin) {
    result_.relations.push_back({std::move(schema)});
    origins_.push_back(origin);
    return first_ + static_cast<std::uint32_t>(result_.relations.size() - 1);
  }

  /// A recursive answer is a helper, and a copy of that.
  void AddAnswer(std::uint32_t origin) {
    const DefinedRelation& answer = original_->relations[origin];
    std::uint32_t number = VersionFor(origin, Known(answer.schema.columns.size())).number;
    if (strata_[origin]->is_recursive) {
      Rule copy = CopyRule(number, answer.schema, answer.rules[0].at);
      At(number = Add(answer.schema, origin)).rules.push_back(std::move(copy));
    }
    result_.answer = number - first_;
  }

  Version VersionFor(std::uint32_t origin, Known known) {
    const DefinedRelation& relation = original_->relations[origin];
    for (const Rule& rule : relation.rules) {
      if (rule.cluster) continue;
      const bool has_room = !rule.ranking && !rule.measurement &&
                            rule.body.atoms.size() + rule.body.ranges.size() < kMaxRuleAtoms &&
                            rule.slot_types.size() + (2 * known.size()) <= kMaxRuleVariables;
      for (std::size_t column = 0; column < known.size(); ++column) {
        if (!has_room || KeyAt(rule, column) == nullptr) known[column] = false;
      }
    }
    if (!HasAny(known) || (versions_.size() > kMostVersions && !offsets_.contains({origin, known})))
      (*is_whole_)[origin] = true;
    if ((*is_whole_)[origin]) known.assign(known.size(), false);
    const auto [entry, is_new] = offsets_.try_emplace({origin, known}, versions_.size());
    if (!is_new) return versions_[entry->second];
    Version version{origin, known, Add(relation.schema, origin)};
    Relation demand{relation.schema.name, RelationKind::kDerived};
    for (std::size_t column = 0; column < known.size(); ++column) {
      if (known[column]) demand.columns.push_back(relation.schema.columns[column]);
    }
    if (HasAny(known)) demands_.push_back(version.demand.emplace(Add(std::move(demand), origin)));
    return versions_.emplace_back(std::move(version));
  }

  /// Adds an atom whose last columns are the known ones of the head, and returns the others.
  std::vector<Expr> Guard(Rule& rule, std::uint32_t guard, const Known& known) {
    std::vector<Expr> arguments = AddAtom(rule, guard, At(guard).schema);
    for (std::size_t column = known.size(); column-- > 0;) {
      if (!known[column]) continue;
      AddEquality(rule, arguments.back(), *KeyAt(rule, column));
      arguments.pop_back();
    }
    return arguments;
  }

  void Define(const Version& version) {
    if (version.demand && HasOnlyTailCalls(version)) return DefineByPaths(version);
    for (Rule rule : original_->relations[version.origin].rules) {
      if (version.demand && rule.cluster) {
        Rule wanted = CopyRule(*version.demand, At(*version.demand).schema, rule.at);
        wanted.cluster = {rule.cluster->use, rule.cluster->blocks, version.known};
        return At(version.number).rules.push_back(std::move(wanted));
      }
      if (version.demand) Guard(rule, *version.demand, version.known);
      PassDemand(rule, version.demand.has_value());
      At(version.number).rules.push_back(std::move(rule));
    }
  }

  bool HasOnlyTailCalls(const Version& version) const {
    const Stratum& stratum = *strata_[version.origin];
    const DefinedRelation& relation = original_->relations[version.origin];
    return stratum.is_recursive && stratum.end == stratum.begin + 1 &&
           std::ranges::count(version.known, false) > 0 &&
           std::ranges::all_of(relation.rules, [&](const Rule& rule) {
             if (!stratum.IsReadBy(rule)) return rule.aggregates.empty();
             return IsTailCall(rule, stratum.begin, version.known) &&
                    std::ranges::find(rule.body.atoms, stratum.begin, &Atom::relation)->uncertain ==
                        relation.schema.uncertain;
           });
  }

  /// Under tail calls, every ancestor would be asked for all of its own ancestors. It is enough to
  /// know where the calls lead from each wanted value (Naughton, Ramakrishnan, Sagiv and Ullman,
  /// 1989).
  void DefineByPaths(const Version& version) {
    const DefinedRelation& relation = original_->relations[version.origin];
    const Relation demand = At(*version.demand).schema;
    Relation schema = demand;
    schema.uncertain = relation.schema.uncertain;
    schema.columns.insert(schema.columns.end(), demand.columns.begin(), demand.columns.end());
    const std::uint32_t paths = Add(std::move(schema), version.origin);
    Rule start = CopyRule(*version.demand, demand, relation.rules[0].at);
    std::vector<Expr> twice = start.keys;
    twice.insert(twice.end(), start.keys.begin(), start.keys.end());
    SetHead(start, std::move(twice));
    At(paths).rules.push_back(std::move(start));

    for (Rule rule : relation.rules) {
      const bool is_call = strata_[version.origin]->IsReadBy(rule);
      std::vector<Expr> wanted = Guard(rule, paths, version.known);
      const auto call =
          std::ranges::find(rule.body.atoms, first_ + version.origin, &Atom::relation);
      std::vector<Expr> head = is_call ? wanted : std::vector<Expr>();
      auto next = wanted.begin();
      for (std::size_t column = 0; column < version.known.size(); ++column) {
        if (!is_call) head.push_back(version.known[column] ? *next++ : *KeyAt(rule, column));
        if (is_call && version.known[column])
          head.push_back(SlotExpr(rule, call->arguments[column]));
      }
      if (is_call) rule.body.atoms.erase(call);
      SetHead(rule, std::move(head));
      PassDemand(rule, true);
      At(is_call ? paths : version.number).rules.push_back(std::move(rule));
    }
  }

  /// Lower is sooner. Nothing for a large table that nothing known leads into, which would ask for
  /// everything.
  std::optional<int> RankOf(const Atom& atom, bool is_reached) const {
    if (atom.relation < first_) {
      const std::uint64_t rows = model_[atom.relation].rows;
      if (is_reached) return 0;
      return rows <= std::max(tuning.few_demands, largest_read_ / 8) ? std::optional(5)
                                                                     : std::nullopt;
    }
    const std::uint32_t origin = atom.relation - first_;
    const int by_kind = (*is_whole_)[origin] ? 0 : (strata_[origin]->is_recursive ? 3 : 2);
    return is_reached ? by_kind : 4 + by_kind;
  }

  /// Points the atoms of a rule at versions. A guard is its last atom, and is a version already.
  void PassDemand(Rule& rule, bool has_guard) {
    std::vector<Atom>& atoms = rule.body.atoms;
    Sideways sideways(rule);
    std::vector<std::size_t> taken;
    if (has_guard) sideways.Take(taken.emplace_back(atoms.size() - 1));
    while (true) {
      std::optional<std::pair<int, std::size_t>> best;
      for (std::size_t i = 0; i < atoms.size(); ++i) {
        Tick(16);
        const auto rank = sideways.IsTaken(i)
                              ? std::nullopt
                              : RankOf(atoms[i], HasAny(sideways.KnownOf(atoms[i])));
        if (rank && (!best || *rank < best->first)) best = {*rank, i};
      }
      if (!best) break;
      Call(atoms[best->second], sideways);
      sideways.Take(taken.emplace_back(best->second));
    }
    for (Body& negation : rule.body.negations) {
      Rule probe = rule;
      probe.body.atoms.push_back(negation.atoms[0]);
      std::ranges::copy(negation.conditions, std::back_inserter(probe.body.conditions));
      Sideways inside(probe);
      for (const std::size_t atom : taken) inside.Take(atom);
      Call(negation.atoms[0], inside);
    }
    if (rule.measurement && rule.measurement->evidence) Call(*rule.measurement->evidence, sideways);
  }

  void Call(Atom& atom, const Sideways& sideways) {
    if (atom.relation < first_) return;
    const Version version = VersionFor(atom.relation - first_, sideways.KnownOf(atom));
    if (version.demand) At(*version.demand).rules.push_back(sideways.DemandOf(atom, version.known));
    atom.relation = version.number;
  }

  /// A demand may have closed a cycle through a negation, an aggregate or clusters. What is read
  /// there is then computed whole, or failing that, all that has a demand in the cycle.
  void RequireStrata() {
    const Lists<std::uint32_t> components = StrongComponents(ReadsOf(result_));
    for (std::size_t i = 0; i < components.size(); ++i) {
      const auto is_member = [&](std::uint32_t number) {
        return number >= first_ && std::ranges::binary_search(components[i], number - first_);
      };
      bool is_broken = false;
      bool is_mended = false;
      for (const std::uint32_t offset : components[i]) {
        for (const Rule& rule : result_.relations[offset].rules) {
          if (rule.cluster && components[i].size() > 1)
            is_broken = is_mended = (*is_whole_)[origins_[offset]] = true;
          ForEachAtom(rule, [&](const Atom& atom, bool is_negated) {
            if ((!is_negated && rule.aggregates.empty()) || !is_member(atom.relation)) return;
            const std::uint32_t origin = origins_[atom.relation - first_];
            is_broken = true;
            is_mended = is_mended || !(*is_whole_)[origin];
            (*is_whole_)[origin] = true;
          });
        }
      }
      if (!is_broken || is_mended) continue;
      for (const std::uint32_t demand : demands_) {
        if (is_member(demand)) (*is_whole_)[origins_[demand - first_]] = true;
      }
    }
  }

  const Program* original_;
  std::span<const Relation> model_;
  std::uint32_t first_;
  /// By original relation.
  std::vector<bool>* is_whole_;
  std::vector<const Stratum*> strata_;
  std::uint64_t largest_read_ = 0;

  Program result_;
  /// By relation of the result.
  std::vector<std::uint32_t> origins_;
  std::vector<std::uint32_t> demands_;
  std::deque<Version> versions_;
  std::map<std::pair<std::uint32_t, Known>, std::size_t> offsets_;
};

/// Facts, and a recursion that starts from constants, have nothing to gain from a demand.
std::vector<bool> StartFromConstants(const Program& program) {
  std::vector<bool> starts(program.relations.size());
  for (const Stratum& stratum : program.strata) {
    const std::span members = program.RelationsOf(stratum);
    const bool all_do = std::ranges::all_of(members, [&](const DefinedRelation& member) {
      return std::ranges::all_of(member.rules, [&](const Rule& rule) {
        const Sideways sideways(rule);
        const auto has_constant = [&](const Atom& atom) { return HasAny(sideways.KnownOf(atom)); };
        return rule.body.atoms.empty() || stratum.IsReadBy(rule) ||
               (stratum.is_recursive && rule.head.size() == 1 &&
                std::ranges::any_of(rule.body.atoms, has_constant));
      });
    });
    std::fill_n(starts.begin() + stratum.begin - program.first_relation, members.size(), all_do);
  }
  return starts;
}

}  // namespace

void RestrictToDemand(Program& program, std::span<const Relation> model) {
  std::vector<bool> is_whole = StartFromConstants(program);
  std::optional<Program> rewritten;
  while (!rewritten) rewritten = DemandRewriter(program, model, is_whole).Rewrite();
  program = std::move(*rewritten);
}

}  // namespace mvdb
