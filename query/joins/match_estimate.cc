#include "query/joins/match_estimate.h"

#include <algorithm>
#include <numeric>

#include "base/numbers/random.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

/// Counts matches, and keeps a uniform sample of them.
class Reservoir final : public Operator {
 public:
  Reservoir(std::size_t slots, Random& random) : sample{Columns(slots)}, random_(&random) {}

  void Push(Batch& batch) override {
    for (std::size_t row = 0; row < batch.size; ++row) {
      const std::size_t index =
          ++count <= tuning.rows_per_piece ? sample.size++ : random_->Below(count);
      for (std::size_t slot = 0; index < sample.size && slot < batch.slots.size(); ++slot) {
        sample.slots[slot].resize(sample.size);
        if (row < batch.slots[slot].size()) sample.slots[slot][index] = batch.slots[slot][row];
      }
    }
  }

  Batch sample;
  std::size_t count = 0;

 private:
  Random* random_;
};

}  // namespace

double EstimateMatches(const Rule& rule, const EvalContext& context, const GateSource& gates) {
  const Plan plan = PlanMatches(rule, context.catalog);
  Lineage lineage(gates);
  FailureJudge judge(rule, context);
  Workspace workspace(context, rule, plan.slot_count, lineage, &judge);
  Random random(0);
  Batch sample{Columns(plan.slot_count, std::vector<Datum>(1)), 1};
  double matches = 1;
  for (const Step& step : plan.steps) {
    Reservoir next(plan.slot_count, random);
    Pipeline pipeline({&step, 1}, workspace, next);
    std::vector<std::size_t> order(sample.size);
    std::iota(order.begin(), order.end(), 0);
    Batch one{Columns(plan.slot_count)};
    std::size_t fed = 0;
    for (; fed < order.size() && next.count < 128 * tuning.rows_per_piece; ++fed) {
      std::swap(order[fed], order[fed + random.Below(order.size() - fed)]);
      one.size = 1;
      for (std::size_t slot = 0; slot < one.slots.size(); ++slot)
        one.slots[slot].assign(1, sample.slots[slot][order[fed]]);
      pipeline.Push(one);
    }
    if (next.count == 0) return 0;
    matches *= static_cast<double>(next.count) / static_cast<double>(fed);
    sample = std::move(next.sample);
  }
  return matches;
}

}  // namespace mvdb
