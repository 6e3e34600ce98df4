// Random clusterings against an enumeration of all the subsets of their pairs.

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <random>

#include "tests/support/lowered_tuning.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

class RandomClustering {
 public:
  /// By record from 0, the smallest record of its cluster.
  using Firsts = std::vector<int>;
  using Event = std::function<bool(const Firsts&)>;
  using RowsOf = std::function<std::set<std::string>(const Firsts&)>;

  explicit RandomClustering(unsigned seed) : random_(seed), records_(3 + Below(5)) {
    constexpr std::array kWeights{0.05, 0.3, 1.0, 2.5, 9.0, 400.0, 1e-30, 1e30};
    const int density = 3 + Below(8);
    model_ = fmt::format("clustering Match(a, a) [1] :- 0 <= a < {}.\n", records_);
    for (int a = 0; a < records_; ++a) {
      for (int b = a + 1; b < records_ && pairs_.size() < 16; ++b) {
        if (Below(10) >= density) continue;
        const double weight =
            Below(15) == 0 ? (Below(2) == 0 ? 0 : HUGE_VAL)
                           : kWeights.at(static_cast<std::size_t>(Below(seed % 4 == 0 ? 8 : 6)));
        pairs_.push_back({a, b, weight});
        const bool is_swapped = Below(2) == 0;
        model_ += fmt::format("clustering Match({}, {}) [{}].\n", is_swapped ? b : a,
                              is_swapped ? a : b, weight);
      }
    }
    if (!pairs_.empty()) AddViews();
    Enumerate();
  }

  const std::string& model() const { return model_; }
  bool has_world() const { return !worlds_.empty(); }
  int AnyRecord() { return Below(records_); }

  /// A pair's literal, or that two records are together.
  std::pair<std::string, Event> AnyEvidence() {
    if (pairs_.empty() || Below(3) == 0) {
      const int a = AnyRecord();
      const int b = AnyRecord();
      return {fmt::format("given cluster Match({}, f), cluster Match({}, f).", a, b),
              [=](const Firsts& w) { return w[a] == w[b]; }};
    }
    const Pair pair = AnyPair();
    const bool holds = Below(2) == 0;
    return {fmt::format("given {}Match({}, {}).", holds ? "" : "not ", pair.a, pair.b),
            [=](const Firsts& w) { return (w[pair.a] == w[pair.b]) == holds; }};
  }

  std::set<std::string> TruePairs(const Firsts& world) const {
    std::set<std::string> rows;
    for (const Pair& pair : pairs_) {
      if (world[pair.a] == world[pair.b]) rows.insert(fmt::format("{}, {}", pair.a, pair.b));
    }
    return rows;
  }

  double WeightOf(const Event& event) const {
    double total = 0;
    for (const auto& [world, weight] : worlds_) total += event(world) ? weight : 0;
    return total;
  }

  double BestShare(const Event& given) const {
    double most = 0;
    for (const auto& [world, weight] : worlds_) most = std::max(most, given(world) ? weight : 0);
    return most / WeightOf(given);
  }

  Answers AnswersOf(const RowsOf& rows_of, const Event& given) const {
    Answers answers;
    const double total = WeightOf(given);
    for (const auto& [world, weight] : worlds_) {
      for (const std::string& row : given(world) ? rows_of(world) : std::set<std::string>())
        answers[row] += weight / total;
    }
    return answers;
  }

 private:
  struct Pair {
    int a;
    int b;
    double weight;
  };

  int Below(int bound) { return static_cast<int>(random_() % static_cast<unsigned>(bound)); }
  Pair AnyPair() { return pairs_[random_() % pairs_.size()]; }

  void AddViews() {
    const Pair one = AnyPair();
    const Pair other = AnyPair();
    if (Below(3) == 0) {
      const double weight = Below(3) * 1.5;
      model_ += fmt::format("view Both() [{}] :- Match({}, {}), Match({}, {}).\n", weight, one.a,
                            one.b, other.a, other.b);
      views_.emplace_back([=](const Firsts& w) {
        return w[one.a] == w[one.b] && w[other.a] == w[other.b] ? weight : 1;
      });
    }
    if (Below(5) == 0) {
      model_ += "Big(f) :- cluster Match(r, f), count(r) > 2.\nview Rare(f) [0.25] :- Big(f).\n";
      views_.emplace_back([](const Firsts& w) {
        double weight = 1;
        for (int first = 0; first < std::ssize(w); ++first)
          weight *= std::ranges::count(w, first) > 2 ? 0.25 : 1;
        return weight;
      });
    }
    if (Below(3) == 0) {
      const bool holds = Below(2) == 0;
      model_ += fmt::format("observe {}Match({}, {}).\n", holds ? "" : "not ", other.b, other.a);
      views_.emplace_back(
          [=](const Firsts& w) { return (w[other.a] == w[other.b]) == holds ? 1 : 0; });
    }
  }

