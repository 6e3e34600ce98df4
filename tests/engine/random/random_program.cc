#include "tests/engine/random/random_program.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <random>

namespace mvdb::test {
namespace {

using Atom = RandomProgram::Atom;
using Statement = RandomProgram::Statement;
using Layer = RandomProgram::Layer;
using enum RandomProgram::Variable;
using Relations = std::vector<std::pair<std::string, std::size_t>>;

class ProgramGenerator {
 public:
  ProgramGenerator(unsigned seed, bool has_params) : random_(seed), has_params_(has_params) {}

  int Below(std::size_t bound) { return static_cast<int>(random_() % bound); }
  template <typename Items>
  const auto& Pick(const Items& items) {
    return items[random_() % items.size()];
  }

  Statement Weighed(Statement statement, double weight, bool is_probability) {
    statement.weight = weight;
    statement.is_probability = is_probability;
    if (has_params_ && weight != 0 && Below(3) != 0)
      statement.param = random_() % RandomProgram::kParams;
    return statement;
  }

  std::vector<Statement> Tuples() {
    std::vector<Statement> tuples{{"", {"F", {1, 1 + Below(3)}}},
                                  {"", {"F", {1 + Below(3), 1 + Below(3)}}}};
    std::set<RandomProgram::Tuple> edges;
    while (edges.size() < 4) edges.insert({1 + Below(3), 1 + Below(3)});
    for (const auto& edge : edges)
      tuples.push_back(Weighed({"uncertain", {"E", edge}}, 0.1 + (0.2 * Below(5)), true));
    for (int key = 1; key <= 2; ++key) {
      const int form = Below(has_params_ ? 2 : 3);
      for (int value = 1, last = 1 + Below(3); value <= last; ++value)
        tuples.push_back(Weighed(
            {"choice", {"C", {key, value}}},
            form == 0 ? 1 + Below(4) : (form == 1 ? 0.1 * (1 + Below(3)) : 1.0 / last), form > 0));
    }
    return tuples;
  }

  Atom AtomOf(const Relations& relations, const std::vector<int>& arguments) {
    const auto& [name, arity] = Pick(relations);
    Atom atom{name};
    while (atom.arguments.size() < arity) atom.arguments.push_back(Pick(arguments));
    return atom;
  }

  /// Its first atom is of one of `first`.
  Statement Rule(const std::string& name, std::size_t arity, const Relations& first,
                 const Relations& readable) {
    const std::vector<int> any{kX, kX, kX, kY, kY, kY, kZ, kZ, kAny, 1 + Below(3)};
    Statement rule{"", {name}, {AtomOf(first, any)}};
    while (Below(5) < 3 && rule.body.size() < 3) rule.body.push_back(AtomOf(readable, any));
    std::vector<int> bound;
    for (const Atom& atom : rule.body)
      std::ranges::copy_if(atom.arguments, std::back_inserter(bound),
                           [](int a) { return a >= kX && a < kAny; });
    bound.push_back(1 + Below(3));
    while (rule.head.arguments.size() < arity) rule.head.arguments.push_back(Pick(bound));
    bound.push_back(kAny);
    if (Below(5) == 0) rule.body.emplace_back(AtomOf(known, bound)).negated = true;
    return rule;
  }

  Layer Recursion(const std::string& name, bool has_causes) {
    const Relations own{{name, 2}, {name + "b", Below(3)}};
    Relations readable = known;
    readable.insert(readable.end(), own.begin(), own.end());
    Layer layer{{"", {name, {kX, kY}}, {{Pick(std::array{"E", "E", "C"}), {kX, kY}}}},
                Rule(own[1].first, own[1].second, known, known)};
    const std::string step = Pick(std::array<std::string, 4>{"E", "F", "C", name});
    if (Below(4) != 0)
      layer.push_back({"", {name, {kX, kZ}}, {{name, {kX, kY}}, {step, {kY, kZ}}}});
    if (layer.size() == 3 && Below(2) == 0)
      std::swap(layer[2].body[0].relation, layer[2].body[1].relation);
    while (Below(2) == 0) {
      const auto& [relation, arity] = Pick(own);
      layer.push_back(Rule(relation, arity, own, readable));
    }
    for (Statement& rule : layer) {
      if (!has_causes || Below(5) != 0) continue;
      rule.keyword = "maybe";
      rule = Weighed(rule, 0.2 * (1 + Below(4)), Below(3) != 0);
    }
    known = readable;
    return layer;
  }

