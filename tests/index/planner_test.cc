#include <gmock/gmock.h>

#include "index/infer/exact/planner.h"

namespace mvdb::test {

namespace {

using testing::ElementsAre;
using testing::IsEmpty;

struct KnownMethod final : ExactMethod {
  explicit KnownMethod(std::optional<CostEstimate> own, bool quick = true)
      : estimate(own), is_quick(quick) {}

  std::string_view name() const override { return "known"; }
  bool is_quick_to_estimate() const override { return is_quick; }
  std::optional<CostEstimate> Estimate() override {
    was_estimated = true;
    return estimate;
  }
  std::optional<Mass> Solve(StepBudget /*steps*/) override {
    ADD_FAILURE() << "planning ran a method";
    return std::nullopt;
  }

  std::optional<CostEstimate> estimate;
  bool is_quick;
  bool was_estimated = false;
};

constexpr double kCircuitSize = 100;

TEST(Planner, TakesALinearMethodWithoutEstimatingASlowOne) {
  KnownMethod slow(CostEstimate{10}, false);
  KnownMethod linear(CostEstimate{5000});
  const std::array<ExactMethod*, 2> methods{&slow, &linear};
  EXPECT_THAT(PlanFirstRound(methods, kCircuitSize, Effort::Full()),
              ElementsAre(Attempt{&linear, 5000, true}));
  EXPECT_FALSE(slow.was_estimated);
}

TEST(Planner, PutsTheCheapestFirstAndGamblesLast) {
  KnownMethod gamble(CostEstimate{kInfinity, 100, 1e6});
  KnownMethod dear(CostEstimate{1e9});
  KnownMethod unfit(std::nullopt);
  KnownMethod cheap(CostEstimate{1e7}, false);
  const std::array<ExactMethod*, 4> methods{&gamble, &dear, &unfit, &cheap};
  EXPECT_THAT(PlanFirstRound(methods, kCircuitSize, Effort::Full()),
              ElementsAre(Attempt{&gamble, 100}));
  EXPECT_THAT(
      PlanSecondRound(methods, kCircuitSize, Effort::Full()),
      ElementsAre(Attempt{&cheap, 1e7, true}, Attempt{&dear, 1e9, true}, Attempt{&gamble, 1e6}));
}

TEST(Planner, RefusesWhatTheEffortCannotAfford) {
  KnownMethod dear(CostEstimate{1e9});
  KnownMethod gamble(CostEstimate{kInfinity, 0, 1e6});
  const std::array<ExactMethod*, 2> methods{&dear, &gamble};
  EXPECT_THAT(PlanSecondRound(methods, kCircuitSize, Effort::Low()), IsEmpty());
  EXPECT_THAT(
      PlanSecondRound(std::span(methods).first(1), kCircuitSize, Effort::Full(StepBudget(1e8))),
      IsEmpty());
}

}  // namespace

}  // namespace mvdb::test
