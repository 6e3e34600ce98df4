// A relation in one world is a bit set of its tuples.

#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "tests/engine/random/random_model.h"

namespace mvdb::test {
namespace {

using Kind = RandomRelation::Kind;
using Bits = unsigned;
using Real = long double;
using Values = std::array<int, kAny>;

Bits Matching(const std::vector<int>& arguments, const Values& values) {
  Bits matching = 0;
  for (unsigned tuple = 0; tuple < std::pow(3, arguments.size()); ++tuple) {
    bool matches = true;
    unsigned digits = tuple;
    for (const int argument : arguments) {
      matches =
          matches && (argument == kAny || values[argument] == static_cast<int>(1 + (digits % 3)));
      digits /= 3;
    }
    matching |= matches ? 1U << tuple : 0;
  }
  return matching;
}

std::string Spell(unsigned tuple, std::size_t arity) {
  const std::string first = arity == 0 ? "" : std::to_string(1 + (tuple % 3));
  return arity == 2 ? first + ", " + std::to_string(1 + (tuple / 3)) : first;
}

class AllWorlds {
 public:
  struct Weighted {
    std::size_t relation;
    Bits tuple;
    Real weight;
  };

  AllWorlds(const RandomModel& model, const RandomQuery& query) {
    for (const RandomRelation& relation : model.relations) Add(relation);
    for (const RandomRelation& relation : query.relations) Add(relation);
    answer = candidates_.size() - 1;
    arity = query.relations.back().arity;
    for (const RandomRule& given : query.givens) Add({.kind = Kind::kDerived, .rules = {given}});
  }

  /// Every relation's tuples when the uncertain ones in `world` are present.
  std::vector<Bits> Evaluate(unsigned world) const {
    std::vector<Bits> holds = facts_;
    for (std::size_t i = 0; i < tuples.size(); ++i)
      holds[tuples[i].relation] |= (world >> i & 1) != 0 ? tuples[i].tuple : 0;
    for (const Grounding& grounding : groundings_) {
      bool all = true;
      for (const Test& test : grounding.tests)
        all = all && ((holds[test.relation] & test.any_of) == 0) == test.negated;
      holds[grounding.relation] |= all ? grounding.head : 0;
    }
    return holds;
  }

  Answers ToAnswers(const std::array<Real, 9>& probabilities) const {
    Answers answers;
    for (unsigned tuple = 0; tuple < std::pow(3, arity); ++tuple) {
      if (probabilities[tuple] == 0 && arity > 0) continue;
      answers[Spell(tuple, arity)] = static_cast<double>(probabilities[tuple]);
    }
    return answers;
  }

  std::vector<Weighted> tuples;
  std::vector<Weighted> view_tuples;
  std::size_t answer = 0;
  std::size_t arity = 0;

 private:
  struct Test {
    std::size_t relation;
    Bits any_of;
    bool negated;
  };
  struct Grounding {
    std::size_t relation;
    Bits head;
    std::vector<Test> tests;
  };

  void Add(const RandomRelation& relation) {
    const std::size_t number = candidates_.size();
    candidates_.push_back(0);
    facts_.push_back(0);
    uncertain_.push_back(relation.kind == Kind::kUncertain);
    for (const auto& [tuple, weight] : relation.tuples) {
      candidates_[number] |= 1U << tuple;
      if (relation.kind == Kind::kFacts) facts_[number] |= 1U << tuple;
      if (relation.kind == Kind::kUncertain) tuples.push_back({number, 1U << tuple, weight});
    }
    std::map<Bits, Bits> counted;
    for (const RandomRule& rule : relation.rules) {
      for (int i = 0; i < 27; ++i) {
        const Values values{0, 1, 2, 3, 1 + (i % 3), 1 + (i / 3 % 3), 1 + (i / 9)};
        if (Ground(rule, values, number))
          counted[groundings_.back().head] |= 1U << values[relation.counted.value_or(0)];
      }
    }
    for (const auto& [head, values] : counted) {
      candidates_[number] |= head;
      if (relation.kind == Kind::kView)
        view_tuples.push_back({number, head, Real{relation.weight} * std::popcount(values)});
    }
  }

  bool Ground(const RandomRule& rule, const Values& values, std::size_t number) {
    Grounding grounding{number, Matching(rule.head, values)};
    bool is_candidate = !rule.less || values[rule.less->first] < values[rule.less->second];
    for (const RandomAtom& atom : rule.atoms) {
      const Bits any_of = Matching(atom.arguments, values) & candidates_[atom.relation];
      const bool is_uncertain = uncertain_[atom.relation] && !atom.possible;
      if (is_uncertain) grounding.tests.push_back({atom.relation, any_of, atom.negated});
      if (!is_uncertain || !atom.negated)
        is_candidate = is_candidate && (any_of == 0) == atom.negated;
      uncertain_[number] = uncertain_[number] || is_uncertain;
    }
    if (is_candidate) groundings_.push_back(grounding);
    return is_candidate;
  }

