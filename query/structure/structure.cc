// A separator is peeled off W again and again. Bodies fall into components that share no variable,
// and components that share a relation form a group; each group needs a variable that is in all the
// atoms of each component, in one column of each relation. That column comes next in the relation's
// permutation, the variable is fixed, and the rest is peeled in turn. W is inversion-free when this
// uses up every variable.

#include "query/structure/structure.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <set>

#include "config/tuning.h"
#include "query/structure/unfolding.h"

namespace mvdb {
namespace {

/// The search for a separator backtracks, and this many trials take a tenth of a second.
constexpr std::size_t kMostTrials = 100'000;

using Atoms = std::vector<Conjunct::Atom*>;
constexpr std::uint32_t kFixed = Conjunct::kFixed;

struct Component {
  Conjunct* conjunct = nullptr;
  Atoms atoms;
  /// The variables that have been peeled off it.
  std::vector<std::uint32_t> peeled;
};

/// The column of each relation that holds the separator.
using Choice = std::map<std::uint32_t, std::uint32_t>;

bool IsGround(const Conjunct::Atom* atom) {
  return std::ranges::all_of(atom->arguments,
                             [](std::uint32_t argument) { return argument == kFixed; });
}

/// Groups items by the transitive closure of `touch`.
template <typename Item, typename Touch>
std::vector<std::vector<Item>> Connected(std::vector<Item> items, Touch touch) {
  std::vector<std::vector<Item>> groups;
  while (!items.empty()) {
    std::vector<Item>& group = groups.emplace_back(1, items.front());
    items.erase(items.begin());
    for (std::size_t i = 0; i < group.size(); ++i) {
      const auto apart = std::stable_partition(
          items.begin(), items.end(), [&](const Item& item) { return !touch(group[i], item); });
      group.insert(group.end(), apart, items.end());
      items.erase(apart, items.end());
    }
  }
  return groups;
}

std::vector<std::uint32_t> RootsOf(const Component& component) {
  std::vector<std::uint32_t> roots;
  for (const std::uint32_t variable : component.atoms[0]->arguments) {
    const auto has = [&](const Conjunct::Atom* atom) { return atom->Has(variable); };
    if (variable != kFixed && std::ranges::all_of(component.atoms, has)) roots.push_back(variable);
  }
  return roots;
}

/// Backtracks over a root variable for each component until their columns agree.
class SeparatorSearch {
 public:
  explicit SeparatorSearch(std::span<const Component> components)
      : components_(components), roots_(components.size()) {}

  bool Find(std::size_t next = 0, const Choice& choice = {}) {
    if (next == components_.size()) {
      choice_ = choice;
      return true;
    }
    for (const std::uint32_t root : RootsOf(components_[next])) {
      Choice extended = choice;
      roots_[next] = root;
      if (++trials_ < kMostTrials && Place(components_[next], root, extended) &&
          Find(next + 1, extended))
        return true;
    }
    return false;
  }

  const Choice& choice() const { return choice_; }
  std::uint32_t root(std::size_t component) const { return roots_[component]; }
  /// A relation in which two roots lay in different columns.
  std::uint32_t contested() const { return contested_; }

 private:
  bool Place(const Component& component, std::uint32_t root, Choice& choice) {
    for (const Conjunct::Atom* atom : component.atoms) {
      if (atom->is_link()) continue;
      const auto first = static_cast<std::uint32_t>(std::ranges::find(atom->arguments, root) -
                                                    atom->arguments.begin());
      if (atom->arguments[choice.emplace(atom->relation, first).first->second] == root) continue;
      contested_ = atom->relation;
      return false;
    }
    return true;
  }

  std::span<const Component> components_;
  std::vector<std::uint32_t> roots_;
  Choice choice_;
  std::uint32_t contested_ = 0;
  std::size_t trials_ = 0;
};

class Analyser {
 public:
  Analyser(const Program& model, std::vector<Conjunct> conjuncts)
      : model_(&model), original_(conjuncts), conjuncts_(std::move(conjuncts)) {}

  ViewStructure Analyse() {
    std::vector<Component> bodies;
    for (Conjunct& conjunct : conjuncts_) {
      Component& body = bodies.emplace_back(Component{&conjunct});
      for (Conjunct::Atom& atom : conjunct.atoms) {
        if (atom.relation != Conjunct::kInequality) body.atoms.push_back(&atom);
      }
    }
    FindSeparator(bodies);
    result_.is_inversion_free = Peel(bodies) && InequalitiesFollowTheOrder();
    CompletePermutations();
    return std::move(result_);
  }

 private:
  const Relation& SchemaOf(std::uint32_t relation) const {
    return model_->relations[relation].schema;
  }

  static std::vector<std::vector<Component>> ByRelation(std::vector<Component> components) {
    return Connected(std::move(components), [](const Component& a, const Component& b) {
      const auto same = [](const Conjunct::Atom* x, const Conjunct::Atom* y) {
        return !x->is_link() && x->relation == y->relation;
      };
      return std::ranges::find_first_of(a.atoms, b.atoms, same) != a.atoms.end();
    });
  }

  void FindSeparator(std::vector<Component> bodies) {
    for (Component& body : bodies) std::erase_if(body.atoms, std::mem_fn(&Conjunct::Atom::is_link));
    for (const std::vector<Component>& group : ByRelation(bodies)) {
      SeparatorSearch search(group);
      if (!search.Find()) {
        result_.why_no_separator = Explain(group, search);
        result_.separator.clear();
        return;
      }
      for (const auto& [relation, column] : search.choice()) {
        const Relation& schema = SchemaOf(relation);
        if (schema.kind == RelationKind::kUncertain)
          result_.separator.push_back(schema.name + "." + schema.columns[column].name);
      }
    }
    result_.has_separator = true;
  }

