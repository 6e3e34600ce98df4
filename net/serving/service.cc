#include "net/serving/service.h"

namespace mvdb {
namespace {

/// Each waits for the disk with its commit, so there are as many as may share a sync.
constexpr std::size_t kChangeWorkers = 16;

}  // namespace

Service::Service(Database& served, const Settings& configured)
    : database(&served),
      settings(configured),
      tls(configured),
      workers(static_cast<std::size_t>(configured.workers),
              static_cast<std::size_t>(configured.max_queue)),
      admin_workers(2, 64),
      change_workers(configured.writable ? kChangeWorkers : 1,
                     static_cast<std::size_t>(configured.max_connections)),
      transaction_workers(configured.writable && !configured.pg_listen.empty() ? kChangeWorkers : 1,
                          static_cast<std::size_t>(configured.max_connections)) {}

unsigned StatusOf(ErrorCode code) {
  switch (code) {
    case ErrorCode::kUsage:
    case ErrorCode::kSyntax:
    case ErrorCode::kUnknownName:
    case ErrorCode::kType:
    case ErrorCode::kInvalidRule:
    case ErrorCode::kData:
    case ErrorCode::kWeight:
    case ErrorCode::kArithmetic: return 400;
    case ErrorCode::kBusy: return 409;
    case ErrorCode::kNoPossibleWorld:
    case ErrorCode::kLimit: return 422;
    case ErrorCode::kCancelled: return 503;
    case ErrorCode::kTimeout: return 504;
    case ErrorCode::kFormat:
    case ErrorCode::kCorrupt:
    case ErrorCode::kIo: return 500;
  }
  return 500;
}

}  // namespace mvdb