  std::vector<Bits> candidates_;
  std::vector<Bits> facts_;
  std::vector<bool> uncertain_;
  std::vector<Grounding> groundings_;
};

Real FactorOf(Real weight, bool holds) {
  if (std::isinf(weight)) return holds ? 1 : 0;
  return holds ? weight : 1;
}

/// 0 for a world against the evidence.
Real WeightOf(const AllWorlds& worlds, const std::vector<Bits>& holds) {
  Real weight = 1;
  for (const auto* list : {&worlds.tuples, &worlds.view_tuples}) {
    for (const auto& [relation, tuple, own] : *list)
      weight *= FactorOf(own, (holds[relation] & tuple) != 0);
  }
  for (std::size_t given = worlds.answer + 1; given < holds.size(); ++given) weight *= holds[given];
  return weight;
}

}  // namespace

std::optional<Answers> Enumerate(const RandomModel& model, const RandomQuery& query) {
  const AllWorlds worlds(model, query);
  Real total = 0;
  std::array<Real, 9> sums{};
  for (unsigned world = 0; world < 1U << worlds.tuples.size(); ++world) {
    const std::vector<Bits> holds = worlds.Evaluate(world);
    const Real weight = WeightOf(worlds, holds);
    total += weight;
    for (unsigned tuple = 0; tuple < sums.size(); ++tuple)
      sums[tuple] += weight * (holds[worlds.answer] >> tuple & 1);
  }
  if (total == 0) return std::nullopt;
  for (Real& sum : sums) sum /= total;
  return worlds.ToAnswers(sums);
}

std::vector<EnumeratedWorld> ListWorlds(const RandomModel& model, const RandomQuery& query,
                                        bool with_views) {
  AllWorlds worlds(model, query);
  if (!with_views) worlds.view_tuples.clear();
  std::vector<EnumeratedWorld> listed;
  std::vector<Real> weights;
  for (unsigned world = 0; world < 1U << worlds.tuples.size(); ++world) {
    const std::vector<Bits> holds = worlds.Evaluate(world);
    if (WeightOf(worlds, holds) == 0) continue;
    weights.push_back(WeightOf(worlds, holds));
    EnumeratedWorld& entry = listed.emplace_back();
    for (const auto& [number, tuple, weight] : worlds.tuples) {
      const RandomRelation& relation = model.relations[number];
      if ((holds[number] & tuple) != 0)
        entry.tuples.insert(relation.name + "(" + Spell(std::countr_zero(tuple), relation.arity) +
                            ")");
    }
    for (unsigned tuple = 0; tuple < 9; ++tuple) {
      if ((holds[worlds.answer] >> tuple & 1) != 0)
        entry.answers.insert(Spell(tuple, worlds.arity));
    }
  }
  const Real total = std::accumulate(weights.begin(), weights.end(), Real{0});
  for (std::size_t i = 0; i < listed.size(); ++i)
    listed[i].probability = static_cast<double>(weights[i] / total);
  return listed;
}

std::vector<RandomModel> BuildBatch(const Workspace& workspace, unsigned batch, bool mild,
                                    Settings settings) {
  constexpr unsigned kModels = 50;
  std::vector<RandomModel> models;
  std::string text;
  for (unsigned seed = batch * kModels; seed < (batch + 1) * kModels; ++seed) {
    const RandomModel model(seed, mild);
    if (Enumerate(model, model.queries[0])) {
      text += models.emplace_back(model).Text();
    } else {
      EXPECT_TRUE(Fails([&] { workspace.Build(model.Text(), settings); },
                        ErrorCode::kNoPossibleWorld, {"V"}))
          << model.Text();
    }
  }
  settings.chunk_nodes = 1 + (batch % 5 * batch);
  settings.threads = 1 + (batch % 3);
  workspace.Build(text, settings);
  return models;
}

std::optional<Answers> EquationFive(const RandomModel& model, const RandomQuery& query,
                                    bool& has_negative) {
  const AllWorlds worlds(model, query);
  if (worlds.tuples.size() + worlds.view_tuples.size() > 13) return std::nullopt;
  Real p_w = 0;
  std::array<Real, 9> p_q_or_w{};
  for (unsigned world = 0; world < 1U << worlds.tuples.size(); ++world) {
    const std::vector<Bits> holds = worlds.Evaluate(world);
    for (unsigned nv = 0; nv < 1U << worlds.view_tuples.size(); ++nv) {
      Real p = 1;
      bool w = false;
      for (const auto& [relation, tuple, weight] : worlds.tuples)
        p *= ((holds[relation] & tuple) != 0 ? weight : 1) / (1 + weight);
      for (std::size_t i = 0; i < worlds.view_tuples.size(); ++i) {
        const auto& [relation, tuple, weight] = worlds.view_tuples[i];
        const bool present = (nv >> i & 1) != 0;
        p *= present ? 1 - weight : weight;
        w = w || (present && (holds[relation] & tuple) != 0);
        has_negative = has_negative || weight > 1;
      }
      p_w += w ? p : 0;
      for (unsigned tuple = 0; tuple < 9; ++tuple)
        p_q_or_w[tuple] += w || (holds[worlds.answer] >> tuple & 1) != 0 ? p : 0;
    }
  }
  for (Real& p : p_q_or_w) p = (p - p_w) / (1 - p_w);
  return worlds.ToAnswers(p_q_or_w);
}

}  // namespace mvdb::test
