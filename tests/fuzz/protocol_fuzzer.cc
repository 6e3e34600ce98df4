// Any bytes from a PostgreSQL client get replies or an end, and never an internal error.

#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "mvdb/build.h"
#include "net/postgres/backend.h"

namespace {

using namespace mvdb;

Settings FuzzSettings() {
  Settings settings;
  settings.writable = true;
  settings.pg_listen = "127.0.0.1:0";
  settings.query_timeout_ms = 200;
  settings.query_memory_bytes = 64 << 20;
  settings.log_requests = false;
  return settings;
}

struct ScratchDatabase {
  ScratchDatabase() {
    SetLogLevel("off");
    build("model.mv", path,
          {.model_text = "table Note(id: int, body: text, day: date, amount: decimal(2)).\n"
                         "uncertain R(x) [1] :- 1 <= x <= 5."});
  }
  ScratchDatabase(const ScratchDatabase&) = delete;
  ScratchDatabase& operator=(const ScratchDatabase&) = delete;
  ~ScratchDatabase() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("mvdb-fuzz-" + std::to_string(getpid()));
};

Settings WithToken(Settings settings) {
  settings.query_token = "token";
  return settings;
}

}  // namespace

/// The first byte says whether the client is logged in already, or must give a password.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using Need = postgres::Backend::Need;
  static const ScratchDatabase scratch;
  static const Settings settings = FuzzSettings();
  static Database database(scratch.path, settings, OpenMode::kWritable);
  static Service service(database, settings);
  static postgres::Shared open(settings, true);
  static postgres::Shared guarded(WithToken(settings), true);
  if (size == 0) return 0;
  const bool is_logged_in = data[0] != 0;
  postgres::Backend backend(service, is_logged_in ? open : guarded, false);
  std::string input(is_logged_in ? std::string_view("\0\0\0\20\0\3\0\0user\0a\0\0", 16) : "");
  input.append(data + 1, size - 1);
  for (Need need = Need::kPause; need == Need::kPause || need == Need::kWorker;) {
    need = backend.Advance(input);
    Outbox outbox([&] {
      while (!outbox.Take().bytes.empty()) continue;
    });
    if (need == Need::kWorker) backend.Work(outbox);
    std::string output;
    backend.TakeOutput(output);
    if (output.find(kOwnFault) != std::string::npos) std::abort();
  }
  return 0;
}
