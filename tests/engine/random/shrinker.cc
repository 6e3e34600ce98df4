#include "tests/engine/random/shrinker.h"

#include <fmt/format.h>

#include <algorithm>

namespace mvdb::test {
namespace {

/// Every rule of a model with one query.
std::vector<RandomRule*> RulesOf(RandomModel& model) {
  std::vector<RandomRule*> rules;
  for (auto* relations : {&model.relations, &model.queries[0].relations}) {
    for (RandomRelation& relation : *relations) {
      for (RandomRule& rule : relation.rules) rules.push_back(&rule);
    }
  }
  for (RandomRule& given : model.queries[0].givens) rules.push_back(&given);
  return rules;
}

/// Makes one of the possible simplifications: the one after `skip` others.
class Simplifier {
 public:
  explicit Simplifier(std::size_t skip) : skip_(skip) {}

  /// False if there are no more than `skip`.
  bool Apply(RandomModel& model) {
    if (DropRelation(model) || DropOne(model.queries[0].givens, 0)) return true;
    for (auto* relations : {&model.relations, &model.queries[0].relations}) {
      for (RandomRelation& relation : *relations) {
        if (DropOne(relation.rules, 1) || DropOne(relation.tuples, 1) ||
            Reset(relation.counted, {}) || Reset(relation.weight, 2.0))
          return true;
        for (auto& [tuple, weight] : relation.tuples) {
          if (Reset(weight, 2.0)) return true;
        }
      }
    }
    return std::ranges::any_of(RulesOf(model), [&](RandomRule* rule) {
      return DropOne(rule->atoms, 1) || Reset(rule->less, {});
    });
  }

 private:
  bool IsDue() { return skip_-- == 0; }

  template <typename Field>
  bool Reset(Field& field, const Field& plain) {
    if (field == plain || !IsDue()) return false;
    field = plain;
    return true;
  }

  template <typename Item>
  bool DropOne(std::vector<Item>& items, std::size_t fewest) {
    for (auto item = items.begin(); items.size() > fewest && item != items.end(); ++item) {
      if (!IsDue()) continue;
      items.erase(item);
      return true;
    }
    return false;
  }

  /// Any relation that no rule reads, but the answer.
  bool DropRelation(RandomModel& model) {
    std::vector<RandomRelation>& own = model.queries[0].relations;
    std::vector<RandomAtom*> atoms;
    for (RandomRule* rule : RulesOf(model)) {
      for (RandomAtom& atom : rule->atoms) atoms.push_back(&atom);
    }
    for (std::size_t number = 0; number + 1 < model.relations.size() + own.size(); ++number) {
      if (std::ranges::count(atoms, number, &RandomAtom::relation) > 0 || !IsDue()) continue;
      for (RandomAtom* atom : atoms) atom->relation -= atom->relation > number ? 1 : 0;
      const bool is_helper = number >= model.relations.size();
      std::vector<RandomRelation>& list = is_helper ? own : model.relations;
      list.erase(list.begin() + static_cast<std::ptrdiff_t>(is_helper ? 0 : number));
      return true;
    }
    return false;
  }

  std::size_t skip_;
};

/// A simplification may leave a variable unbound, which is no fault of the product's.
bool IsAnsweredWrongly(const RandomModel& model, const Settings& settings) {
  const Workspace workspace;
  try {
    workspace.Build(model.Text(), settings);
    const Database database(workspace.db(), settings);
    const std::string fault = FaultOf(database, model, model.queries[0]);
    return !fault.empty() && fault.find("nothing binds") == std::string::npos;
  } catch (const Error& error) {
    return error.code() != ErrorCode::kInvalidRule &&
           Enumerate(model, model.queries[0]).has_value();
  }
}

}  // namespace

std::string FaultOf(const Database& database, const RandomModel& model, const RandomQuery& query) {
  const std::optional<Answers> want = Enumerate(model, query);
  try {
    const Answers got = ToAnswers(database.Query({model.Text(query)}));
    return want ? Near(got, *want).message() : "impossible evidence was accepted";
  } catch (const Error& error) {
    const bool is_right = !want && error.code() == ErrorCode::kNoPossibleWorld &&
                          error.cause().starts_with("no possible world");
    return is_right ? "" : error.what();
  } catch (const InternalError& error) {
    return error.what();
  }
}

RandomModel Shrink(RandomModel model, const StillFails& fails) {
  for (std::size_t skip = 0;;) {
    RandomModel simpler = model;
    if (!Simplifier(skip++).Apply(simpler)) return model;
    if (!fails(simpler)) continue;
    model = std::move(simpler);
    skip = 0;
  }
}

std::string AsCase(const RandomModel& model) {
  const RandomQuery& query = model.queries[0];
  std::string text =
      fmt::format("== a random model\n-- model\n{}-- query\n{}", model.Text(), model.Text(query));
  const std::optional<Answers> answers = Enumerate(model, query);
  if (!answers) return text + "-- error\nno possible world\n";
  text += "-- answers\n";
  for (const auto& [values, p] : *answers)
    text += fmt::format("[{}{}{}]\n", values, values.empty() ? "" : ", ", p);
  return text;
}

std::string ShrunkCase(const RandomModel& model, const RandomQuery& query,
                       const Settings& settings) {
  RandomModel alone = model;
  alone.queries = {query};
  return AsCase(Shrink(
      alone, [&](const RandomModel& simpler) { return IsAnsweredWrongly(simpler, settings); }));
}

}  // namespace mvdb::test
