// Large models whose truth is known by construction: a core of 16 tuples under one hard constraint,
// tied weakly to a dense partition of 200. The core is enumerated here, and the dense part depends
// only on how many of its tuples hold.

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "tests/engine/random/coverage.h"

namespace mvdb::test {
namespace {

constexpr unsigned kCore = 16;
constexpr double kDenseWeight = 1.002;
constexpr double kTieWeight = 1.05;

/// Bit `x` of a world says whether `R(x)` holds.
struct Core {
  std::string name;
  /// They define `Ok()`.
  std::string rules;
  bool (*is_ok)(unsigned world);
  /// The odds of `R(x)` are this times `1 + x / 8`.
  double odds = 0.5;
};

unsigned SumOf(unsigned world, unsigned (*value)(unsigned)) {
  unsigned sum = 0;
  for (unsigned x = 0; x < kCore; ++x) sum += ((world >> x) & 1) * value(x);
  return sum;
}

bool All(unsigned count, auto holds) {
  for (unsigned i = 0; i < count; ++i) {
    if (!holds(i)) return false;
  }
  return true;
}

unsigned Turned(unsigned world, unsigned by) {
  return std::rotr(static_cast<std::uint16_t>(world), static_cast<int>(by));
}

const std::vector<Core>& Cores() {
  static const std::vector<Core> cores{
      {"count", "Ok() :- R(x), count(x) = 3.",
       [](unsigned world) { return std::popcount(world) == 3; }, 0.001},
      {"sum", "Ok() :- R(x), sum(x) = 17.",
       [](unsigned world) { return SumOf(world, [](unsigned x) { return x; }) == 17; }, 0.05},
      {"knapsack", "Ok() :- R(x), v = x * x * x + 7, sum(v) = 5061.",
       [](unsigned world) {
         return SumOf(world, [](unsigned x) { return (x * x * x) + 7; }) == 5061;
       }},
      {"few_or_many", "Ok() :- R(x), count(x) = 2. Ok() :- R(x), count(x) = 14.",
       [](unsigned world) { return std::popcount(world) == 2 || std::popcount(world) == 14; }},
      {"all_equal", "Bad() :- R(x), possible R(y), not R(y). Ok() :- not Bad().",
       [](unsigned world) { return world == 0 || world == 0xffff; }, 0.5},
      {"cycle_of_implications", "Bad() :- R(x), not R(mod(x + 2, 16)). Ok() :- not Bad().",
       [](unsigned world) { return (world & ~Turned(world, 2)) == 0; }},
      {"alternation",
       "Bad() :- R(x), R(mod(x + 1, 16)). Bad() :- possible R(x), not R(x), not R(mod(x + 1, 16)). "
       "Ok() :- not Bad().",
       [](unsigned world) { return world == 0x5555 || world == 0xaaaa; }},
      {"parity",
       "N(x, count(y)) :- possible R(x), x < 12, R(y), x <= y <= x + 4. Odd(x) :- N(x, n), mod(n, "
       "2) = 1. "
       "Bad() :- 0 <= x <= 11, not Odd(x). Ok() :- not Bad().",
       [](unsigned world) {
         return All(12, [&](unsigned x) { return std::popcount((world >> x) & 31) % 2 == 1; });
       }},
      {"permutation",
       "Row(div(x, 4)) :- R(x). Bad() :- 0 <= i <= 3, not Row(i). Bad() :- R(x), R(y), x < y, "
       "mod(x, 4) = mod(y, 4). Ok() :- not Bad().",
       [](unsigned world) {
         return All(4, [&](unsigned i) {
           return (world & (15U << (4 * i))) != 0 && std::popcount(world & (0x1111U << i)) <= 1;
         });
       }},
      {"margins",
       "Row(i) :- R(x), i = div(x, 4), count(x) = 2. Column(i) :- R(x), i = mod(x, 4), count(x) = "
       "2. "
       "Bad() :- 0 <= i <= 3, not Row(i). Bad() :- 0 <= i <= 3, not Column(i). Ok() :- not Bad().",
       [](unsigned world) {
         return All(4, [&](unsigned i) {
           return std::popcount(world & (15U << (4 * i))) == 2 &&
                  std::popcount(world & (0x1111U << i)) == 2;
         });
       }},
      {"either_path",
       "Far(0). Far(1). Far(x + 2) :- Far(x), R(x). Ok() :- Far(16). Ok() :- Far(17).",
       [](unsigned world) { return (world & 0x5555) == 0x5555 || (world & 0xaaaa) == 0xaaaa; },
       0.002},
      {"needle",
       "Off() :- R(x), mod(x, 3) = 0. Off() :- possible R(x), not R(x), mod(x, 3) != 0. Ok() :- "
       "not Off(). "
       "Ok() :- R(x), count(x) = 1.",
       [](unsigned world) { return world == 0x6db6 || std::popcount(world) == 1; }, 0.65}};
  return cores;
}

/// The weight of the dense part and its ties, when `held` tuples of the core hold.
double DenseWeight(unsigned size, unsigned held) {
  const auto choose = [](double n, double k) {
    return std::exp(std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1));
  };
  double total = 0;
  for (unsigned tied = 0; tied <= held; ++tied) {
    for (unsigned rest = 0; rest <= size - held; ++rest) {
      total += choose(held, tied) * std::pow(kTieWeight, tied) * choose(size - held, rest) *
               std::pow(kDenseWeight, (tied + rest) * (tied + rest - 1.0) / 2);
    }
  }
  return total;
}

/// Of each `R(x)`, and of each `R(x), not R(x + 1)` as `100 + x`. A world that is not `Ok` is
/// multiplied by `breach`.
Answers Truth(const Core& core, unsigned dense_size, double breach) {
  std::vector<double> dense;
  for (unsigned held = 0; held <= kCore; ++held) dense.push_back(DenseWeight(dense_size, held));
  std::map<unsigned, double> weights;
  double total = 0;
  for (unsigned world = 0; world < 1U << kCore; ++world) {
    double weight = (core.is_ok(world) ? 1 : breach) * dense[std::popcount(world)];
    if (weight == 0) continue;
    for (unsigned x = 0; x < kCore; ++x)
      weight *= ((world >> x) & 1) != 0 ? core.odds * (1 + (x / 8.0)) : 1;
    total += weight;
    for (unsigned x = 0; x < kCore; ++x) {
      if (((world >> x) & 1) != 0) weights[x] += weight;
      if (((world >> x) & 3) == 1) weights[100 + x] += weight;
    }
  }
  Answers truth;
  for (const auto& [key, weight] : weights) truth[std::to_string(key)] = weight / total;
  return truth;
}

class HardCores : public testing::TestWithParam<bool>, protected Workspace {
 protected:
  /// With the parameter false, no OBDD or tree can solve any core.
  Settings CoreSettings() const {
    Settings settings;
    settings.partition_form = "sampled";
    settings.sampling_time_ms = 0;
    settings.query_timeout_ms = 600'000;
    if (!GetParam()) settings.max_width = 1;
    return settings;
  }