  Layer Aggregate(const std::string& name) {
    Relations binary = known;
    std::erase_if(binary, [](const auto& relation) { return relation.second != 2; });
    Statement rule{
        "", {name}, {{Pick(binary).first, {Pick(std::array<int, 3>{kX, kX, kAny}), kZ}}}};
    if (rule.body[0].arguments[0] == kX && Below(2) == 0) rule.head.arguments.push_back(kX);
    if (Below(3) == 0) rule.body.push_back(AtomOf(known, {kZ, kY}));
    const bool has_group = !rule.head.arguments.empty();
    if (Below(2) == 0) rule.at_least = Below(5);
    // Only a count has a value over no rows.
    rule.aggregate =
        has_group || rule.at_least ? Pick(std::array{"count", "sum", "min", "max"}) : "count";
    known.emplace_back(name, rule.head.arguments.size() + (rule.at_least ? 0 : 1));
    return {rule};
  }

  Relations known{{"E", 2}, {"F", 2}, {"C", 2}};

 private:
  std::mt19937 random_;
  bool has_params_;
};

std::string TextOf(const Atom& atom, const std::string& last = {}) {
  std::vector<std::string> arguments;
  for (const int argument : atom.arguments)
    arguments.push_back(argument < kX ? std::to_string(argument)
                                      : std::string(1, "xyz_"[argument - kX]));
  if (!last.empty()) arguments.push_back(last);
  return fmt::format("{}{}({})", atom.negated ? "not " : "", atom.relation,
                     fmt::join(arguments, ", "));
}

std::string TextOf(const Statement& statement) {
  const std::string aggregate = statement.aggregate.empty() ? "" : statement.aggregate + "(z)";
  std::string text = TextOf(statement.head, statement.at_least ? "" : aggregate);
  if (statement.keyword == "choice") text.replace(text.find(','), 1, " |");
  std::string scale =
      statement.param ? fmt::format(statement.is_probability ? fmt::runtime(" / (1 + exp(-t({})))")
                                                             : fmt::runtime(" * exp(t({}))"),
                                    *statement.param)
                      : "";
  if (!statement.keyword.empty())
    text = fmt::format("{} {} [{}{}{}]", statement.keyword, text,
                       statement.is_probability ? "p = " : "", statement.weight, scale);
  for (const Atom& atom : statement.body)
    text += (&atom == statement.body.data() ? " :- " : ", ") + TextOf(atom);
  if (statement.at_least) text += fmt::format(", {} >= {}", aggregate, *statement.at_least);
  return text + ".\n";
}

}  // namespace

RandomProgram::RandomProgram(unsigned seed, bool has_params) {
  ProgramGenerator make(seed, has_params);
  tuples = make.Tuples();
  layers.push_back(make.Recursion("P", true));
  if (make.Below(2) == 0) layers.push_back(make.Aggregate("A"));
  for (int view = make.Below(3); view > 0; --view) {
    Statement rule = make.Rule(fmt::format("V{}", view), static_cast<std::size_t>(make.Below(3)),
                               make.known, make.known);
    rule.keyword = "view";
    layers.push_back({make.Weighed(rule, make.Pick(std::array{0.0, 0.25, 1.0, 3.0, 8.0}), false)});
  }
  const Relations stored = make.known;
  while (queries.size() < 6) {
    make.known = stored;
    Query& query = queries.emplace_back();
    for (int helper = make.Below(3); helper > 0; --helper) {
      const std::string name = fmt::format("H{}", helper);
      query.layers.push_back(make.Below(3) == 0 ? make.Aggregate(name)
                                                : make.Recursion(name, false));
    }
    if (make.Below(3) == 0)
      query.given.emplace(make.AtomOf(make.known, {1, 2, 3, kAny})).negated = make.Below(2) == 0;
    const Relations last(make.known.end() - 2, make.known.end());
    if (make.Below(3) == 0) {
      query.layers.push_back(make.Aggregate("Q"));
    } else if (make.Below(2) == 0 && last[0].second == 2) {
      query.layers.push_back(
          {{"",
            {"Q", {kX}},
            {{last[0].first,
              make.Below(2) == 0 ? Tuple{1 + make.Below(3), kX} : Tuple{kX, 1 + make.Below(3)}}}}});
    } else {
      query.layers.push_back(
          {make.Rule("Q", static_cast<std::size_t>(make.Below(3)), last, make.known)});
    }
  }
}

std::string RandomProgram::Text(const std::vector<double>& params) const {
  std::string text = params.empty() ? "" : "param t(key: int) = 0.\n";
  for (std::size_t i = 0; i < params.size(); ++i)
    text += fmt::format("param t({}) = {}.\n", i, params[i]);
  for (const Statement& tuple : tuples) text += TextOf(tuple);
  return text + Text({layers});
}

std::string RandomProgram::Text(const Query& query) {
  std::string text = query.given ? "given " + TextOf(*query.given) + ".\n" : "";
  for (const Layer& layer : query.layers) {
    for (const Statement& statement : layer) text += TextOf(statement);
  }
  return text;
}

}  // namespace mvdb::test
