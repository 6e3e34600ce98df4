// Compiles "nobody has two advisors" with mvdb and with BuDDy, on one thread each. Standard input
// has each student's number of candidate advisors. Prints, for each size: students, then ms for
// mvdb, for BuDDy adding clauses in reverse and in order (0 where that would take minutes), then
// the nodes of mvdb and of BuDDy. mvdb's time includes annotating and packing; BuDDy has neither.

#include <bdd.h>

#include <iostream>
#include <iterator>

#include "bench/fastest.h"
#include "config/budgets.h"
#include "index/compile/compiler.h"

namespace mvdb {
namespace {

class Advisors final : public GroundModel {
 public:
  explicit Advisors(std::span<const std::uint32_t> candidates) {
    for (const std::uint32_t count : candidates) {
      for (std::uint32_t one = variables_; one < variables_ + count; ++one) {
        for (std::uint32_t other = variables_; other < variables_ + count; ++other) {
          if (one == other) continue;
          clauses.emplace_back(one, other);
          factors.push_back({lineage_.And(Formula::Variable(VariableId{one}),
                                          Formula::Variable(VariableId{other})),
                             0, 0, TupleWeight::FromOdds(0)});
        }
      }
      variables_ += count;
    }
  }

  const GateSource& gates() const override { return lineage_; }
  std::uint32_t variable_count() const override { return variables_; }
  Mass Prior(VariableId /*variable*/) override { return TupleWeight::FromOdds(2).Prior(); }
  std::string Describe(VariableId /*variable*/) override { return "Advisor"; }
  std::string ViewName(std::uint32_t /*view*/) override { return "V2"; }
  std::string DescribeConstraint(const Factor& /*factor*/) override { return "V2"; }
  bool SortIfInversionFree(std::span<const Factor> /*factors*/,
                           std::span<VariableId> /*variables*/) override {
    return true;
  }

  std::vector<std::pair<int, int>> clauses;
  std::vector<Factor> factors;

 private:
  Lineage lineage_;
  std::uint32_t variables_ = 0;
};

/// Each run starts from an empty manager that has room enough never to grow; that is not timed.
template <typename Clauses>
double BuddyMs(int variables, Clauses begin, Clauses end, int& nodes) {
  double least = 1e300;
  for (int run = 0; run < 5 && (run == 0 || least < 200); ++run) {
    bdd_init(std::max(200'000, 24 * variables), std::max(20'000, variables / 4));
    bdd_gbc_hook(nullptr);
    bdd_setvarnum(variables);
    {
      const Stopwatch watch;
      bdd all = bddtrue;
      for (Clauses clause = begin; clause != end; ++clause)
        all &= bdd_nithvar(clause->first) | bdd_nithvar(clause->second);
      least = std::min(least, watch.Seconds() * 1000);
      nodes = bdd_nodecount(all);
    }
    bdd_done();
  }
  return least;
}

void Compare(std::span<const std::uint32_t> candidates) {
  constexpr std::size_t kMostInOrder = 10'000;
  Advisors model(candidates);
  Settings settings;
  settings.threads = 1;
  Budget budget = BuildBudget(settings, nullptr);
  std::uint64_t own_nodes = 0;
  const double own = FastestMs([&] {
    own_nodes = CompileIndex(model, model.factors, settings, budget,
                             [](const RecordKey&, std::string_view) {})
                    .nodes;
  });
  const auto variables = static_cast<int>(model.variable_count());
  int nodes = 0;
  const double reverse = BuddyMs(variables, model.clauses.rbegin(), model.clauses.rend(), nodes);
  const double in_order =
      candidates.size() > kMostInOrder
          ? 0
          : BuddyMs(variables, model.clauses.begin(), model.clauses.end(), nodes);
  fmt::print("{} {} {} {} {} {}\n", candidates.size(), own, reverse, in_order, own_nodes, nodes);
}

}  // namespace
}  // namespace mvdb

int main() {
  const std::vector<std::uint32_t> candidates(std::istream_iterator<std::uint32_t>(std::cin), {});
  for (const std::size_t students : {1000U, 3000U, 10'000U, 100'000U}) {
    if (students < candidates.size()) mvdb::Compare(std::span(candidates).first(students));
  }
  mvdb::Compare(candidates);
}
