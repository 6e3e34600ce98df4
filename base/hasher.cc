#include "base/hasher.h"

#include <xxhash.h>

namespace mvdb {

Fingerprint Hasher::Finish() const {
  const XXH128_hash_t hash = XXH3_128bits(bytes_.data(), bytes_.size());
  return {hash.low64, hash.high64};
}

}  // namespace mvdb
