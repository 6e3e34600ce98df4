#include "query/check/clusterings.h"

#include <fmt/core.h>

#include <map>
#include <set>
#include <utility>

#include "query/check/expression_checker.h"
#include "query/clusters/blocks.h"
#include "query/rewrite/rule_editing.h"

namespace mvdb {
namespace {

using syntax::Statement;
using syntax::Term;

bool IsMemberAtom(const syntax::Atom& atom) {
  return atom.call.cluster == ClusterUse::kMember && atom.call.arguments.size() == 2 &&
         atom.call.arguments[0].label.empty() && atom.call.arguments[1].label.empty();
}

/// How often a statement mentions each variable, and how often as all that a count counts.
struct Uses {
  explicit Uses(const Statement& statement) {
    ForEachTerm(statement, [&](const Term& term) {
      if (term.kind == Term::Kind::kVariable) ++all[term.name];
      if (!IsAggregate(term)) return;
      has_aggregate = true;
      has_sum = has_sum || term.name == "sum" || term.name == "avg";
      if (term.name == "count" && term.arguments.size() == 1) ++counted[term.arguments[0].name];
    });
  }

  bool IsUsed(const Term& term, int times) {
    return term.kind == Term::Kind::kVariable && all[term.name] == times;
  }

  std::map<std::string, int> all;
  std::map<std::string, int> counted;
  bool has_aggregate = false;
  bool has_sum = false;
};

/// A `first` that only names a cluster, to be compared with others, need not be computed: any
/// record of the cluster can stand for it. So `cluster R(a, f), cluster R(b, f)` says that a and b
/// are together, and `cluster R(a, f), cluster R(b, g), f != g` that they are not.
class ClusterNames {
 public:
  ClusterNames(Statement& statement, Uses& uses) : statement_(&statement) {
    std::map<std::string, int> mentions;
    for (const syntax::Atom& atom : statement.atoms) {
      const std::vector<Term>& terms = atom.call.arguments;
      if (!IsMemberAtom(atom) || atom.possible || terms[1].kind != Term::Kind::kVariable) continue;
      if (!atom.negated && terms[0].kind != Term::Kind::kWildcard)
        names_.try_emplace(terms[1].name, atom.call);
    }
    for (std::size_t before = 0; std::exchange(before, names_.size()) != names_.size();) {
      mentions.clear();
      for (const syntax::Atom& atom : statement.atoms) {
        if (FirstFor(atom) != nullptr) ++mentions[atom.call.arguments[1].name];
      }
      for (const syntax::Comparison& comparison : statement.comparisons) {
        if (!ComparesNames(comparison)) continue;
        ++mentions[comparison.left.name];
        ++mentions[comparison.right.name];
      }
      std::erase_if(names_, [&](const auto& name) {
        return mentions[name.first] != uses.all[name.first] || mentions[name.first] == 1;
      });
    }
  }

  void Replace() {
    std::set<std::string> joined;
    for (syntax::Atom& atom : statement_->atoms) {
      const Term* first = FirstFor(atom);
      if (first == nullptr || first->at == atom.call.at) continue;
      if (!atom.negated) joined.insert(atom.call.arguments[1].name);
      atom.call = Together(*first, atom.call.arguments[0], atom.call.at);
    }
    std::erase_if(statement_->atoms, [&](const syntax::Atom& atom) {
      return FirstFor(atom) != nullptr && joined.contains(atom.call.arguments[1].name);
    });
    for (syntax::Atom& atom : statement_->atoms) {
      if (FirstFor(atom) == nullptr) continue;
      atom.call.cluster = ClusterUse::kRecord;
      atom.call.arguments.pop_back();
    }
    std::erase_if(statement_->comparisons, [&](const syntax::Comparison& comparison) {
      if (!ComparesNames(comparison)) return false;
      statement_->atoms.push_back(
          {Together(names_.at(comparison.left.name), names_.at(comparison.right.name).arguments[0],
                    comparison.at),
           comparison.negated != (comparison.comparator == Comparator::kNotEqual)});
      return true;
    });
  }

 private:
  static Term Together(Term first, Term other, std::size_t at) {
    first.at = at;
    first.cluster = ClusterUse::kTogether;
    first.arguments[1] = std::move(other);
    return first;
  }

  /// The atom that first gives a variable, if that only names a cluster.
  const Term* FirstFor(const Term& term) const {
    const auto found = term.kind == Term::Kind::kVariable ? names_.find(term.name) : names_.end();
    return found == names_.end() ? nullptr : &found->second;
  }
  const Term* FirstFor(const syntax::Atom& atom) const {
    const Term* first =
        IsMemberAtom(atom) && !atom.possible ? FirstFor(atom.call.arguments[1]) : nullptr;
    return first != nullptr && first->name == atom.call.name ? first : nullptr;
  }

  bool ComparesNames(const syntax::Comparison& comparison) const {
    const Term* left = FirstFor(comparison.left);
    const Term* right = FirstFor(comparison.right);
    return left != nullptr && right != nullptr && left->name == right->name &&
           (comparison.comparator == Comparator::kEqual ||
            comparison.comparator == Comparator::kNotEqual);
  }