  bool Peel(const std::vector<Component>& bodies) {
    const auto share_variable = [](const Conjunct::Atom* a, const Conjunct::Atom* b) {
      return std::ranges::any_of(a->arguments,
                                 [&](std::uint32_t v) { return v != kFixed && b->Has(v); });
    };
    std::vector<Component> components;
    for (Component body : bodies) {
      std::erase_if(body.atoms, IsGround);
      for (Atoms& atoms : Connected(body.atoms, share_variable))
        components.push_back({body.conjunct, std::move(atoms), body.peeled});
    }
    for (std::vector<Component>& group : ByRelation(std::move(components))) {
      SeparatorSearch search(group);
      if (!search.Find()) {
        result_.why_inversion = Explain(group, search);
        return false;
      }
      for (const auto& [relation, column] : search.choice())
        result_.permutations[relation].push_back(column);
      for (std::size_t i = 0; i < group.size(); ++i) {
        peeled_before_[{group[i].conjunct, search.root(i)}] = group[i].peeled;
        group[i].peeled.push_back(search.root(i));
        for (Conjunct::Atom* atom : group[i].atoms)
          std::ranges::replace(atom->arguments, search.root(i), kFixed);
      }
      if (!Peel(group)) return false;
    }
    return true;
  }

  /// Tuples are sorted by a variable only among those that agree on all that was peeled before it.
  /// To compare two variables from different such runs, a diagram would have to remember a value.
  bool InequalitiesFollowTheOrder() {
    for (const Conjunct& conjunct : conjuncts_) {
      for (const Conjunct::Atom& atom : conjunct.atoms) {
        if (atom.relation != Conjunct::kInequality) continue;
        const std::uint32_t one = atom.arguments.front();
        const std::uint32_t other = atom.arguments.back();
        if (peeled_before_[{&conjunct, one}] == peeled_before_[{&conjunct, other}]) continue;
        result_.why_inversion = fmt::format(
            "in {}, no one order of the tuples serves both the comparison of {} with {} and the "
            "rest of the rule",
            SchemaOf(conjunct.view).name, conjunct.names[one], conjunct.names[other]);
        return false;
      }
    }
    return true;
  }

  void CompletePermutations() {
    for (const Conjunct& conjunct : conjuncts_) {
      for (const Conjunct::Atom& atom : conjunct.atoms) {
        if (atom.is_link()) continue;
        std::vector<std::uint32_t>& columns = result_.permutations[atom.relation];
        for (std::uint32_t column = 0; column < atom.arguments.size(); ++column) {
          if (std::ranges::find(columns, column) == columns.end()) columns.push_back(column);
        }
      }
    }
  }

  std::string Spell(const Component& component) const {
    const Conjunct& written =
        original_[static_cast<std::size_t>(component.conjunct - conjuncts_.data())];
    std::vector<std::string> atoms;
    for (const Conjunct::Atom* peeled : component.atoms) {
      const Conjunct::Atom& atom =
          written.atoms[static_cast<std::size_t>(peeled - component.conjunct->atoms.data())];
      std::vector<std::string_view> arguments;
      arguments.reserve(atom.arguments.size());
      for (const std::uint32_t v : atom.arguments)
        arguments.push_back(v == kFixed ? std::string_view("constant") : written.names[v]);
      atoms.push_back(fmt::format(
          "{}{}({})", atom.relation == written.view && !written.is_choice ? "the head " : "",
          atom.is_link() ? "the certain join on " : SchemaOf(atom.relation).name,
          fmt::join(arguments, ", ")));
    }
    return fmt::format("{}", fmt::join(atoms, ", "));
  }

  std::string Explain(const std::vector<Component>& group, const SeparatorSearch& search) const {
    std::set<std::string> views;
    for (const Component& component : group) {
      const std::string& view = SchemaOf(component.conjunct->view).name;
      views.insert(view);
      if (!RootsOf(component).empty()) continue;
      const bool is_peeled = std::ranges::any_of(component.atoms, [&](const Conjunct::Atom* atom) {
        return result_.permutations.contains(atom->relation);
      });
      return fmt::format("in {}, no {}variable is in all of {}", view, is_peeled ? "further " : "",
                         Spell(component));
    }
    return fmt::format("in {}, the shared variable is not always in the same column of {}",
                       fmt::join(views, " and "), SchemaOf(search.contested()).name);
  }

  const Program* model_;
  std::vector<Conjunct> original_;
  std::vector<Conjunct> conjuncts_;
  std::map<std::pair<const Conjunct*, std::uint32_t>, std::vector<std::uint32_t>> peeled_before_;
  ViewStructure result_;
};

}  // namespace

ViewStructure AnalyseViews(const Program& model, std::span<const std::uint32_t> views) {
  // The search recurses once for each group of atoms.
  constexpr std::size_t kMostAtoms = 4000;
  auto unfolded = Unfold(model, views);
  auto* conjuncts = std::get_if<std::vector<Conjunct>>(&unfolded);
  const auto size_of = [](const Conjunct& conjunct) { return conjunct.atoms.size(); };
  if (conjuncts != nullptr &&
      std::transform_reduce(conjuncts->begin(), conjuncts->end(), std::size_t{0}, std::plus(),
                            size_of) <= kMostAtoms)
    return Analyser(model, std::move(*conjuncts)).Analyse();
  const std::string why = conjuncts != nullptr ? "the rules unfold into too many bodies to analyse"
                                               : std::get<std::string>(unfolded);
  return {.why_no_separator = why, .why_inversion = why};
}

}  // namespace mvdb
