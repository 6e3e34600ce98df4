#include "engine/answering/assuming.h"

#include <fmt/core.h>

#include "index/sat/hard_constraints.h"

namespace mvdb {

void AssumeGivens(std::span<const Formula> givens, std::span<const std::size_t> places,
                  const SourceText& source, Inference& inference) {
  for (std::size_t i = 0; i < givens.size(); ++i) {
    if (givens[i] == Formula::False())
      throw source.ErrorAt(places[i], ErrorCode::kNoPossibleWorld,
                           "no possible world: this evidence never holds");
  }
  const std::optional<EvidenceClash> clash = inference.Assume(givens);
  if (!clash) return;
  Solver& solver = inference.solver();
  std::string cause = clash->givens.size() + clash->factors.size() > 1
                          ? "no possible world: these clash:"
                          : "no possible world: this evidence contradicts itself:";
  for (const std::uint32_t given : clash->givens)
    cause += fmt::format("\n  the given at {}, over {}", ToString(source.PlaceOf(places[given])),
                         solver.variables().DescribeSome(Support(solver.lineage(), givens[given])));
  throw Error(ErrorCode::kNoPossibleWorld,
              cause + DescribeConstraints(clash->factors, solver.lineage(), solver.variables()),
              source.PlaceOf(places[clash->givens.back()]));
}

}  // namespace mvdb
