#include <cstdio>
#include <new>

#include "cli/command.h"
#include "cli/output.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr int kOtherFailure = 1;
constexpr int kInputFault = 2;
constexpr int kLimitReached = 3;

/// The one place where an ErrorCode becomes an exit status.
int ExitStatusOf(ErrorCode code) {
  switch (code) {
    case ErrorCode::kUsage:
    case ErrorCode::kSyntax:
    case ErrorCode::kUnknownName:
    case ErrorCode::kType:
    case ErrorCode::kInvalidRule:
    case ErrorCode::kData:
    case ErrorCode::kWeight:
    case ErrorCode::kArithmetic:
    case ErrorCode::kNoPossibleWorld: return kInputFault;
    case ErrorCode::kLimit:
    case ErrorCode::kTimeout:
    case ErrorCode::kCancelled: return kLimitReached;
    case ErrorCode::kBusy:
    case ErrorCode::kFormat:
    case ErrorCode::kCorrupt:
    case ErrorCode::kIo: return kOtherFailure;
  }
  return kOtherFailure;
}

void DeclareAll(const Command& root) {
  for (const auto declare :
       {DeclareBuild,   DeclareQuery,  DeclareRun,    DeclareExplain, DeclareMap,
        DeclareSample,  DeclareReview, DeclareShell,  DeclareServe,   DeclareChange,
        DeclareRebuild, DeclareStatus, DeclareVerify, DeclareCheck,   DeclarePlan,
        DeclareLearn,   DeclareScore,  DeclareInit,   DeclareImport,  DeclareTranslate,
        DeclareSettings}) {
    declare(root);
  }
}

int Fail(const char* label, const char* message, int status) {
  std::fprintf(stderr, "%s: %s\n", label, message);
  return status;
}

}  // namespace
}  // namespace mvdb

int main(int argc, char** argv) {
  try {
    mvdb::RunCommandLine(argc, argv, "mvdb " MVDB_VERSION, mvdb::DeclareAll);
    return 0;
  } catch (const mvdb::ReaderLeft&) {
    return 0;
  } catch (const mvdb::Error& error) {
    return mvdb::Fail("error", error.what(), mvdb::ExitStatusOf(error.code()));
  } catch (const std::bad_alloc&) {
    return mvdb::Fail("error", "the machine is out of memory", mvdb::kLimitReached);
  } catch (const std::exception& error) {
    return mvdb::Fail("internal error", error.what(), mvdb::kOtherFailure);
  }
}
