#include "net/postgres/startup/scram.h"

#include <fmt/core.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <unicode/unistr.h>
#include <unicode/usprep.h>

#include <algorithm>

#include "base/text/unicode.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {
namespace {

constexpr int kIterations = 4096;

const unsigned char* Unsigned(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(std::to_address(bytes.begin()));
}
unsigned char* Writable(std::string& bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}

std::string Sha256(std::string_view bytes) {
  std::string hash(SHA256_DIGEST_LENGTH, '\0');
  if (SHA256(Unsigned(bytes), bytes.size(), Writable(hash)) == nullptr)
    throw InternalError("SHA-256 failed");
  return hash;
}

std::string Hmac(std::string_view key, std::string_view bytes) {
  std::string hash(SHA256_DIGEST_LENGTH, '\0');
  if (HMAC(EVP_sha256(), Unsigned(key), static_cast<int>(key.size()), Unsigned(bytes), bytes.size(),
           Writable(hash), nullptr) == nullptr)
    throw InternalError("HMAC failed");
  return hash;
}

std::string Base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(Writable(text), Unsigned(bytes), static_cast<int>(bytes.size()));
  return text;
}

/// SASLprep. As in PostgreSQL, a password that it refuses stays as it is.
std::string Normalised(const std::string& password) {
  if (IsAscii(password) || !IsValidUtf8(password)) return password;
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUStringPrepProfilePointer profile(
      usprep_openByType(USPREP_RFC4013_SASLPREP, &status));
  const icu::UnicodeString given = icu::UnicodeString::fromUTF8(password);
  constexpr std::size_t kMostGrowth = 18;
  std::u16string prepared(kMostGrowth * password.size(), u'\0');
  const int size =
      usprep_prepare(profile.getAlias(), given.getBuffer(), given.length(), prepared.data(),
                     static_cast<int>(prepared.size()), USPREP_DEFAULT, nullptr, &status);
  std::string text;
  return U_FAILURE(status) != 0 ? password
                                : icu::UnicodeString(prepared.data(), size).toUTF8String(text);
}

/// Takes the next of a message's attributes, which must start with `prefix`, and gives the rest of
/// it.
std::string_view TakeAttribute(std::string_view& message, std::string_view prefix) {
  const std::string_view attribute = message.substr(0, message.find(','));
  if (!attribute.starts_with(prefix)) throw Violation("a SCRAM message is malformed");
  message.remove_prefix(std::min(attribute.size() + 1, message.size()));
  return attribute.substr(prefix.size());
}

}  // namespace

std::string RandomBytes(std::size_t count) {
  std::string bytes(count, '\0');
  if (RAND_bytes(Writable(bytes), static_cast<int>(count)) != 1)
    throw Error(ErrorCode::kIo, "the system gives no random bytes");
  return bytes;
}

ScramKeys::ScramKeys(const Tokens& tokens) : salt(RandomBytes(16)) {
  for (const Tokens::Token& token : tokens.all) {
    const std::string password = Normalised(token.text);
    std::string salted(SHA256_DIGEST_LENGTH, '\0');
    if (PKCS5_PBKDF2_HMAC(password.data(), static_cast<int>(password.size()), Unsigned(salt),
                          static_cast<int>(salt.size()), kIterations, EVP_sha256(),
                          SHA256_DIGEST_LENGTH, Writable(salted)) != 1)
      throw InternalError("PBKDF2 failed");
    all.push_back({Sha256(Hmac(salted, "Client Key")), Hmac(salted, "Server Key"), token.access});
  }
}

/// A client that says "y" could have bound the channel, but saw no offer. If there was one, someone
/// has removed it.
std::string ScramExchange::Challenge(std::string_view mechanism, std::string_view first) {
  const bool offers_binding = !certificate_hash_.empty();
  const bool binds = offers_binding && mechanism == kScramWithBinding;
  if (!binds && mechanism != kScram)
    throw Violation("the client chose a SASL mechanism that is not on offer");
  std::string_view bare = first;
  const std::string_view flag = TakeAttribute(bare, "");
  if (binds ? flag != "p=tls-server-end-point" : flag != "n" && (flag != "y" || offers_binding))
    throw Violation("the client's channel binding does not fit the mechanism");
  if (!TakeAttribute(bare, "").empty()) throw Unsupported("a SCRAM authorization identity");
  binding_ = Base64(fmt::format("{},,{}", flag, binds ? certificate_hash_ : ""));
  std::string_view rest = bare;
  TakeAttribute(rest, "n=");
  nonce_ = std::string(TakeAttribute(rest, "r=")) + Base64(RandomBytes(18));
  std::string challenge = fmt::format("r={},s={},i={}", nonce_, Base64(keys_->salt), kIterations);
  transcript_ = fmt::format("{},{},", bare, challenge);
  return challenge;
}

std::optional<ScramExchange::Success> ScramExchange::Verify(std::string_view last) const {
  constexpr std::size_t kProofSize = 44;
  const std::size_t proof_at = last.rfind(",p=");
  std::string_view rest = last.substr(0, proof_at);
  if (TakeAttribute(rest, "c=") != binding_ || TakeAttribute(rest, "r=") != nonce_ ||
      proof_at == std::string_view::npos || last.size() != proof_at + 3 + kProofSize)
    throw Violation("the last SCRAM message does not fit the first, or the channel");
  std::string proof(kProofSize, '\0');
  if (EVP_DecodeBlock(Writable(proof), Unsigned(last.substr(proof_at + 3)), kProofSize) <
      SHA256_DIGEST_LENGTH)
    throw Violation("a SCRAM message is malformed");
  const std::string transcript = transcript_ + std::string(last.substr(0, proof_at));
  std::optional<Success> success;
  for (const ScramKeys::Keys& keys : keys_->all) {
    std::string client_key = Hmac(keys.stored, transcript);
    std::transform(client_key.begin(), client_key.end(), proof.begin(), client_key.begin(),
                   std::bit_xor());
    if (CRYPTO_memcmp(Sha256(client_key).data(), keys.stored.data(), SHA256_DIGEST_LENGTH) == 0)
      success = {keys.access, "v=" + Base64(Hmac(keys.server, transcript))};
  }
  return success;
}

}  // namespace mvdb::postgres
