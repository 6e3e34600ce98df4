#pragma once

#include <string>

#include "import/mln/mln_names.h"

namespace mvdb {

/// The rules of the view `name`, which has a tuple for each grounding that *breaks* the formula.
///
/// Multiplying the worlds that break it by exp(-w) is the same as multiplying the others by exp(w),
/// and a broken clause is a plain conjunction. Without a weight, it is hard.
std::string ViewOfBreaches(const MlnRule& rule, const std::string& name,
                           std::optional<double> weight, MlnNames& names);

}  // namespace mvdb
