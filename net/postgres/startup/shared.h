#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>

#include "mvdb/cancellation.h"
#include "net/postgres/startup/scram.h"

namespace mvdb::postgres {

/// What the connections of this protocol share, besides the Service. Safe to share among threads.
class Shared {
 public:
  /// A session's cancellation, which a cancel request with the right number and secret reaches.
  class Key {
   public:
    explicit Key(Shared& shared);
    Key(const Key&) = delete;
    Key& operator=(const Key&) = delete;
    ~Key();

    std::int32_t process = 0;
    std::string secret = RandomBytes(4);
    Cancellation cancellation;

   private:
    Shared* shared_;
  };

  Shared(const Settings& settings, bool is_loopback)
      : tokens(settings, settings.pg_listen, is_loopback) {}

  void Cancel(std::int32_t process, std::string_view secret);

  const Tokens tokens;
  const ScramKeys scram{tokens};
  /// The queries that keep a thread between two fetches.
  std::atomic<std::int64_t> open_cursors = 0;

 private:
  std::mutex mutex_;
  std::map<std::int32_t, Key*> keys_;
  std::int32_t last_process_ = 0;
};

}  // namespace mvdb::postgres