  Database BuildCore(const Core& core, const std::string& more) const {
    Build(
        fmt::format(
            "uncertain R(x) [{} * (1 + x / 8)] :- 0 <= x < {}. uncertain D(x) [1] :- 0 <= x < {}. "
            "view Dense(x, y) [{}] :- D(x), D(y), x < y. view Tie(x) [{}] :- R(x), D(x). {} {}",
            core.odds, kCore, dense_size_, kDenseWeight, kTieWeight, core.rules, more),
        CoreSettings());
    return Database(db(), CoreSettings());
  }

  /// A core that can be solved gets narrow intervals. Any other may get wide ones, if it says why.
  void Check(const Result& result, const Answers& truth) {
    Coverage own;
    own.Add(result, truth);
    coverage_.Add(result, truth);
    if (GetParam()) {
      EXPECT_LT(own.mean_width(), 0.2);
    } else if (own.mean_width() > 0.5) {
      EXPECT_THAT(result.warning, HasSubstr("did not mix"));
    }
  }

  void TearDown() override {
    RecordProperty("coverage", fmt::format("{} of {}, width {}", coverage_.held,
                                           coverage_.intervals, coverage_.mean_width()));
    EXPECT_GT(coverage_.intervals, 300);
    EXPECT_TRUE(coverage_.KeepsThePromise());
  }

