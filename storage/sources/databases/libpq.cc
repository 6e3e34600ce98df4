#include "storage/sources/databases/libpq.h"

#include <dlfcn.h>

#include <string>

#include "mvdb/error.h"

namespace mvdb {
namespace {

void* Loaded(void* address) {
  if (address != nullptr) return address;
  throw Error(ErrorCode::kIo,
              std::string("reading from PostgreSQL needs the package libpq5: ") + dlerror());
}

}  // namespace

void* Libpq::Open() {
  return Loaded(dlopen("libpq.so.5", RTLD_NOW | RTLD_LOCAL));
}

void* Libpq::Find(const char* name) const {
  return Loaded(dlsym(library_, name));
}

const Libpq& Pq() {
  static const Libpq library;
  return library;
}

}  // namespace mvdb
