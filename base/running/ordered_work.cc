#include "base/running/ordered_work.h"

#include <algorithm>
#include <atomic>

#include "base/running/machine.h"

namespace mvdb {
namespace {

std::atomic<unsigned> helpers_at_work = 0;

}  // namespace

SpareCores::SpareCores(unsigned wanted) {
  if (wanted == 0) return;
  static const unsigned kSpare = AvailableCores() - 1;
  for (unsigned busy = helpers_at_work; true;) {
    count_ = std::min(wanted, kSpare - busy);
    if (helpers_at_work.compare_exchange_weak(busy, busy + count_)) return;
  }
}

SpareCores::~SpareCores() {
  helpers_at_work -= count_;
}

}  // namespace mvdb