  const std::string query_ = "Q(x) :- R(x). Q(100 + x) :- R(x), not R(x + 1). ";
  /// A core that is not solved is tempered, which multiplies the work.
  const unsigned dense_size_ = GetParam() ? 200 : 40;
  std::uint64_t seed_ = 0;
  Coverage coverage_;
};

TEST_P(HardCores, AreCoveredAsViewsByStoredWorldsAndByNewChains) {
  for (const Core& core : Cores()) {
    SCOPED_TRACE(core.name);
    const Database database = BuildCore(core, "view Must() [0] :- not Ok().");
    const Answers truth = Truth(core, dense_size_, 0);
    Check(database.Query({query_}), truth);
    Check(database.Query({.query = query_, .seed = ++seed_, .sample_steps = 512}), truth);
  }
}

TEST_P(HardCores, AreCoveredAsEvidence) {
  for (const Core& core : Cores()) {
    SCOPED_TRACE(core.name);
    const Database database = BuildCore(core, "");
    const Answers truth = Truth(core, dense_size_, 0);
    // The intervals of one reply miss together, so there are several.
    for (int reply = 0; reply < (GetParam() ? 4 : 1); ++reply)
      Check(database.Query({.query = query_ + "given Ok().", .seed = ++seed_, .sample_steps = 512}),
            truth);
  }
}

TEST_P(HardCores, AreCoveredAsViewsThatAreAlmostHard) {
  for (const Core& core : Cores()) {
    SCOPED_TRACE(core.name);
    Check(BuildCore(core, "view Should() [1e-25] :- not Ok().").Query({query_}),
          Truth(core, dense_size_, 1e-25));
  }
}

class HardTies : public testing::Test, protected Workspace {};

/// `Ok` holds in one world of 30 tuples, or with a rare fault. Hard views tie those tuples to 200
/// others, which no exact method can solve, and which are too unlikely to change the truth.
TEST_F(HardTies, DoNotHideASolvableCore) {
  const std::string model = R"(
      uncertain R(x) [1] :- 0 <= x < 30. uncertain Fault(k) [1e-13] :- 0 <= k < 8.
      Off() :- R(x), mod(x, 2) = 0. Off() :- possible R(x), not R(x), mod(x, 2) = 1.
      Ok() :- not Off(). Ok() :- Fault(_).
      uncertain D(x) [1e-9] :- 0 <= x < 200.
      view Apart(x, y) [0] :- D(x), D(y), 1 <= k <= 3, y = mod(x * (6 * k + 1) + 17 * k * k, 200), x != y.
      view Tie(x) [0] :- R(x), D(x).)";
  Settings settings;
  settings.approximate = true;
  settings.sampling_time_ms = 1000;
  const double truth = 8e-13 / (std::ldexp(1, -30) + 8e-13);
  for (const bool is_view : {true, false}) {
    Build(model + (is_view ? " view Must() [0] :- not Ok()." : ""), settings);
    const Result result =
        Database(db(), settings)
            .Query({is_view ? "Q() :- Fault(_)." : "Q() :- Fault(_). given Ok()."});
    EXPECT_THAT(result.answers.at(0).interval,
                testing::Optional(testing::ElementsAre(testing::Le(truth), testing::Ge(truth))));
  }
}

INSTANTIATE_TEST_SUITE_P(Sampling, HardCores, testing::Bool(),
                         [](const auto& info) { return info.param ? "solved" : "unsolved"; });

}  // namespace
}  // namespace mvdb::test
