#include "storage/generations/database_folder.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <fstream>
#include <thread>
#include <vector>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/generations/rocks.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kMarker = "MVDB";
constexpr std::string_view kGenerationPrefix = "generation-";
constexpr std::string_view kWriter = "WRITER";
constexpr std::string_view kBuilding = "building";
constexpr std::string_view kRemovingPrefix = "removing-";

bool Exists(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

std::vector<std::string> Entries(const fs::path& folder) {
  std::vector<std::string> names;
  std::error_code failure;
  for (fs::directory_iterator it(folder, failure); !failure && it != fs::directory_iterator();
       it.increment(failure)) {
    names.push_back(it->path().filename());
  }
  if (failure) {
    throw Error(ErrorCode::kUsage,
                fmt::format("cannot open the database {}: {}", folder.string(), failure.message()));
  }
  return names;
}

/// The published generations, ascending.
std::vector<std::uint64_t> Generations(const fs::path& database) {
  std::vector<std::uint64_t> numbers;
  for (const std::string& name : Entries(database)) {
    if (!name.starts_with(kGenerationPrefix)) continue;
    const auto number = ParseNumber<std::uint64_t>(name.substr(kGenerationPrefix.size()));
    if (number && GenerationPath(database, *number).filename() == name) numbers.push_back(*number);
  }
  std::ranges::sort(numbers);
  return numbers;
}

void Rename(const fs::path& from, const fs::path& to) {
  if (std::rename(from.c_str(), to.c_str()) != 0) ThrowSystemError("rename " + from.string());
}

/// Throws unless the generation is whole and synced. Until then an older one is the only fallback.
void RequireWhole(const fs::path& database, std::uint64_t number, std::uint64_t verified) {
  const fs::path path = GenerationPath(database, number);
  if (CheckChecksums(path).identity != verified) {
    const BudgetScope unmetered(nullptr);
    Rocks(path, Rocks::Mode::kReadOnly).VerifyChecksums();
  }
  File::Open(database).Sync();
}

/// Whoever gets the lock clears away what a holder that was killed has left.
File LockDatabase(const fs::path& database) {
  File lock = File::Open(database, ErrorCode::kUsage);
  if (!lock.TryLock(true)) {
    std::string writer;
    std::getline(std::ifstream(database / kWriter), writer);
    throw Error(ErrorCode::kBusy,
                writer.empty()
                    ? "another build is running on " + database.string()
                    : fmt::format("{} is open for writing in {}. Send the change there, or stop it "
                                  "first",
                                  database.string(), Printable(Sanitized(writer))));
  }
  const bool is_database = Exists(database / kMarker) || !Generations(database).empty();
  for (const std::string& name : Entries(database)) {
    if (!is_database || (name != kWriter && name != kBuilding && !name.starts_with("building-")))
      continue;
    std::error_code failure;
    fs::remove_all(database / name, failure);
    if (failure)
      throw Error(ErrorCode::kIo, fmt::format("cannot remove {}: {}", (database / name).string(),
                                              failure.message()));
  }
  return lock;
}

}  // namespace

fs::path GenerationPath(const fs::path& database, std::uint64_t number) {
  return database / fmt::format("{}{:06}", kGenerationPrefix, number);
}

std::uint64_t NewestGeneration(const fs::path& database) {
  // A listing can miss both names while one generation replaces another, so look twice.
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (const auto numbers = Generations(database); !numbers.empty()) return numbers.back();
  }
  throw Error(ErrorCode::kUsage,
              fmt::format(fmt::runtime(Exists(database / kMarker)
                                           ? "{} has no finished build; run mvdb build"
                                           : "{} is not an mvdb database"),
                          database.string()));
}

