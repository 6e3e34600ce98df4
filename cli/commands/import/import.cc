#include "cli/command.h"

namespace mvdb {

void DeclareImport(const Command& root) {
  const Command import = root.Add("import", "Convert data and programs from other formats");
  DeclareImportDblp(import);
  DeclareImportBif(import);
  DeclareImportUai(import);
  DeclareImportMln(import);
  DeclareImportProblog(import);
}

}  // namespace mvdb
