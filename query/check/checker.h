#pragma once

#include <span>

#include "mvdb/settings.h"
#include "query/check/expression_checker.h"
#include "query/program/program.h"

namespace mvdb {

/// Parses and checks a model. Reports the faults of several statements together.
Program CheckModel(SourceText source, const Settings& settings);

// A stored model was accepted once already, under whatever limits.
Settings SettingsForStoredModel();
Program CheckStoredModel(SourceText source);

/// Parses and checks query text against the relations of a model. The text may be only givens, or
/// empty; the program then has no answer.
Program CheckQuery(SourceText source, std::span<const Relation> model, Parameters parameters,
                   const Settings& settings);

/// Parses and checks a labels file against the relations of a model.
Program CheckLabels(SourceText source, std::span<const Relation> model, const Settings& settings);

}  // namespace mvdb
