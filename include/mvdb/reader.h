#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "export.h"
#include "request.h"

namespace mvdb {

/// What is known of a statement without running it. A change has the columns of the rows that it
/// reads.
struct Description : Heading {
  enum class Kind : std::uint8_t { kQuery, kInsert, kUpdate, kDelete };
  struct Parameter {
    /// Text, unless it was given or its place expects another.
    Type type = Type::kText;
    /// Whether it is an array of that type, spelled as in "{1,2}".
    bool is_array = false;
  };

  Kind kind = Kind::kQuery;
  /// The relation whose source a change goes to.
  std::string relation;
  /// Those for which the request has no value.
  std::map<std::string, Parameter> params;
};

/// One version of a database, which later commits leave as it is. Its generation stays on disk for
/// as long. It is cheap to copy and safe to share among threads, and must not outlive its database.
class MVDB_EXPORT Reader {
 public:
  /// These are as those of a Database.
  Result Query(const Request& request) const;
  Summary Stream(const Request& request, AnswerSink& sink) const;

  /// Checks a query or a change, whose parameters need no values.
  Description Describe(const Request& request) const;

  std::uint64_t version() const;
  std::uint64_t generation() const;

 private:
  friend class Database;
  friend class Transaction;
  explicit Reader(std::shared_ptr<const void> preparer) : preparer_(std::move(preparer)) {}

  std::shared_ptr<const void> preparer_;
};

}  // namespace mvdb
