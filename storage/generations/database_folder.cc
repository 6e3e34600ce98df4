#include "storage/generations/database_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <thread>
#include <vector>

#include "base/running/work.h"
#include "base/text/text.h"
#include "storage/generations/rocks.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kMarker = "MVDB";
constexpr std::string_view kGenerationPrefix = "generation-";
constexpr std::string_view kBuilding = "building";
constexpr std::string_view kRemovingPrefix = "removing-";

fs::path GenerationPath(const fs::path& database, std::uint64_t number) {
  return database / fmt::format("{}{:06}", kGenerationPrefix, number);
}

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

}  // namespace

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
  lock_ = File::Open(database_, ErrorCode::kUsage);
  if (!lock_.TryLock(true)) {
    throw Error(ErrorCode::kBusy, "another build is running on " + database_.string());
  }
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
  if (!numbers.empty()) RefuseNewerFormat(GenerationPath(database_, numbers.back()));
  number_ = numbers.empty() ? 1 : numbers.back() + 1;

  path_ = database_ / kBuilding;
  std::error_code failure;
  fs::remove_all(path_, failure);
  if (failure) {
    throw Error(ErrorCode::kIo, "cannot remove " + path_.string() + ": " + failure.message());
  }
  CreateFolder(path_);
}

void PendingGeneration::Publish() {
  WriteChecksums(path_);
  for (const std::string& name : Entries(path_)) File::Open(path_ / name).Sync();
  File::Open(path_).Sync();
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
