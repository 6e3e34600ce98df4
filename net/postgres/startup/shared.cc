#include "net/postgres/startup/shared.h"

#include <limits>

namespace mvdb::postgres {

Shared::Key::Key(Shared& shared) : shared_(&shared) {
  const std::lock_guard lock(shared.mutex_);
  std::int32_t& last = shared.last_process_;
  do {
    process = last = (last % (std::numeric_limits<std::int32_t>::max() - 1)) + 1;
  } while (!shared.keys_.emplace(process, this).second);
}

Shared::Key::~Key() {
  const std::lock_guard lock(shared_->mutex_);
  shared_->keys_.erase(process);
}

void Shared::Cancel(std::int32_t process, std::string_view secret) {
  const std::lock_guard lock(mutex_);
  if (const auto key = keys_.find(process); key != keys_.end() && key->second->secret == secret)
    key->second->cancellation.Cancel();
}

}  // namespace mvdb::postgres
