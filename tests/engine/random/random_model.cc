#include "tests/engine/random/random_model.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace mvdb::test {
namespace {

using Kind = RandomRelation::Kind;

class Generator {
 public:
  Generator(unsigned seed, bool mild) : random_(seed), mild_(mild), suffix_(std::to_string(seed)) {}

  unsigned Below(std::size_t bound) { return static_cast<unsigned>(random_() % bound); }

  RandomRelation Base(Kind kind, const std::string& name, std::size_t most_tuples) {
    RandomRelation relation{kind, name + "_" + suffix_, Below(8) == 0 ? 0U : 1 + Below(2)};
    std::map<unsigned, double> tuples;
    for (std::size_t i = 0; i < most_tuples; ++i)
      tuples[Below(static_cast<std::size_t>(std::pow(3, relation.arity)))] = Weight();
    relation.tuples.assign(tuples.begin(), tuples.end());
    return relation;
  }

  RandomRelation Defined(Kind kind, const std::string& name,
                         const std::vector<RandomRelation>& earlier) {
    RandomRelation relation{
        .kind = kind, .name = name + "_" + suffix_, .arity = Below(3), .weight = Weight()};
    for (unsigned count = Below(3) == 0 ? 2 : 1; count > 0; --count)
      relation.rules.push_back(Rule(relation.arity, earlier));
    const std::vector<int>& first = relation.rules[0].atoms[0].arguments;
    if (relation.rules.size() == 1 && !first.empty() && first[0] >= kX && first[0] != kAny &&
        Below(3) == 0)
      relation.counted = first[0];
    return relation;
  }

  RandomRule Rule(std::size_t arity, const std::vector<RandomRelation>& earlier) {
    RandomRule rule;
    std::vector<int> bound;
    const auto known = [&] {
      return bound.empty() || Below(8) == 0 ? static_cast<int>(1 + Below(3))
                                            : bound[Below(bound.size())];
    };
    for (unsigned positives = 1 + Below(3), all = positives + (Below(3) == 0 ? 1 : 0);
         rule.atoms.size() < all;) {
      RandomAtom atom{Below(earlier.size()), {}, rule.atoms.size() >= positives, Below(10) == 0};
      while (atom.arguments.size() < earlier[atom.relation].arity) {
        const unsigned dice = Below(12);
        atom.arguments.push_back(
            dice < 2 ? kAny
                     : (dice == 2 || atom.negated ? known() : kX + static_cast<int>(Below(3))));
        if (dice > 2 && !atom.negated) bound.push_back(atom.arguments.back());
      }
      rule.atoms.push_back(atom);
    }
    if (bound.size() > 1 && Below(5) == 0) rule.less = {known(), known()};
    while (rule.head.size() < arity) rule.head.push_back(known());
    return rule;
  }

 private:
  double Weight() {
    static const std::vector<double> weights{0.5, 2, 3, 0.25,     1.5,  5,  0.75,
                                             1,   0, 0, INFINITY, 1e-9, 1e9};
    return weights[Below(mild_ ? 9 : weights.size())];
  }

  std::mt19937 random_;
  bool mild_;
  std::string suffix_;
};

std::string Spell(int argument) {
  return std::string(1, "0123xyz_"[argument]);
}

std::string Spell(const std::string& name, const std::vector<int>& arguments) {
  std::vector<std::string> words;
  for (const int argument : arguments) words.push_back(Spell(argument));
  return fmt::format("{}({})", name, fmt::join(words, ", "));
}

std::string SpellBody(const RandomRule& rule, const std::vector<RandomRelation>& relations) {
  std::vector<std::string> parts;
  for (const RandomAtom& atom : rule.atoms) {
    parts.push_back(fmt::format("{}{}{}", atom.negated ? "not " : "",
                                atom.possible ? "possible " : "",
                                Spell(relations[atom.relation].name, atom.arguments)));
  }
  if (rule.less) parts.push_back(Spell(rule.less->first) + " < " + Spell(rule.less->second));
  std::ranges::reverse(parts);
  return fmt::format("{}.\n", fmt::join(parts, ", "));
}

std::string SpellRelation(const RandomRelation& relation,
                          const std::vector<RandomRelation>& relations) {
  std::string text;
  for (auto [tuple, weight] : relation.tuples) {
    std::vector<int> values;
    for (; values.size() < relation.arity; tuple /= 3)
      values.push_back(static_cast<int>(1 + (tuple % 3)));
    const std::string fact = Spell(relation.name, values);
    text += relation.kind == Kind::kFacts ? fact + ".\n"
                                          : fmt::format("uncertain {} [{}].\n", fact, weight);
  }
  for (const RandomRule& rule : relation.rules) {
    std::string head = Spell(relation.name, rule.head);
    if (relation.kind == Kind::kView) {
      head = fmt::format("view {} [{}{}]", head, relation.weight,
                         relation.counted ? " * count(" + Spell(*relation.counted) + ")" : "");
    }
    text += head + " :- " + SpellBody(rule, relations);
  }
  return text;
}

}  // namespace

RandomModel::RandomModel(unsigned seed, bool mild) {
  Generator generator(seed, mild);
  relations = {generator.Base(Kind::kUncertain, "R", mild ? 4 : 5),
               generator.Base(Kind::kUncertain, "S", mild ? 3 : 4)};
  relations.push_back(
      generator.Base(generator.Below(2) == 0 ? Kind::kFacts : Kind::kUncertain, "T", 3));
  for (unsigned i = 0, count = 1 + generator.Below(4); i < count; ++i) {
    relations.push_back(generator.Defined(generator.Below(4) == 0 ? Kind::kDerived : Kind::kView,
                                          fmt::format("V{}", i), relations));
  }
  for (int i = 0; i < 4; ++i) {
    RandomQuery& query = queries.emplace_back();
    std::vector<RandomRelation> visible = relations;
    if (i % 2 == 1)
      visible.push_back(
          query.relations.emplace_back(generator.Defined(Kind::kDerived, "H", relations)));
    query.relations.push_back(generator.Defined(Kind::kDerived, "Q", visible));
    for (int givens = mild ? 0 : i - 1; givens > 0; --givens)
      query.givens.push_back(generator.Rule(0, visible));
  }
}

std::string RandomModel::Text() const {
  std::string text;
  for (const RandomRelation& relation : relations) text += SpellRelation(relation, relations);
  return text;
}

std::string RandomModel::Text(const RandomQuery& query) const {
  std::vector<RandomRelation> all = relations;
  all.insert(all.end(), query.relations.begin(), query.relations.end());
  std::string text;
  for (const RandomRelation& relation : query.relations) text += SpellRelation(relation, all);
  for (const RandomRule& given : query.givens) text += "given " + SpellBody(given, all);
  return text;
}

}  // namespace mvdb::test
