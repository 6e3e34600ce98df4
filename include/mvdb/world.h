#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "request.h"
#include "status.h"

namespace mvdb {

/// Asks for whole worlds. Unless `lists_answers` is set, its `query` holds only evidence, as
/// `given` statements and the rules that they read, and may be empty.
struct WorldRequest : Request {
  /// The relations to list, of any kind; when empty, those of `uncertain`, `choice` and `maybe`.
  std::vector<std::string> tables;
  /// The number of worlds to sample.
  std::uint64_t count = 1;
  /// Whether a world lists the rows that `query` returns in it, as the table "answers". That comes
  /// after `tables`, which then has no default.
  bool lists_answers = false;
};

struct WorldHeading {
  std::uint64_t generation = 0;
  std::vector<RelationInfo> tables;
  /// For a sample, the seed that repeats it.
  std::optional<std::uint64_t> seed;
  std::uint64_t version = 0;
};

/// `count` is the number of tuples. A world is inexact when any partition is sampled.
struct WorldSummary : Summary {
  /// For an exact most likely world: the natural logarithm of its probability given the evidence.
  /// It is that of the whole world, whichever tables are listed.
  std::optional<double> log_probability;
};

/// Receives worlds, as an AnswerSink does answers. Each world has every table in turn.
class WorldSink {
 public:
  virtual ~WorldSink() = default;
  virtual void Begin(const WorldHeading& heading) = 0;
  /// Worlds count from 0.
  virtual void BeginWorld(std::uint64_t world) = 0;
  /// `table` is a place in the heading.
  virtual void BeginTable(std::size_t table) = 0;
  virtual void Add(const std::vector<Value>& tuple) = 0;
};

}  // namespace mvdb
