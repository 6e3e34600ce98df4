#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "net/postgres/startup/shared.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {

/// Who a client is, and what it asked for as it connected.
struct Login {
  std::string user;
  std::string database;
  std::vector<std::pair<std::string, std::string>> settings;
  Access access = Access::kPublic;
};

/// The messages of a connection until its client is logged in. Any error ends the connection.
class Handshake {
 public:
  enum class Outcome : std::uint8_t { kGoesOn, kStartsTls, kEnds, kLoggedIn };
  static constexpr std::size_t kLongestMessage = 10'000;

  Handshake(Shared& shared, bool needs_tls, bool is_over_limit)
      : shared_(&shared), needs_tls_(needs_tls), is_over_limit_(is_over_limit) {}

  Outcome Take(const Message& message, std::string& out);
  /// Follows kStartsTls.
  void SetCertificateHash(std::string hash) { certificate_hash_ = std::move(hash); }

  bool expects_type() const { return scram_.has_value(); }
  const Login& login() const { return login_; }

 private:
  Outcome TakeFirst(FieldReader fields, std::string& out);
  void ReadParameters(FieldReader& fields, std::uint32_t version, std::string& out);
  Outcome Authenticate(const Message& message, std::string& out);
  Outcome Admit(Access access, std::string& out);

  Shared* shared_;
  bool needs_tls_;
  bool is_over_limit_;
  /// The kinds of encryption that it has asked for.
  std::vector<std::uint32_t> requests_;
  std::string certificate_hash_;
  std::optional<ScramExchange> scram_;
  Login login_;
};

}  // namespace mvdb::postgres
