#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "net/serving/tokens.h"

// SCRAM-SHA-256 as RFC 5802 and RFC 7677 define it. All tokens have one salt, so a proof can be
// checked against each of them.

namespace mvdb::postgres {

inline constexpr std::string_view kScram = "SCRAM-SHA-256";
inline constexpr std::string_view kScramWithBinding = "SCRAM-SHA-256-PLUS";

std::string RandomBytes(std::size_t count);

/// What the server keeps of its tokens.
struct ScramKeys {
  struct Keys {
    std::string stored;
    std::string server;
    Access access;
  };

  explicit ScramKeys(const Tokens& tokens);

  std::string salt;
  std::vector<Keys> all;
};

/// The server's side of one exchange. Its methods throw at a malformed message.
class ScramExchange {
 public:
  struct Success {
    Access access;
    std::string reply;
  };

  /// `certificate_hash` is empty unless channel binding is on offer.
  ScramExchange(const ScramKeys& keys, std::string certificate_hash)
      : keys_(&keys), certificate_hash_(std::move(certificate_hash)) {}

  /// The reply to the client's first message.
  std::string Challenge(std::string_view mechanism, std::string_view first);
  /// Nothing if the last message proves no token.
  std::optional<Success> Verify(std::string_view last) const;

  bool has_challenged() const { return !nonce_.empty(); }

 private:
  const ScramKeys* keys_;
  std::string certificate_hash_;
  /// What the last message must repeat.
  std::string binding_;
  std::string nonce_;
  std::string transcript_;
};

}  // namespace mvdb::postgres
