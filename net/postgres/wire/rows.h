#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "mvdb/request.h"
#include "net/postgres/wire/copy_format.h"
#include "net/postgres/wire/wire.h"
#include "net/serving/outbox.h"

// Answers as the rows that a client gets.

namespace mvdb::postgres {

/// The columns of a result: those of its heading, and for uncertain answers their probability,
/// perhaps with its interval.
struct Shape {
  Shape() = default;
  Shape(const Heading& heading, bool is_approximate);

  /// Whether a client that expects this shape can read rows of another.
  bool Fits(const Shape& actual) const;

  std::vector<std::string> names;
  std::vector<Type> types;
  /// How many are the heading's.
  std::size_t own = 0;
  /// Whether a decimal's scale is the same for all values of the parameters.
  bool has_fixed_scales = true;
};

inline Error ChangedShape() {
  return Refused("0A000", "cached plan must not change result type; prepare the statement again");
}

/// Whether each column is binary. An empty list stands for text, and a list of one for all columns.
struct Formats {
  bool operator[](std::size_t column) const {
    return !codes.empty() && codes[codes.size() == 1 ? 0 : column];
  }
  /// Throws unless it suits so many columns or parameters.
  void RequireFit(std::size_t count) const;

  std::vector<bool> codes;
};

void AppendRowDescription(const Shape& shape, const Formats& formats, std::string& out);
/// A CopyInResponse or a CopyOutResponse.
void AppendCopyResponse(char type, const CopyFormat& format, std::size_t columns, std::string& out);

/// Writes answers as DataRow messages, or as those of COPY.
class RowWriter final : public AnswerSink {
 public:
  struct Options {
    /// What the client expects. Without it, it is told first.
    const Shape* shape = nullptr;
    const Formats* formats = nullptr;
    const CopyFormat* copy = nullptr;
    bool is_approximate = false;
    /// Where the rows go on to, unless they all stay in the buffer.
    Outbox* outbox = nullptr;
  };

  RowWriter(const Options& options, std::string& out) : options_(options), out_(&out) {}

  void Begin(const Heading& heading) override;
  void Add(const Answer& answer) override;
  void Flush() override;
  /// Follows the last row of COPY.
  void EndCopy();

  /// Whether some row is not exact, and has no columns that say so.
  bool has_unlabelled_row() const { return has_unlabelled_row_; }

 private:
  void AppendHeader();
  void AppendCell(const Value& value, std::size_t column);

  Options options_;
  std::string* out_;
  Shape actual_;
  /// As in PostgreSQL, the header of binary COPY is part of the first message.
  bool is_first_binary_row_ = false;
  bool has_unlabelled_row_ = false;
};

}  // namespace mvdb::postgres
