#pragma once

#include "storage/columns/row_sort.h"
#include "storage/sources/survey.h"
#include "storage/texts/texts.h"

namespace mvdb {

/// Looks for the smallest key for each value of which a column of probabilities sums to 1. All the
/// cells are texts.
std::optional<SurveyedChoice> FindChoice(std::span<const SurveyedColumn> columns,
                                         const Columns& cells, Texts& texts);

}  // namespace mvdb
