#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "tests/engine/random/random_program.h"

namespace mvdb::test {
namespace {

using Atom = RandomProgram::Atom;
using Statement = RandomProgram::Statement;
using Facts = RandomProgram::Facts;
using Tuple = RandomProgram::Tuple;
using enum RandomProgram::Variable;

constexpr int kUnbound = -1;
using Binding = std::array<int, 3>;
using Coin = std::pair<const Statement*, Binding>;
using Fires = std::function<bool(const Coin&)>;

std::set<Binding> Extend(const std::set<Binding>& bindings, const Atom& atom, Facts& facts) {
  std::set<Binding> extended;
  for (const Binding& binding : bindings) {
    for (const Tuple& tuple : facts[atom.relation]) {
      Binding next = binding;
      bool fits = true;
      for (std::size_t i = 0; i < tuple.size() && fits; ++i) {
        const int argument = atom.arguments[i];
        if (argument == kAny) continue;
        if (argument >= kX && next[argument - kX] == kUnbound) next[argument - kX] = tuple[i];
        fits = tuple[i] == (argument < kX ? argument : next[argument - kX]);
      }
      if (fits) extended.insert(next);
    }
  }
  return extended;
}

std::set<Binding> Matches(const std::vector<Atom>& body, Facts& facts,
                          bool ignores_negation = false) {
  std::set<Binding> bindings{{kUnbound, kUnbound, kUnbound}};
  for (const Atom& atom : body) {
    if (!atom.negated) bindings = Extend(bindings, atom, facts);
    if (atom.negated && !ignores_negation)
      std::erase_if(bindings, [&](const Binding& binding) {
        return !Extend({binding}, atom, facts).empty();
      });
  }
  return bindings;
}

Tuple HeadOf(const Statement& rule, const Binding& binding) {
  Tuple head = rule.head.arguments;
  for (int& value : head) value = value < kX ? value : binding[value - kX];
  return head;
}

void Aggregate(const Statement& rule, Facts& facts) {
  std::map<Tuple, std::vector<int>> groups;
  if (rule.head.arguments.empty() && rule.aggregate == "count") groups[{}];
  for (const Binding& binding : Matches(rule.body, facts))
    groups[HeadOf(rule, binding)].push_back(binding[2]);
  for (auto [key, values] : groups) {
    int value = static_cast<int>(std::set(values.begin(), values.end()).size());
    if (rule.aggregate == "sum") value = std::accumulate(values.begin(), values.end(), 0);
    if (rule.aggregate == "min") value = std::ranges::min(values);
    if (rule.aggregate == "max") value = std::ranges::max(values);
    Tuple head = key;
    if (!rule.at_least) head.push_back(value);
    if (value >= rule.at_least.value_or(0)) facts[rule.head.relation].insert(head);
  }
}

/// Applies the rules until nothing new follows.
void Close(const RandomProgram::Layer& layer, Facts& facts, const Fires& fires,
           bool ignores_negation = false) {
  if (!layer[0].aggregate.empty()) return Aggregate(layer[0], facts);
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (const Statement& rule : layer) {
      for (const Binding& binding : Matches(rule.body, facts, ignores_negation)) {
        if (rule.keyword != "maybe" || fires({&rule, binding}))
          has_grown = facts[rule.head.relation].insert(HeadOf(rule, binding)).second || has_grown;
      }
    }
  }
}

double WeightOf(const Statement& statement, const std::vector<double>& params) {
  if (!statement.param) return statement.weight;
  const double param = params.at(*statement.param);
  return statement.is_probability ? statement.weight / (1 + std::exp(-param))
                                  : statement.weight * std::exp(param);
}

/// One way for an independent event to come out.
struct Toss {
  double probability = 0;
  const Atom* tuple = nullptr;
  std::optional<Coin> coin;
};
using Event = std::vector<Toss>;

std::vector<Event> EventsOf(const RandomProgram& program, const std::vector<double>& params) {
  std::vector<Event> events;
  Facts all;
  const Statement* last = nullptr;
  for (const Statement& tuple : program.tuples) {
    all[tuple.head.relation].insert(tuple.head.arguments);
    const bool continues = last != nullptr && last->keyword == "choice" &&
                           last->head.arguments[0] == tuple.head.arguments[0];
    if (!continues) events.push_back({{tuple.is_probability ? 1.0 : 0.0}});
    events.back().push_back({WeightOf(*(last = &tuple), params), &tuple.head});
    if (tuple.is_probability) events.back()[0].probability -= WeightOf(tuple, params);
  }
  for (Event& event : events)
    std::erase_if(event, [](const Toss& outcome) { return outcome.probability < 1e-9; });
  std::set<Coin> coins;
  Close(program.layers[0], all, [&](const Coin& coin) { return coins.insert(coin), true; }, true);
  for (const Coin& coin : coins) {
    const double weight = WeightOf(*coin.first, params);
    events.push_back({{coin.first->is_probability ? 1 - weight : 1}, {weight, nullptr, coin}});
  }
  return events;
}

}  // namespace

std::optional<std::vector<RandomProgram::World>> RandomProgram::Worlds(
    const std::vector<double>& params) const {
  const std::vector<Event> events = EventsOf(*this, params);
  std::size_t count = 1;
  for (const Event& event : events) {
    if ((count *= event.size()) > 2048) return std::nullopt;
  }
  std::map<Facts, double> weights;
  double total = 0;
  for (std::size_t number = 0; number < count; ++number) {
    World world{{}, 1};
    std::set<Coin> fired;
    for (std::size_t digits = number; const Event& event : events) {
      const Toss& outcome = event[std::exchange(digits, digits / event.size()) % event.size()];
      world.weight *= outcome.probability;
      if (outcome.tuple != nullptr)
        world.facts[outcome.tuple->relation].insert(outcome.tuple->arguments);
      if (outcome.coin) fired.insert(*outcome.coin);
    }
    for (const Layer& layer : layers) {
      Close(layer, world.facts, [&](const Coin& coin) { return fired.contains(coin); });
      if (layer[0].keyword == "view")
        world.weight *=
            std::pow(WeightOf(layer[0], params), world.facts[layer[0].head.relation].size());
    }
    if (world.weight > 0) weights[world.facts] += world.weight;
    total += world.weight;
  }
  std::vector<World> worlds;
  for (const auto& [facts, weight] : weights) worlds.push_back({facts, weight / total});
  return worlds;
}

std::optional<std::map<std::string, double>> RandomProgram::Ask(const std::vector<World>& worlds,
                                                                const Query& query) {
  std::map<std::string, double> answers;
  const Statement& answer = query.layers.back().back();
  if (answer.head.arguments.empty() && (answer.aggregate.empty() || answer.at_least)) answers[""];
  double total = 0;
  for (World world : worlds) {
    for (const Layer& layer : query.layers) Close(layer, world.facts, {});
    if (query.given && Matches({*query.given}, world.facts).empty()) continue;
    total += world.weight;
    for (const Tuple& tuple : world.facts["Q"])
      answers[fmt::format("{}", fmt::join(tuple, ", "))] += world.weight;
  }
  for (auto& [values, probability] : answers) probability /= total;
  return total > 0 ? std::optional(answers) : std::nullopt;
}

}  // namespace mvdb::test
