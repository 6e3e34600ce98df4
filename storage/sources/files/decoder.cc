#include "storage/sources/files/decoder.h"

#include <unicode/ucnv.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "base/file.h"
#include "base/log.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/sources/files/western_text.h"

namespace mvdb {
namespace {

using Converter = std::unique_ptr<UConverter, decltype(&ucnv_close)>;

/// How much text, from the first byte beyond ASCII on, a guess rests on.
constexpr std::size_t kSampleBytes = 64 << 10;
constexpr char kInvalidByte = '\xff';

/// ICU takes a name such as cp949 for IBM's page of that number, and people mean Microsoft's.
std::string IcuName(const std::string& encoding) {
  std::string name = AsciiLower(encoding);
  std::erase_if(name, [](char c) { return c == '-' || c == '_' || c == ' '; });
  const int page = name.starts_with("cp") ? ParseNumber<int>(name.substr(2)).value_or(0) : 0;
  const bool is_windows = page == 874 || page == 932 || page == 936 || page == 949 || page == 950 ||
                          (page >= 1250 && page <= 1258);
  return is_windows ? "windows-" + std::to_string(page) : encoding;
}

Converter OpenConverter(const std::string& encoding) {
  UErrorCode status = U_ZERO_ERROR;
  Converter converter(ucnv_open(IcuName(encoding).c_str(), &status), ucnv_close);
  ucnv_setToUCallBack(converter.get(), UCNV_TO_U_CALLBACK_STOP, nullptr, nullptr, nullptr, &status);
  return converter;
}

/// The offset of the first multi-byte UTF-8 character that does not touch a malformed byte.
/// Windows-1252 text forms such a character only by rare accident.
std::size_t FindUtf8Character(std::string_view text) {
  bool after_malformed = false;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = at;
    const int code_point = NextCodePoint(text, at);
    if (code_point >= 0x80 && !after_malformed) {
      std::size_t next = at;
      if (at == text.size() || NextCodePoint(text, next) >= 0) return start;
    }
    after_malformed = code_point < 0;
  }
  return std::string_view::npos;
}

/// UTF-16 without a mark shows itself by the zero half of each ASCII character.
std::string Utf16ByZeros(std::string_view start) {
  std::array<std::size_t, 2> zeros{};
  start = start.substr(0, 256);
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  for (const std::size_t half : {0U, 1U}) {
    if (zeros[half] > start.size() / 8 && zeros[1 - half] * 4 < zeros[half]) {
      return half == 0 ? "UTF-16BE" : "UTF-16LE";
    }
  }
  return "";
}

class MemoryStream final : public ByteStream {
 public:
  explicit MemoryStream(std::string bytes) : bytes_(std::move(bytes)) {}

  bool ReadMore(std::string& out) override {
    if (bytes_.empty()) return false;
    out += std::exchange(bytes_, {});
    return true;
  }

 private:
  std::string bytes_;
};

class Decoder final : public ByteStream {
 public:
  /// `remedy` says what to do about a wrong guess.
  Decoder(std::unique_ptr<ByteStream> bytes, std::string encoding, std::string name,
          std::string_view remedy)
      : bytes_(std::move(bytes)), name_(std::move(name)), remedy_(remedy) {
    FillTo(*bytes_, pending_, 256);
    UErrorCode status = U_ZERO_ERROR;
    std::int32_t mark_size = 0;
    const char* marked = ucnv_detectUnicodeSignature(
        pending_.data(), static_cast<std::int32_t>(std::min<std::size_t>(pending_.size(), 5)),
        &mark_size, &status);
    const bool is_marked = marked != nullptr && std::string_view(marked).starts_with("UTF-") &&
                           std::string_view(marked) != "UTF-7";
    if (is_marked) {
      encoding = marked;
      pending_.erase(0, static_cast<std::size_t>(mark_size));
    } else if (encoding.empty()) {
      encoding = Utf16ByZeros(pending_);
      if (!encoding.empty()) LogGuess(encoding);
    }
    undecided_ = encoding.empty();
    if (!undecided_ && ucnv_compareNames(encoding.c_str(), "UTF-8") != 0) Use(encoding);
  }

  bool ReadMore(std::string& out) override {
    const std::size_t size = out.size();
    if (!converter_) {
      if (pending_.empty() && !bytes_->ReadMore(out)) return false;
      out += std::exchange(pending_, {});
      if (!undecided_ || IsAscii(std::string_view(out).substr(size))) return true;
      pending_ = out.substr(size);
      out.resize(size);
      Decide();
      return ReadMore(out);
    }
    while (out.size() == size && !ended_) {
      has_judged_ = has_judged_ && !pending_.empty();
      ended_ = pending_.empty() && !bytes_->ReadMore(pending_);
      Convert(out);
    }
    return out.size() > size;
  }

