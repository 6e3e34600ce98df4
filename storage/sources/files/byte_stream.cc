#include "storage/sources/files/byte_stream.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <array>

#include "base/file.h"

namespace mvdb {
namespace {

constexpr std::size_t kStep = 128 << 10;

class FileStream final : public ByteStream {
 public:
  explicit FileStream(const std::filesystem::path& path)
      : file_(File::Open(path, ErrorCode::kData)) {}

  /// The first bytes, which a later ReadMore still delivers.
  std::string_view Peek(std::size_t size) {
    while (peeked_.size() < size && Append(peeked_)) {
    }
    return peeked_;
  }

  bool ReadMore(std::string& out) override {
    if (peeked_.empty()) return Append(out);
    out += std::exchange(peeked_, {});
    return true;
  }

 private:
  bool Append(std::string& out) {
    const std::size_t size = out.size();
    out.resize(size + kStep);
    out.resize(size + file_.Read(std::span(out).subspan(size)));
    return out.size() > size;
  }

  File file_;
  std::string peeked_;
};

/// Feeds a decompressor, and tells a complete file from a cut one.
class Decompressor : public ByteStream {
 public:
  Decompressor(std::unique_ptr<ByteStream> source, std::string name)
      : source_(std::move(source)), name_(std::move(name)) {}

  bool ReadMore(std::string& out) final {
    const std::size_t size = out.size();
    while (out.size() == size) {
      bool more = true;
      if (input_.empty()) {
        buffer_.clear();
        more = source_->ReadMore(buffer_);
        input_ = buffer_;
      }
      if (!more && complete_) return false;
      out.resize(size + kStep);
      std::span<char> room = std::span(out).subspan(size);
      complete_ = Step(input_, room);
      out.resize(out.size() - room.size());
      if (!more && !complete_ && out.size() == size) Fail("it ends too early");
    }
    return true;
  }

 protected:
  /// Consumes some of `input` and fills some of `room`. True at the end of a frame.
  virtual bool Step(std::string_view& input, std::span<char>& room) = 0;

  [[noreturn]] void Fail(const std::string& why) const {
    throw Error(ErrorCode::kData, "the compressed file is damaged: " + why, {name_});
  }

 private:
  std::unique_ptr<ByteStream> source_;
  std::string name_;
  std::string buffer_;
  std::string_view input_;
  bool complete_ = false;
};

class GzipStream final : public Decompressor {
 public:
  GzipStream(std::unique_ptr<ByteStream> source, std::string name)
      : Decompressor(std::move(source), std::move(name)) {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
  GzipStream(const GzipStream&) = delete;
  GzipStream& operator=(const GzipStream&) = delete;
  ~GzipStream() override { inflateEnd(&stream_); }

 private:
  bool Step(std::string_view& input, std::span<char>& room) override {
    // Tapes and some object stores pad a file with zeros.
    if (stream_.total_in == 0 && input.starts_with('\0')) {
      input.remove_prefix(std::min(input.find_first_not_of('\0'), input.size()));
      return true;
    }
    stream_.next_in = reinterpret_cast<const Bytef*>(input.data());
    stream_.avail_in = static_cast<uInt>(input.size());
    stream_.next_out = reinterpret_cast<Bytef*>(room.data());
    stream_.avail_out = static_cast<uInt>(room.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
      Fail(stream_.msg == nullptr ? "zlib refuses it" : stream_.msg);
    }
    input.remove_prefix(input.size() - stream_.avail_in);
    room = room.last(stream_.avail_out);
    if (status == Z_STREAM_END) inflateReset(&stream_);  // Another member may follow.
    return status == Z_STREAM_END;
  }

  z_stream stream_{};
};

class ZstdStream final : public Decompressor {
 public:
  ZstdStream(std::unique_ptr<ByteStream> source, std::string name)
      : Decompressor(std::move(source), std::move(name)) {
    // As `zstd --long` needs. Only as much of the window is touched as the file fills.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

 private:
  bool Step(std::string_view& input, std::span<char>& room) override {
    ZSTD_inBuffer in{input.data(), input.size(), 0};
    ZSTD_outBuffer out{room.data(), room.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &out, &in);
    if (ZSTD_isError(status) != 0) Fail(ZSTD_getErrorName(status));
    input.remove_prefix(in.pos);
    room = room.subspan(out.pos);
    return status == 0;
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

struct Signature {
  std::string_view start;
  std::string_view advice;
};

constexpr auto kOtherFormats = std::to_array<Signature>({
    {"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV"},
    {"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
    {"\xfd\x37zXZ", "compressed with xz; use gzip or zstd"},
    {"PAR1\x15", "Parquet, which is read only from a plain file, and has no option format"},
    {"SQLite format 3", "an SQLite database; write from sqlite \"file\" \"select ...\""},
});

}  // namespace

std::unique_ptr<ByteStream> OpenBytes(const std::filesystem::path& path) {
  auto file = std::make_unique<FileStream>(path);
  const std::string_view start = file->Peek(16);
  if (start.starts_with("\x1f\x8b")) return std::make_unique<GzipStream>(std::move(file), path);
  if (start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18")) {
    return std::make_unique<ZstdStream>(std::move(file), path);
  }
  for (const Signature& format : kOtherFormats) {
    if (start.starts_with(format.start)) {
      throw Error(ErrorCode::kData, "this is " + std::string(format.advice), {path});
    }
  }
  return file;
}

bool FillTo(ByteStream& stream, std::string& buffer, std::size_t size) {
  while (buffer.size() < size) {
    if (!stream.ReadMore(buffer)) return false;
  }
  return true;
}

}  // namespace mvdb