  void Enumerate() {
    for (unsigned subset = 0; subset < 1U << pairs_.size(); ++subset) {
      Firsts world(static_cast<std::size_t>(records_));
      std::iota(world.begin(), world.end(), 0);
      for (std::size_t i = 0; i < pairs_.size(); ++i) {
        const auto [least, most] = std::minmax({world[pairs_[i].a], world[pairs_[i].b]});
        if ((subset >> i & 1) != 0) std::ranges::replace(world, most, least);
      }
      double weight = 1;
      for (std::size_t i = 0; i < pairs_.size() && weight > 0; ++i) {
        const auto [a, b, own] = pairs_[i];
        const bool holds = (subset >> i & 1) != 0;
        weight *= holds != (world[a] == world[b])
                      ? 0
                      : (std::isinf(own) ? (holds ? 1 : 0) : (holds ? own : 1));
      }
      for (std::size_t i = 0; i < views_.size() && weight > 0; ++i) weight *= views_[i](world);
      if (weight > 0) worlds_[world] = weight;
    }
  }

  std::mt19937 random_;
  int records_;
  std::vector<Pair> pairs_;
  std::vector<std::function<double(const Firsts&)>> views_;
  std::string model_;
  std::map<Firsts, double> worlds_;
};

using Firsts = RandomClustering::Firsts;

/// The rows that `row(world, record)` gives for each record. An empty one is none.
RandomClustering::RowsOf ByRecord(const std::function<std::string(const Firsts&, int)>& row) {
  return [row](const Firsts& world) {
    std::set<std::string> rows;
    for (int record = 0; record < std::ssize(world); ++record) rows.insert(row(world, record));
    rows.erase("");
    return rows;
  };
}

std::vector<std::pair<std::string, RandomClustering::RowsOf>> ClusterQueries(
    RandomClustering& clustering) {
  const int a = clustering.AnyRecord();
  const auto text_if = [](bool holds, int value) { return holds ? std::to_string(value) : ""; };
  return {
      {"Q(a, b) :- Match(a, b).", [&](const Firsts& w) { return clustering.TruePairs(w); }},
      {"Q(r, f) :- cluster Match(r, f).",
       ByRecord([](const Firsts& w, int r) { return fmt::format("{}, {}", r, w[r]); })},
      {fmt::format("Q(f) :- cluster Match({}, f).", a),
       ByRecord([=](const Firsts& w, int r) { return text_if(w[a] == r, r); })},
      {fmt::format("Q(r) :- cluster Match(r, {}).", a),
       ByRecord([=](const Firsts& w, int r) { return text_if(w[r] == a, r); })},
      {fmt::format("Q(r) :- cluster Match({}, f), cluster Match(r, f).", a),
       ByRecord([=](const Firsts& w, int r) { return text_if(w[a] == w[r], r); })},
      {fmt::format("Q(r) :- cluster Match(r, _), cluster Match({}, f), not cluster Match(r, f).",
                   a),
       ByRecord([=](const Firsts& w, int r) { return text_if(w[a] != w[r], r); })},
      {fmt::format("Q(r) :- cluster Match({}, f), cluster Match(r, g), cluster Match(0, h), f != "
                   "g, not g != h.",
                   a),
       ByRecord([=](const Firsts& w, int r) { return text_if(w[a] != w[r] && w[r] == w[0], r); })},
      {"Q(f) :- cluster Match(_, f).",
       ByRecord([](const Firsts& w, int r) { return std::to_string(w[r]); })},
      {"Q(count(f)) :- cluster Match(_, f).", ByRecord([](const Firsts& w, int) {
         return std::to_string(std::set(w.begin(), w.end()).size());
       })},
      {"Q(f, count(r)) :- cluster Match(r, f).", ByRecord([](const Firsts& w, int r) {
         return fmt::format("{}, {}", w[r], std::ranges::count(w, w[r]));
       })},
  };
}

Firsts FirstsIn(const std::set<std::string>& tuples) {
  Firsts world(tuples.size());
  for (const std::string& tuple : tuples)
    world.at(static_cast<std::size_t>(tuple[tuple.size() - 5] - '0')) =
        tuple[tuple.size() - 2] - '0';
  return world;
}

