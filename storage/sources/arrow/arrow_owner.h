#pragma once

#include "mvdb/arrow.h"

namespace mvdb {

/// One of Arrow's three structures, which is released with this object.
template <typename Structure>
struct ArrowOwner : Structure {
  ArrowOwner() : Structure{} {}
  ArrowOwner(const ArrowOwner&) = delete;
  ArrowOwner& operator=(const ArrowOwner&) = delete;
  ~ArrowOwner() {
    if (this->release != nullptr) this->release(this);
  }
};

}  // namespace mvdb
