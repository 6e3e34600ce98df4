#include "engine/output/world_writer.h"

#include <utility>

#include "engine/output/render.h"

namespace mvdb {

void WorldWriter::Separate() {
  if (std::exchange(needs_comma_, true)) text_ += ',';
}

void WorldWriter::Open(char bracket) {
  text_ += bracket;
  closers_ += bracket == '[' ? ']' : '}';
  needs_comma_ = false;
}

void WorldWriter::CloseTo(std::size_t depth) {
  for (; closers_.size() > depth; closers_.pop_back()) {
    text_ += closers_.back();
    needs_comma_ = true;
  }
}

void WorldWriter::DrainIfDue() {
  constexpr std::size_t kBatchBytes = 16 << 10;
  if (text_.size() < drain_at_) return;
  drain_(text_);
  drain_at_ = text_.size() + kBatchBytes;
}

void WorldWriter::Begin(const WorldHeading& heading) {
  heading_ = heading;
  has_begun_ = true;
  Open('{');
  JsonWriter json(text_);
  json.Member("generation", heading.generation);
  json.Member("version", heading.version);
  if (heading.seed) json.Member("seed", *heading.seed);
  json.Key("columns").Object([&] {
    for (const RelationInfo& table : heading.tables) {
      json.Key(table.name).Array([&] {
        for (const ColumnInfo& column : table.columns) json.Write(column.name);
      });
    }
  });
  json.Key("types").Object([&] {
    for (const RelationInfo& table : heading.tables) {
      json.Key(table.name).Array([&] {
        for (const ColumnInfo& column : table.columns) json.Write(Name(column.type));
      });
    }
  });
  if (as_lines_) {
    CloseTo(0);
    text_ += '\n';
  } else {
    json.Key(heading.seed ? "worlds" : "tuples");
    if (heading.seed) Open('[');
  }
  DrainIfDue();
}

void WorldWriter::BeginWorld(std::uint64_t world) {
  world_ = world;
  if (as_lines_) return;
  CloseTo(heading_.seed ? 2 : 1);
  Separate();
  Open('{');
  DrainIfDue();
}

void WorldWriter::BeginTable(std::size_t table) {
  table_ = table;
  types_.clear();
  for (const ColumnInfo& column : heading_.tables[table].columns) types_.push_back(column.type);
  if (as_lines_) return;
  CloseTo(heading_.seed ? 3 : 2);
  Separate();
  JsonWriter(text_).Key(heading_.tables[table].name);
  Open('[');
}

void WorldWriter::Add(const std::vector<Value>& tuple) {
  if (as_lines_) {
    RenderObject(text_, [&](JsonWriter& json) {
      if (heading_.seed) json.Member("world", world_);
      json.Member("table", heading_.tables[table_].name);
      json.Key("values").Write(tuple, types_);
    });
  } else {
    Separate();
    JsonWriter(text_).Write(tuple, types_);
  }
  DrainIfDue();
}

void WorldWriter::Finish(const WorldSummary& summary) {
  CloseTo(1);
  text_ += as_lines_ ? '{' : ',';
  JsonWriter json(text_);
  if (!heading_.seed) json.Member("log_probability", summary.log_probability);
  WriteSummaryMembers(summary, json);
  text_ += "}\n";
}

}  // namespace mvdb