GenerationLease LeaseNewestGeneration(const fs::path& database) {
  // A generation can be replaced and removed between the listing and the lock.
  constexpr int kAttempts = 100;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    const std::uint64_t number = NewestGeneration(database);
    GenerationLease lease{number, GenerationPath(database, number), {}};
    try {
      lease.lock = File::Open(lease.path);
    } catch (const Error&) {
      if (Exists(lease.path)) throw;
      continue;
    }
    if (lease.lock.TryLock(false) && Exists(lease.path)) {
      lease.checksums = CheckChecksums(lease.path);
      return lease;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  throw Error(ErrorCode::kBusy, "cannot lock the current generation of " + database.string());
}

GenerationLease LeaseGeneration(const fs::path& path, std::uint64_t number) {
  return {number, path, File::Open(path), CheckChecksums(path)};
}

bool IsNewestGeneration(const fs::path& database, const GenerationLease& lease) {
  return NewestGeneration(database) == lease.number && lease.lock.IsAt(lease.path) &&
         CheckChecksums(lease.path).identity == lease.checksums.identity;
}

void RemoveUnusedGenerations(const fs::path& database, std::uint64_t verified) noexcept {
  try {
    const std::vector<std::uint64_t> numbers = Generations(database);
    bool is_whole = false;
    for (std::size_t i = 0; i + 1 < numbers.size(); ++i) {
      const fs::path path = GenerationPath(database, numbers[i]);
      const File lock = File::Open(path);
      if (!lock.TryLock(true)) continue;
      if (!std::exchange(is_whole, true)) RequireWhole(database, numbers.back(), verified);
      // The rename comes first, so that a crash never leaves half a generation under its name.
      Rename(path, database / fmt::format("{}{}", kRemovingPrefix, numbers[i]));
    }
    for (const std::string& name : Entries(database)) {
      if (!name.starts_with(kRemovingPrefix)) continue;
      std::error_code ignored;
      fs::permissions(database / name, fs::perms::owner_write, fs::perm_options::add, ignored);
      fs::remove_all(database / name);
    }
  } catch (const std::exception&) {
    return;  // The folder is read-only, the current generation is damaged, or another
             // process is removing the same one.
  }
}

/// The name is only a courtesy, so a full disk does not stop a writer here.
WriterLock::WriterLock(fs::path database, bool is_build) : database_(std::move(database)) {
  NewestGeneration(database_);  // Refuses a folder that is no database.
  lock_ = LockDatabase(database_);
  if (is_build) return;
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  std::ofstream(database_ / kWriter) << fmt::format("process {} ({}) on {}\n", getpid(),
                                                    program_invocation_short_name, host.data());
}

WriterLock::~WriterLock() {
  std::error_code ignored;
  fs::remove(database_ / kWriter, ignored);
}

PendingGeneration::PendingGeneration(const WriterLock& lock)
    : database_(lock.database()), lock_(File::Open(database_)) {
  static std::atomic<std::uint64_t> serial = 0;
  MakeFolder(fmt::format("{}-{}", kBuilding, ++serial));
}

PendingGeneration::PendingGeneration(fs::path database) : database_(std::move(database)) {
  try {
    Claim();
  } catch (...) {
    Abandon();
    throw;
  }
}

void PendingGeneration::Claim() {
  const bool is_new = !Exists(database_);
  if (is_new) CreateFolder(database_, ErrorCode::kUsage);
  lock_ = LockDatabase(database_);
  made_folder_ = is_new;

  const std::vector<std::uint64_t> numbers = Generations(database_);
  if (!Exists(database_ / kMarker)) {
    if (numbers.empty() && !Entries(database_).empty()) {
      throw Error(ErrorCode::kUsage,
                  database_.string() + " is not empty and is not an mvdb database");
    }
    made_marker_ = true;
    File::Create(database_ / kMarker).Write("This folder is an mvdb database.\n");
  }
  MakeFolder(std::string(kBuilding));
}

void PendingGeneration::MakeFolder(const std::string& name) {
  const std::vector<std::uint64_t> numbers = Generations(database_);
  if (!numbers.empty()) RefuseNewerFormat(GenerationPath(database_, numbers.back()));
  number_ = numbers.empty() ? 1 : numbers.back() + 1;
  CreateFolder(path_ = database_ / name);
}

void PendingGeneration::Seal() {
  WriteChecksums(path_);
  for (const std::string& name : Entries(path_)) File::Open(path_ / name).Sync();
  File::Open(path_).Sync();
}

void PendingGeneration::Publish() {
  if (made_folder_) File::Open(database_ / "..").Sync();
  const fs::path target = GenerationPath(database_, number_);
  Rename(path_, target);
  published_ = true;
  try {
    lock_.Sync();
  } catch (const Error& error) {
    // Readers may hold the new generation by now, so it stays, and so does the old one.
    throw error.WithCause(fmt::format("{}; generation {} is in place but may not survive a crash",
                                      error.cause(), number_));
  }
  RemoveUnusedGenerations(database_);
}

void PendingGeneration::Abandon() noexcept {
  if (published_) return;
  std::error_code failure;
  if (!path_.empty()) fs::remove_all(path_, failure);
  if (made_marker_ && !failure) fs::remove(database_ / kMarker, failure);
  if (made_folder_ && !failure) fs::remove(database_, failure);
}

}  // namespace mvdb
