#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "mvdb/settings.h"

namespace mvdb {

/// Each allows all before it.
enum class Access : std::uint8_t { kPublic, kQuery, kWrite, kAdmin };

/// Who may do what at one of the server's addresses.
struct Tokens {
  struct Token {
    std::string text;
    Access access;
  };

  /// Throws when `settings` would serve beyond loopback with no token and no explicit leave.
  Tokens(const Settings& settings, const std::string& address, bool is_loopback);

  /// Whether some token gives this access, or more.
  bool Offers(Access access) const { return !all.empty() && all.back().access >= access; }

  /// Those that are set, by rising access.
  std::vector<Token> all;
  /// That of a client without a token.
  Access anonymous = Access::kPublic;
};

inline constexpr std::string_view kNeedsWriteToken =
    "a change needs the token of the setting write_token or admin_token";
inline constexpr std::string_view kNeedsWritable =
    "this server only reads; start it with --writable to take changes";

}  // namespace mvdb