void ExpectWorldsAndInfluences(RandomClustering& clustering, const Database& database,
                               const std::string& evidence, const RandomClustering::Event& given) {
  const double total = clustering.WeightOf(given);
  const auto share_of = [&](const RandomClustering::Event& event) {
    return clustering.WeightOf([&](const Firsts& w) { return given(w) && event(w); }) / total;
  };
  WorldCollector best;
  const WorldSummary summary = database.Map({{.query = evidence}, {"cluster.Match"}}, best);
  EXPECT_NEAR(summary.log_probability.value_or(1), std::log(clustering.BestShare(given)), 1e-9);
  EXPECT_NEAR(share_of([&](const Firsts& w) { return w == FirstsIn(best.worlds[0]); }),
              clustering.BestShare(given), 1e-9);

  const int a = clustering.AnyRecord();
  const int b = clustering.AnyRecord();
  const auto together = [=](const Firsts& w) { return w[a] == w[b]; };
  WorldCollector drawn;
  database.Sample({{.query = evidence, .seed = 1}, {"cluster.Match"}, 400}, drawn);
  EXPECT_NEAR(static_cast<double>(std::ranges::count_if(drawn.worlds, together, FirstsIn)) / 400,
              share_of(together), 0.11);

  WorldCollector answered;
  database.Sample({{.query = "Q(r, f) :- cluster Match(r, f). " + evidence, .seed = 1},
                   {"cluster.Match"},
                   20,
                   true},
                  answered);
  for (std::set<std::string> clusters : answered.worlds) {
    const auto end = clusters.lower_bound("cluster");
    const std::set<std::string> answers(clusters.begin(), end);
    clusters.erase(clusters.begin(), end);
    EXPECT_EQ(FirstsIn(answers), FirstsIn(clusters));
  }

  const Explanations explained = database.Explain(
      {{.query =
            fmt::format("Q() :- cluster Match({}, f), cluster Match({}, f). {}", a, b, evidence)}});
  for (const ExplainedTuple& tuple : explained.answers.at(0).tuples) {
    const auto holds = [&](const Firsts& w) {
      return w[tuple.name[6] - '0'] == w[tuple.name[9] - '0'];
    };
    EXPECT_NEAR(tuple.probability.value_or(-1), share_of(holds), 1e-9) << tuple.name;
    if (!tuple.if_present) continue;
    EXPECT_NEAR(
        *tuple.if_present,
        share_of([&](const Firsts& w) { return holds(w) && together(w); }) / share_of(holds), 1e-9)
        << tuple.name;
  }
}

TEST(RandomClusterings, AreExactAsGatesAndAsSubsets) {
  for (unsigned seed = 0; seed < 60 && !HasFailure(); ++seed) {
    RandomClustering clustering(seed);
    SCOPED_TRACE(fmt::format("seed {}\n{}", seed, clustering.model()));
    const LoweredTuning lowered(seed);
    if (seed % 5 != 0) tuning = {};
    if (seed % 3 != 0) tuning.sparse_block_width = 1;
    Settings settings;
    if (seed % 6 == 0) settings.partition_form = seed % 12 == 0 ? "obdd" : "tree";
    const Workspace workspace;
    if (!clustering.has_world()) {
      EXPECT_TRUE(Fails([&] { workspace.Build(clustering.model(), settings); },
                        ErrorCode::kNoPossibleWorld, {}));
      continue;
    }
    workspace.Build(clustering.model(), settings);
    const Database database = workspace.Open();
    using Evidence = std::pair<std::string, RandomClustering::Event>;
    for (const auto& [evidence, given] :
         {Evidence{"", [](const Firsts&) { return true; }}, clustering.AnyEvidence()}) {
      SCOPED_TRACE(evidence);
      if (clustering.WeightOf(given) == 0) {
        EXPECT_TRUE(Fails([&, text = evidence] { workspace.Ask("Q() :- Match(0, 1). " + text); },
                          ErrorCode::kNoPossibleWorld, {}));
        continue;
      }
      for (const auto& [query, rows] : ClusterQueries(clustering))
        EXPECT_TRUE(Near(ToAnswers(database.Query({.query = query + evidence})),
                         clustering.AnswersOf(rows, given)))
            << query;
      ExpectWorldsAndInfluences(clustering, database, evidence, given);
    }
  }
}

TEST(SamplingClusterings, IntervalsHoldTheTruth) {
  double held = 0;
  double count = 0;
  for (unsigned seed = 0; seed < 40; ++seed) {
    RandomClustering clustering(seed);
    if (!clustering.has_world()) continue;
    SCOPED_TRACE(fmt::format("seed {}\n{}", seed, clustering.model()));
    const LoweredTuning restored(0);
    tuning = {.listed_records = seed % 2 == 0 ? 2U : 64U,
              .listed_terms = seed % 3 == 0 ? 1U : 256U};
    Settings settings;
    settings.partition_form = "sampled";
    settings.tolerance = 0.03;
    settings.sampling_time_ms = 100;
    const Workspace workspace;
    workspace.Build(clustering.model(), settings);
    auto [evidence, given] = clustering.AnyEvidence();
    if (seed % 4 < 2 || clustering.WeightOf(given) == 0)
      std::tie(evidence, given) = std::pair("", [](const Firsts&) { return true; });
    for (const auto& [query, rows] : ClusterQueries(clustering)) {
      Answers wanted = clustering.AnswersOf(rows, given);
      for (const Answer& answer : workspace.Open().Query({.query = query + evidence}).answers) {
        const double truth = std::exchange(wanted[KeyOf(answer.values)], 0);
        const auto [low, high] =
            answer.interval.value_or(std::array{answer.probability, answer.probability});
        EXPECT_TRUE(low - 0.06 < truth && truth < high + 0.06)
            << query << evidence << KeyOf(answer.values) << ": " << truth;
        held += low - 1e-9 <= truth && truth <= high + 1e-9 ? 1 : 0;
        ++count;
      }
      for (const auto& [row, truth] : wanted)
        EXPECT_LT(truth, 0.02) << query << evidence << " lacks " << row;
    }
  }
  EXPECT_GT(held / count, 0.95 - (2.33 * std::sqrt(0.95 * 0.05 / count)));
}

}  // namespace
}  // namespace mvdb::test
