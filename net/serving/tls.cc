#include "net/serving/tls.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <system_error>

#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

[[noreturn]] void ThrowUnusable(std::string_view setting, const std::string& path) {
  const unsigned long code = ERR_get_error();
  const char* reason = ERR_reason_error_string(code);
  ERR_clear_error();
  throw Error(
      ErrorCode::kUsage,
      fmt::format(
          "{}: cannot use {}: {}", setting, Printable(path),
          ERR_SYSTEM_ERROR(code)
              ? std::generic_category().message(ERR_GET_REASON(code))
              : fmt::format("{}; a certificate and its key are PEM files without a passphrase",
                            reason != nullptr ? reason : "it does not fit")));
}

}  // namespace

TlsIdentity::TlsIdentity(const Settings& settings)
    : certificate_(settings.tls_cert), key_(settings.tls_key) {
  if (certificate_.empty() != key_.empty())
    throw Error(ErrorCode::kUsage, "TLS needs both tls_cert and tls_key");
  Reload();
}

void TlsIdentity::Reload() {
  if (!is_set()) return;
  const std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (!context) throw std::bad_alloc();
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS);
  // The default would ask on the terminal.
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return -1; });
  if (SSL_CTX_use_certificate_chain_file(context.get(), certificate_.c_str()) != 1)
    ThrowUnusable("tls_cert", certificate_);
  if (SSL_CTX_use_PrivateKey_file(context.get(), key_.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1)
    ThrowUnusable("tls_key", key_);
  const std::lock_guard lock(mutex_);
  context_ = context;
}

TlsSession::TlsSession(const TlsIdentity& identity) : ssl_(nullptr, SSL_free) {
  const std::lock_guard lock(identity.mutex_);
  ssl_.reset(SSL_new(identity.context_.get()));
  if (!ssl_) throw std::bad_alloc();
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  SSL_set_accept_state(ssl_.get());
}

bool TlsSession::Decrypt(std::string_view received, std::string& plain, std::string& wire) {
  std::size_t count = 0;
  BIO_write_ex(SSL_get_rbio(ssl_.get()), received.data(), received.size(), &count);
  std::array<char, SSL3_RT_MAX_PLAIN_LENGTH> record{};
  ERR_clear_error();
  while (SSL_read_ex(ssl_.get(), record.data(), record.size(), &count) == 1)
    plain.append(record.data(), count);
  const bool goes_on = SSL_get_error(ssl_.get(), 0) == SSL_ERROR_WANT_READ;
  Collect(wire);
  return goes_on;
}

/// A record at a time, so that OpenSSL's buffer stays small.
void TlsSession::Encrypt(std::string_view plain, std::string& wire) {
  for (std::size_t count = 0; !plain.empty(); plain.remove_prefix(count)) {
    if (SSL_write_ex(ssl_.get(), plain.data(),
                     std::min<std::size_t>(plain.size(), SSL3_RT_MAX_PLAIN_LENGTH), &count) != 1)
      return;
    Collect(wire);
  }
}

void TlsSession::Shutdown(std::string& wire) {
  SSL_shutdown(ssl_.get());
  Collect(wire);
}

void TlsSession::Collect(std::string& wire) {
  BIO* pending = SSL_get_wbio(ssl_.get());
  const std::size_t before = wire.size();
  wire.resize(before + BIO_ctrl_pending(pending));
  std::size_t count = 0;
  BIO_read_ex(pending, wire.data() + before, wire.size() - before, &count);
  ERR_clear_error();
}

std::string TlsSession::CertificateHash() const {
  X509* certificate = SSL_get_certificate(ssl_.get());
  int digest = NID_undef;
  if (X509_get_signature_info(certificate, &digest, nullptr, nullptr, nullptr) != 1) return {};
  const EVP_MD* method =
      EVP_get_digestbynid(digest == NID_md5 || digest == NID_sha1 ? NID_sha256 : digest);
  std::array<unsigned char, EVP_MAX_MD_SIZE> hash{};
  unsigned size = 0;
  if (method == nullptr || X509_digest(certificate, method, hash.data(), &size) != 1) return {};
  return {hash.begin(), hash.begin() + size};
}

}  // namespace mvdb
