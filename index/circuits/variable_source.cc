#include "index/circuits/variable_source.h"

#include <algorithm>

#include "base/text/text.h"

namespace mvdb {

std::string VariableSource::DescribeSome(std::span<const VariableId> variables) {
  constexpr std::size_t kShown = 3;
  std::string text =
      Counted(variables.size(), "tuple") + (variables.size() > kShown ? " such as " : ": ");
  for (std::size_t i = 0; i < std::min(kShown, variables.size()); ++i) {
    text += (i == 0 ? "" : ", ") + Describe(variables[i]);
  }
  return text;
}

}  // namespace mvdb
