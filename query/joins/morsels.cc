#include <algorithm>

#include "query/joins/operator.h"
#include "query/joins/row_ranges.h"
#include "query/plan/passes.h"

namespace mvdb {
namespace {

class StartKeeper final : public Operator {
 public:
  void Push(Batch& batch) override { start = batch; }

  Batch start;
};

std::vector<Morsel> CutRows(RowRanges& rows, std::uint64_t size,
                            std::optional<ArrayReader> run_cells) {
  std::vector<Morsel> morsels;
  std::uint64_t filled = size;
  std::optional<Datum> run;
  for (auto [begin, end] : rows.ranges) {
    while (begin < end) {
      std::uint32_t last = begin;
      if (filled < size) {
        last += static_cast<std::uint32_t>(std::min<std::uint64_t>(size - filled, end - begin));
      } else if (run) {
        // Runs are mostly short.
        const auto is_in_run = [&](std::uint32_t at) {
          return (*run_cells)[rows.RowAt(at)] == *run;
        };
        std::uint64_t reach = 1;
        while (reach < end - begin && is_in_run(static_cast<std::uint32_t>(begin + reach - 1)))
          reach *= 2;
        last = PartitionPoint(
            begin, static_cast<std::uint32_t>(std::min<std::uint64_t>(end, begin + reach)),
            is_in_run);
      }
      if (last == begin) {
        morsels.push_back({.listed = rows.listed});
        filled = 0;
        continue;
      }
      morsels.back().ranges.push_back({begin, last});
      filled += last - std::exchange(begin, last);
      if (filled >= size && run_cells) run = (*run_cells)[rows.RowAt(last - 1)];
    }
  }
  return morsels;
}

}  // namespace

std::vector<Morsel> CutMorsels(const Plan& plan, Workspace& workspace,
                               const std::function<std::uint64_t(std::uint64_t)>& size_for) {
  const auto driver = std::ranges::find_if(plan.steps, &Step::is_generator);
  if (driver == plan.steps.end() || driver->As<SearchStep>() || HasSharedWork(plan.steps))
    return {};
  const auto* probe = driver->As<ProbeStep>();
  if (probe != nullptr && probe->first_only) return {};
  StartKeeper keeper;
  Batch start{Columns(plan.slot_count), 1};
  Pipeline(std::span(plan.steps.begin(), driver), workspace, keeper).Push(start);
  if (keeper.start.size == 0) return {};

  std::vector<Morsel> morsels;
  if (probe == nullptr) {
    const std::uint64_t count =
        IntervalOf(*driver->As<RangeStep>()->range, keeper.start, 0, workspace).count;
    for (std::uint64_t begin = 0; begin < count; begin = morsels.back().end)
      morsels.push_back({begin, std::min(count, begin + size_for(count))});
  } else {
    RowRanges rows(*probe, *workspace.context);
    rows.Find(keeper.start);
    std::uint64_t count = 0;
    for (const IndexRange range : rows.ranges) count += range.end - range.begin;
    std::optional<ArrayReader> run_cells;
    if (plan.run_column)
      run_cells.emplace(
          workspace.context->catalog[probe->relation]->columns[*plan.run_column].values,
          workspace.context->pager);
    morsels = CutRows(rows, size_for(count), run_cells);
  }
  if (morsels.empty()) morsels.emplace_back();
  return morsels;
}

}  // namespace mvdb
