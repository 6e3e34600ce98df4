#pragma once

#include <string_view>

namespace mvdb {

/// The text of net/openapi.json.
extern const std::string_view kOpenApi;

}  // namespace mvdb
