#pragma once

#include "import/problog/problog_program.h"

namespace mvdb {

struct ProblogTranslation {
  std::string model;
  std::string query;
};

/// The program has had its inputs supplied.
ProblogTranslation WriteProblog(const ProblogProgram& program);

}  // namespace mvdb
