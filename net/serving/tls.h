#pragma once

#include <openssl/types.h>

#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "mvdb/settings.h"

namespace mvdb {

/// The server's certificate and its key. Safe to share among threads.
class TlsIdentity {
 public:
  explicit TlsIdentity(const Settings& settings);

  bool is_set() const { return !certificate_.empty(); }
  /// Reads the files again, for new connections. If that fails, the old ones stay.
  void Reload();

 private:
  friend class TlsSession;

  std::string certificate_;
  std::string key_;
  mutable std::mutex mutex_;
  std::shared_ptr<SSL_CTX> context_;
};

/// The server's end of one TLS connection. It knows no socket: each method appends what must be
/// sent to `wire`.
class TlsSession {
 public:
  explicit TlsSession(const TlsIdentity& identity);

  /// Appends what the client has said to `plain`. False once it has ended the session or broken it.
  bool Decrypt(std::string_view received, std::string& plain, std::string& wire);
  void Encrypt(std::string_view plain, std::string& wire);
  void Shutdown(std::string& wire);

  /// The certificate's hash as RFC 5929 defines it for channel binding, or nothing if it has none.
  std::string CertificateHash() const;

 private:
  void Collect(std::string& wire);

  std::unique_ptr<SSL, void (*)(SSL*)> ssl_;
};

}  // namespace mvdb
