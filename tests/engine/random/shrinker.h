#pragma once

#include <functional>
#include <string>

#include "tests/engine/random/random_model.h"

namespace mvdb::test {

/// What is wrong with the product's reply to a query, or nothing.
std::string FaultOf(const Database& database, const RandomModel& model, const RandomQuery& query);

/// Whether a model with one query still shows a fault.
using StillFails = std::function<bool(const RandomModel&)>;

/// Takes out givens, relations, rules, atoms and tuples, and simplifies weights, while `fails`.
RandomModel Shrink(RandomModel model, const StillFails& fails);

/// A model with one query as the text of a case, with the enumeration's answers.
std::string AsCase(const RandomModel& model);

/// The case for the smallest model found that is still answered wrongly under `settings`.
std::string ShrunkCase(const RandomModel& model, const RandomQuery& query,
                       const Settings& settings = {});

}  // namespace mvdb::test