 private:
  void Use(const std::string& encoding) {
    converter_ = OpenConverter(encoding);
    utf8_ = OpenConverter("UTF-8");
    if (!converter_)
      throw Error(ErrorCode::kUsage, "unknown encoding " + Quoted(encoding), {name_});
  }

  void LogGuess(const std::string& encoding) const {
    Log(LogLevel::kWarn, "{}: reading as {}; {}", name_, encoding, remedy_);
  }

  void Decide() {
    undecided_ = false;
    FillTo(*bytes_, pending_, pending_.size() + kSampleBytes);
    if (FindUtf8Character(pending_) != std::string_view::npos) return;
    WesternText sample;
    sample.Read(pending_);
    if (!sample.IsPlausible()) return;
    guessed_code_page_ = true;
    LogGuess("Windows-1252");
    Use("windows-1252");
  }

  void Convert(std::string& out) {
    if (guessed_code_page_ && !std::exchange(has_judged_, true)) western_.Read(pending_);
    if (!western_.IsPlausible()) {
      // The guess has proved wrong, so the rest is passed on as it is, to be refused.
      converter_.reset();
      out += std::exchange(pending_, {});
      return;
    }
    // UTF-8 further down a file that was taken for Windows-1252 would turn into other letters.
    const std::size_t foreign =
        guessed_code_page_ ? FindUtf8Character(pending_) : std::string::npos;
    const char* source = pending_.data();
    const char* const source_end = source + std::min(foreign, pending_.size());
    UErrorCode status = U_BUFFER_OVERFLOW_ERROR;
    while (status == U_BUFFER_OVERFLOW_ERROR) {
      const std::size_t size = out.size();
      out.resize(size + (3 * static_cast<std::size_t>(source_end - source)) + 16);
      char* target = &out[size];
      status = U_ZERO_ERROR;
      ucnv_convertEx(utf8_.get(), converter_.get(), &target, out.data() + out.size(), &source,
                     source_end, pivot_.begin(), &pivot_source_, &pivot_target_, pivot_.end(), 0,
                     static_cast<UBool>(ended_), &status);
      out.resize(static_cast<std::size_t>(target - out.data()));
    }
    auto consumed = static_cast<std::size_t>(source - pending_.data());
    if (U_FAILURE(status) != 0 || consumed == foreign) out += kInvalidByte;
    if (consumed == foreign) NextCodePoint(pending_, consumed);
    pending_.erase(0, consumed);
  }

  std::unique_ptr<ByteStream> bytes_;
  std::string name_;
  std::string_view remedy_;
  std::string pending_;
  bool undecided_ = false;
  bool guessed_code_page_ = false;
  WesternText western_;
  bool has_judged_ = false;  ///< Whether it has read what is pending.
  bool ended_ = false;
  Converter converter_{nullptr, ucnv_close};
  Converter utf8_{nullptr, ucnv_close};
  std::array<UChar, 1024> pivot_{};
  UChar* pivot_source_ = pivot_.data();
  UChar* pivot_target_ = pivot_.data();
};

}  // namespace

std::unique_ptr<ByteStream> Decode(std::unique_ptr<ByteStream> bytes, const std::string& encoding,
                                   const std::string& name) {
  return std::make_unique<Decoder>(std::move(bytes), encoding, name,
                                   "the option encoding overrides this");
}

bool IsEncoding(const std::string& encoding) {
  return !encoding.empty() && OpenConverter(encoding) != nullptr;
}

std::unique_ptr<ByteStream> StreamOf(std::string bytes) {
  return std::make_unique<MemoryStream>(std::move(bytes));
}

SourceText DecodeSource(std::string name, std::string bytes, const std::string& encoding) {
  if (IsAscii(bytes) && bytes.find('\r') == std::string::npos &&
      bytes.find('\0') == std::string::npos) {
    return {std::move(name), std::move(bytes)};
  }
  std::string decoded;
  Decoder decoder(StreamOf(std::move(bytes)), encoding, name, "if that is wrong, save it as UTF-8");
  FillTo(decoder, decoded, std::string::npos);
  SourceText source{std::move(name), {}};
  for (std::size_t i = 0; i < decoded.size(); ++i) {
    if (decoded[i] == '\n' && i > 0 && decoded[i - 1] == '\r') continue;
    source.text += decoded[i] == '\r' ? '\n' : decoded[i];
  }
  if (const std::size_t valid = ValidUtf8Prefix(source.text); valid < source.text.size()) {
    source.text = Sanitized(source.text);
    throw source.ErrorAt(valid, ErrorCode::kSyntax,
                         "the text is in an unknown encoding, or in several; save it as UTF-8");
  }
  return source;
}

SourceText ReadSource(const std::filesystem::path& path) {
  return DecodeSource(path, File::Open(path, ErrorCode::kUsage).ReadAll());
}

}  // namespace mvdb
