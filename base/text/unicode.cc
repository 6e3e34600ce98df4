#include "base/text/unicode.h"

#include <unicode/bytestream.h>
#include <unicode/casemap.h>
#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/utf8.h>

#include <array>
#include <cstdint>
#include <cstring>

#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

/// Runs an ICU transformation that writes UTF-8 to a sink.
template <typename Transform>
std::string Transformed(std::string_view text, Transform transform) {
  std::string out;
  icu::StringByteSink<std::string> sink(&out);
  UErrorCode status = U_ZERO_ERROR;
  transform(icu::StringPiece(text), sink, status);
  if (U_FAILURE(status) != 0) throw InternalError(std::string("ICU: ") + u_errorName(status));
  return out;
}

}  // namespace

bool IsAscii(std::string_view text) {
  std::uint64_t bits = 0;
  std::size_t at = 0;
  for (; at + sizeof bits <= text.size(); at += sizeof bits) {
    std::uint64_t word = 0;
    std::memcpy(&word, &text[at], sizeof word);
    bits |= word;
  }
  for (; at < text.size(); ++at) bits |= static_cast<unsigned char>(text[at]);
  return (bits & 0x8080'8080'8080'8080) == 0;
}

int NextCodePoint(std::string_view text, std::size_t& at) {
  UChar32 code_point = 0;
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  U8_NEXT(bytes, at, text.size(), code_point);
  return code_point;
}

void AppendCodePoint(std::string& text, int code_point) {
  std::array<char, U8_MAX_LENGTH> bytes{};
  std::size_t size = 0;
  U8_APPEND_UNSAFE(bytes, size, code_point);
  text.append(bytes.data(), size);
}

std::size_t ValidUtf8Prefix(std::string_view text) {
  if (IsAscii(text)) return text.size();
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = at;
    if (NextCodePoint(text, at) < 0) return start;
  }
  return text.size();
}

std::string Sanitized(std::string_view text) {
  std::string out;
  for (std::size_t at = 0; at < text.size();) {
    const int code_point = NextCodePoint(text, at);
    AppendCodePoint(out, code_point < 0 ? 0xfffd : code_point);
  }
  return out;
}

bool IsNameCodePoint(int code_point) {
  return u_hasBinaryProperty(code_point, UCHAR_XID_CONTINUE) != 0;
}

bool IsSpaceCodePoint(int code_point) {
  return u_isUWhiteSpace(code_point) != 0;
}

std::size_t DisplayWidth(std::string_view text) {
  if (IsAscii(text)) return text.size();
  std::size_t width = 0;
  for (std::size_t at = 0; at < text.size();) {
    const int code_point = NextCodePoint(text, at);
    if ((U_GET_GC_MASK(code_point) & (U_GC_MN_MASK | U_GC_ME_MASK | U_GC_CF_MASK)) != 0) continue;
    const int kind = u_getIntPropertyValue(code_point, UCHAR_EAST_ASIAN_WIDTH);
    width += kind == U_EA_WIDE || kind == U_EA_FULLWIDTH ? 2 : 1;
  }
  return width;
}

std::string ToNfc(std::string_view text) {
  if (IsAscii(text)) return std::string(text);
  return Transformed(text, [](icu::StringPiece in, icu::ByteSink& sink, UErrorCode& status) {
    const icu::Normalizer2* nfc = icu::Normalizer2::getNFCInstance(status);
    if (nfc != nullptr) nfc->normalizeUTF8(0, in, sink, nullptr, status);
  });
}

std::string ToLower(std::string_view text) {
  if (IsAscii(text)) return AsciiLower(text);
  return ToNfc(Transformed(text, [](icu::StringPiece in, icu::ByteSink& sink, UErrorCode& status) {
    icu::CaseMap::utf8ToLower("", 0, in, sink, nullptr, status);
  }));
}

std::string ToUpper(std::string_view text) {
  return ToNfc(Transformed(text, [](icu::StringPiece in, icu::ByteSink& sink, UErrorCode& status) {
    icu::CaseMap::utf8ToUpper("", 0, in, sink, nullptr, status);
  }));
}

std::string FoldCase(std::string_view text) {
  if (IsAscii(text)) return AsciiLower(text);
  std::string folded;
  for (std::size_t at = 0; at < text.size();) {
    AppendCodePoint(folded, u_foldCase(NextCodePoint(text, at), U_FOLD_CASE_DEFAULT));
  }
  return folded;
}

}  // namespace mvdb
