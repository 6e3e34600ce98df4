#pragma once

#include <span>

#include "index/infer/inference.h"
#include "query/program/program.h"

namespace mvdb {

/// Sets the evidence of `inference`. Throws if no world meets it. `places` says where each given
/// stands in `source`.
void AssumeGivens(std::span<const Formula> givens, std::span<const std::size_t> places,
                  const SourceText& source, Inference& inference);

}  // namespace mvdb