  Statement* statement_;
  std::map<std::string, Term> names_;
};

/// Whether a statement reads a relation, by way of any others.
bool Reads(const Statement& start, const std::string& name,
           const std::multimap<std::string, const Statement*>& by_name) {
  std::set<std::string> seen;
  for (std::vector pending{&start}; !pending.empty();) {
    const Statement* statement = pending.back();
    pending.pop_back();
    for (const syntax::Atom& atom : statement->atoms) {
      if (!seen.insert(atom.call.name).second) continue;
      for (auto [own, end] = by_name.equal_range(atom.call.name); own != end; ++own)
        pending.push_back(own->second);
    }
  }
  return seen.contains(name);
}

Statement CandidatesOf(const Statement& verdicts, const std::string& hidden_name) {
  Statement candidates{.keyword = Statement::Keyword::kClustering,
                       .at = verdicts.at,
                       .name = verdicts.name,
                       .weight = Term{.at = verdicts.at, .value = 1.0},
                       .has_default_weight = true};
  for (const Term& term : verdicts.head) {
    const std::string& name =
        candidates.head_spellings.emplace_back(fmt::format("column{}", candidates.head.size() + 1));
    candidates.head.push_back({Term::Kind::kVariable, term.at, name});
  }
  candidates.atoms.push_back({{Term::Kind::kCall, verdicts.at, hidden_name, {}, candidates.head}});
  return candidates;
}

}  // namespace

void NarrowClusterAtoms(Statement& statement) {
  if (std::ranges::none_of(statement.atoms, IsMemberAtom) || statement.atoms.size() > kMaxRuleAtoms)
    return;
  Uses uses(statement);
  // A cause has a coin for each binding, and a view aggregates over candidates.
  const bool keeps_variables =
      statement.keyword == Statement::Keyword::kMaybe ||
      (statement.keyword == Statement::Keyword::kView && uses.has_aggregate) ||
      std::ranges::any_of(statement.atoms, [](const syntax::Atom& atom) {
        return IsMemberAtom(atom) && atom.possible && !atom.negated;
      });
  if (!keeps_variables) ClusterNames(statement, uses).Replace();
  const auto is_unused = [&](const Term& term) {
    return term.kind == Term::Kind::kWildcard ||
           (!keeps_variables && !uses.has_sum && uses.IsUsed(term, 1));
  };
  for (syntax::Atom& atom : statement.atoms) {
    if (!IsMemberAtom(atom)) continue;
    std::vector<Term>& arguments = atom.call.arguments;
    if (is_unused(arguments[1])) {
      atom.call.cluster = ClusterUse::kRecord;
      arguments.pop_back();
    } else if (is_unused(arguments[0])) {
      const bool is_only_counted = !keeps_variables && !atom.negated &&
                                   uses.IsUsed(arguments[1], 1 + uses.counted[arguments[1].name]);
      atom.call.cluster = is_only_counted ? ClusterUse::kLeader : ClusterUse::kFirst;
      arguments.erase(arguments.begin());
    }
  }
}

/// Until a demand narrows it, its rule gives every record.
DefinedRelation ClustersRelation(const Relation& clustering, std::uint32_t blocks, ClusterUse use,
                                 std::size_t at, std::size_t serial) {
  const std::size_t width = use == ClusterUse::kMember || use == ClusterUse::kTogether ? 2 : 1;
  const bool is_certain = use == ClusterUse::kRecord;
  DefinedRelation helper{{.name = fmt::format("{}#cluster{}", clustering.name, serial + 1),
                          .kind = RelationKind::kDerived,
                          .uncertain = !is_certain,
                          .role = RelationRole::kClusters}};
  const bool is_first = use == ClusterUse::kFirst || use == ClusterUse::kLeader;
  for (std::size_t i = 0; i < width; ++i)
    helper.schema.columns.push_back(
        {i == 0 && !is_first ? "record" : "first", clustering.columns[0].type});
  Rule& rule = helper.rules.emplace_back(CopyRule(blocks, BlocksSchema(clustering), at));
  rule.body.atoms[0].uncertain = false;
  SetHead(rule, {rule.keys[BlockForest::kRecord]});
  if (is_certain) return helper;
  std::vector<bool> known(width);
  known.back() = true;
  rule.cluster = {use, blocks, std::move(known)};
  return helper;
}

void SeparateVerdicts(std::vector<Statement>& statements) {
  if (std::ranges::count(statements, Statement::Keyword::kObserve, &Statement::keyword) == 0)
    return;
  std::multimap<std::string, const Statement*> by_name;
  std::set<std::string> clusterings;
  for (const Statement& statement : statements) {
    if (statement.keyword == Statement::Keyword::kClustering) clusterings.insert(statement.name);
    if (statement.keyword != Statement::Keyword::kObserve)
      by_name.emplace(statement.name, &statement);
  }
  std::vector<Statement> added;
  std::set<std::string> named;
  for (Statement& statement : statements) {
    if (statement.keyword != Statement::Keyword::kObserve) continue;
    const bool reads_it = Reads(statement, statement.name, by_name);
    const std::string name =
        fmt::format("{}#{}{}", statement.name, !statement.is_denied, reads_it ? "-read" : "");
    if (named.insert(name).second && !reads_it && clusterings.contains(statement.name))
      added.push_back(CandidatesOf(statement, name));
    statement.name = name;
  }
  std::ranges::move(added, std::back_inserter(statements));
}

}  // namespace mvdb
