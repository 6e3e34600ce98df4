#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <random>
#include <set>

#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

using Real = long double;

/// A weight on a conjunction of literals, each a variable and the value that it must have.
struct Term {
  std::map<int, bool> literals;
  Real weight = 0;
};

/// Sums out the variables in turn from 0 up, keeping a table over those that were met already.
Real PartitionFunction(int count, const std::vector<Term>& terms) {
  std::map<std::set<int>, Real> table{{{}, 1}};  // By the variables that are true.
  std::set<int> met;
  for (int variable = 0; variable < count; ++variable) {
    for (const Term& term : terms) {
      if (term.literals.begin()->first != variable) continue;
      for (const auto& [other, value] : term.literals) {
        if (!met.insert(other).second) continue;
        for (const auto& [present, weight] : std::map(table)) {
          std::set<int> with = present;
          with.insert(other);
          table[with] = weight;
        }
      }
      for (auto& entry : table) {
        const auto holds = [&](const auto& literal) {
          return entry.first.contains(literal.first) == literal.second;
        };
        if (std::ranges::all_of(term.literals, holds)) entry.second *= term.weight;
      }
    }
    std::map<std::set<int>, Real> summed;
    for (const auto& [present, weight] : table)
      summed[{present.upper_bound(variable), present.end()}] += weight;
    table = std::move(summed);
  }
  return table.begin()->second;
}

/// Two bands of variables, each one partition, and some free ones, under shuffled keys.
class BandModel {
 public:
  static constexpr int kCount = 420;

  explicit BandModel(unsigned seed) : random_(seed), keys_(kCount) {
    std::iota(keys_.begin(), keys_.end(), 0);
    std::ranges::shuffle(keys_, random_);
    for (int i = 0; i < kCount; ++i) {
      terms_.push_back({{{i, true}}, Weight()});
      text_ += fmt::format("uncertain R({}) [{}].\n", keys_[i],
                           static_cast<double>(terms_.back().weight));
      if (i % 7 == 6 || i + 4 >= kCount) continue;
      // The band with 5 as remainder is one partition, and all the others together are another.
      Term term = i % 7 == 5 ? Term{{{i, true}, {std::min(i + 7, kCount - 2), Coin()}}}
                             : Term{{{i, true}, {Next(i), Coin()}}};
      if (i % 7 != 5 && Coin()) term.literals[Next(Next(i))] = Coin();
      term.weight = random_() % 6 == 0 ? 0 : Weight();
      terms_.push_back(term);
      text_ +=
          fmt::format("view V({}) [{}] :- {}.\n", i, static_cast<double>(term.weight), Spell(term));
    }
  }

  const std::string& text() const { return text_; }
  int key(int variable) const { return keys_[variable]; }

  Term RandomTerm(int reach) {
    const int first = static_cast<int>(random_() % static_cast<unsigned>(kCount - reach));
    return {{{first, true},
             {first + 1 + static_cast<int>(random_() % static_cast<unsigned>(reach)), Coin()}}};
  }

  std::string Spell(const Term& term) const {
    std::vector<std::string> atoms;
    for (const auto& [variable, value] : term.literals)
      atoms.push_back(fmt::format("{}R({})", value ? "" : "not ", keys_[variable]));
    return fmt::format("{}", fmt::join(atoms, ", "));
  }

  /// The weight of the worlds in which none of `forbidden` holds.
  Real Without(std::vector<Term> forbidden) const {
    forbidden.insert(forbidden.end(), terms_.begin(), terms_.end());
    return PartitionFunction(kCount, forbidden);
  }

 private:
  static int Next(int i) { return i % 7 == 4 ? i + 3 : i + 1; }
  bool Coin() { return random_() % 2 == 0; }
  /// Never 1, which would cut a band.
  Real Weight() { return static_cast<Real>(1 + (2 * (random_() % 8))) / 8; }

  std::mt19937 random_;
  std::vector<int> keys_;
  std::vector<Term> terms_;
  std::string text_;
};

TEST(LargePartitions, AgreeWithVariableEliminationAcrossEveryChunkBoundary) {
  for (unsigned seed = 0; seed < 27; ++seed) {
    BandModel model(seed);
    const Workspace workspace;
    Settings settings;
    settings.chunk_nodes = 1 + (seed % 4 * seed);
    settings.partition_form = std::array{"auto", "obdd", "tree"}.at(seed / 3 % 3);
    settings.lineage_method = seed < 18 ? (seed < 9 ? "auto" : "eliminate") : "intersect";
    workspace.Build(model.text(), settings);
    const Database database(workspace.db(), settings);
    ASSERT_GT(database.GetStatus().index.largest[0].variables, 200);

    // Denials of a true literal always leave the empty world, so the evidence is possible.
    std::vector<Term> denied;
    std::string givens;
    for (unsigned i = 0; i < seed % 3 * 3; ++i) {
      givens += fmt::format("D{0}() :- {1}. given not D{0}().\n", i,
                            model.Spell(denied.emplace_back(model.RandomTerm(40))));
    }
    const Real total = model.Without(denied);

    for (const int term_count : {1, 4, 30}) {
      std::vector<Term> forbidden = denied;
      std::string query = givens;
      for (int i = 0; i < term_count; ++i) {
        query += "Any() :- " +
                 model.Spell(forbidden.emplace_back(model.RandomTerm(term_count < 30 ? 300 : 8))) +
                 ".\n";
      }
      EXPECT_TRUE(Near(ToAnswers(database.Query({query + "Q() :- not Any()."})),
                       {{"", model.Without(forbidden) / total}}))
          << seed << query;
    }

    Answers marginals = ToAnswers(database.Query({givens + "Q(x) :- possible R(x), not R(x)."}));
    for (int variable = static_cast<int>(seed); variable < BandModel::kCount; variable += 41) {
      std::vector<Term> forbidden = denied;
      forbidden.push_back({{{variable, true}}});
      EXPECT_TRUE(Near({{"", marginals[std::to_string(model.key(variable))]}},
                       {{"", model.Without(forbidden) / total}}))
          << seed;
    }
  }
}

}  // namespace
}  // namespace mvdb::test
