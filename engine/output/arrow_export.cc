#include "engine/output/arrow_export.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <deque>

#include "base/types/cells.h"
#include "storage/sources/arrow/arrow_owner.h"

namespace mvdb {
namespace {

/// What a schema or an array points to. A consumer may move a child out, and release it by itself.
template <typename Structure>
struct ArrowParts {
  Structure& AddChild() { return *pointers.emplace_back(&children.emplace_back()); }

  /// The structure then owns the parts.
  static void Attach(std::unique_ptr<ArrowParts> parts, Structure& structure) {
    structure.n_children = std::ssize(parts->pointers);
    structure.children = parts->pointers.data();
    structure.private_data = parts.release();
    structure.release = [](Structure* own) {
      const std::unique_ptr<ArrowParts> owned(static_cast<ArrowParts*>(own->private_data));
      own->release = nullptr;
    };
  }

  std::deque<ArrowOwner<Structure>> children;
  std::vector<Structure*> pointers;
  std::array<std::string, 3> buffers;
  std::array<const void*, 3> addresses{};
};

std::string ArrowFormatOf(Type type) {
  constexpr std::array kFormats{"l", "g", "u", "b", "tdD", "tsu:"};
  return IsDecimal(type) ? fmt::format("d:{},{}", kDecimalDigits, ScaleOf(type))
                         : kFormats.at(static_cast<std::size_t>(type));
}

void FillSchema(std::unique_ptr<ArrowParts<ArrowSchema>> parts, std::string format,
                std::string name, ArrowSchema& schema) {
  parts->buffers = {std::move(format), std::move(name)};
  schema = {.format = parts->buffers[0].c_str(),
            .name = parts->buffers[1].c_str(),
            .flags = ARROW_FLAG_NULLABLE};
  ArrowParts<ArrowSchema>::Attach(std::move(parts), schema);
}

/// Each has room for 16 bytes, so that it lies on the heap and is aligned.
std::string BitsOf(std::span<const Datum> cells, auto test) {
  std::string bits((cells.size() / 8) + 16, '\0');
  for (std::size_t i = 0; i < cells.size(); ++i)
    bits[i / 8] = static_cast<char>(bits[i / 8] | (int{test(cells[i])} << (i % 8)));
  return bits;
}

template <typename Cell>
std::string BufferOf(std::size_t count, auto cell_at) {
  std::string bytes((count * sizeof(Cell)) + 16, '\0');
  for (std::size_t i = 0; i < count; ++i) {
    const auto cell = static_cast<Cell>(cell_at(i));
    std::memcpy(&bytes[i * sizeof cell], &cell, sizeof cell);
  }
  return bytes;
}

void FillArray(const ValueColumn& column, std::span<const Datum> cells, ArrowArray& array) {
  auto parts = std::make_unique<ArrowParts<ArrowArray>>();
  auto& [validity, values, texts] = parts->buffers;
  const auto cell_at = [&](std::size_t i) { return cells[i] == kMissing ? 0 : cells[i]; };
  validity = BitsOf(cells, [](Datum cell) { return cell != kMissing; });
  if (column.type() == Type::kText) {
    values = BufferOf<std::int32_t>(cells.size() + 1, [&](std::size_t i) {
      if (i > 0 && cells[i - 1] != kMissing) texts += column.TextOf(cells[i - 1]);
      return texts.size();
    });
  } else if (column.type() == Type::kBool) {
    values = BitsOf(cells, [](Datum cell) { return cell == 1; });
  } else if (column.type() == Type::kDate) {
    values = BufferOf<std::int32_t>(cells.size(), cell_at);
  } else {
    values = IsDecimal(column.type()) ? BufferOf<__int128_t>(cells.size(), cell_at)
                                      : BufferOf<Datum>(cells.size(), cell_at);
  }
  parts->addresses = {validity.data(), values.data(), texts.data()};
  array = {.length = std::ssize(cells),
           .null_count = std::ranges::count(cells, kMissing),
           .n_buffers = column.type() == Type::kText ? 3 : 2,
           .buffers = parts->addresses.data()};
  ArrowParts<ArrowArray>::Attach(std::move(parts), array);
}

class ArrowExport {
 public:
  explicit ArrowExport(ColumnTable table) : table_(std::move(table)) {}

  void GetSchema(ArrowSchema& schema) {
    auto parts = std::make_unique<ArrowParts<ArrowSchema>>();
    for (std::size_t i = 0; i < table_.columns.size(); ++i)
      FillSchema(std::make_unique<ArrowParts<ArrowSchema>>(),
                 ArrowFormatOf(table_.columns[i]->type()), table_.names[i], parts->AddChild());
    FillSchema(std::move(parts), "+s", "", schema);
  }

  void GetNext(ArrowArray& batch) {
    batch = {};
    if (next_ == table_.rows) return;
    const std::size_t count = RowsOfBatch();
    auto parts = std::make_unique<ArrowParts<ArrowArray>>();
    for (const auto& column : table_.columns)
      FillArray(*column, column->cells().subspan(next_, count), parts->AddChild());
    batch = {.length = static_cast<std::int64_t>(count),
             .n_buffers = 1,
             .buffers = parts->addresses.data()};
    ArrowParts<ArrowArray>::Attach(std::move(parts), batch);
    next_ += count;
  }

 private:
  /// The offsets of texts have 32 bits.
  std::size_t RowsOfBatch() const {
    constexpr std::size_t kMostTextBytes = 1 << 30;
    std::size_t count = std::min<std::size_t>(1 << 16, table_.rows - next_);
    for (const auto& column : table_.columns) {
      if (column->type() != Type::kText || column->bytes() <= kMostTextBytes) continue;
      for (std::size_t row = 0, bytes = 0; row < count; ++row) {
        if (const Datum cell = column->cells()[next_ + row];
            cell != kMissing && (bytes += column->TextOf(cell).size()) > kMostTextBytes)
          count = row + 1;
      }
    }
    return count;
  }

  ColumnTable table_;
  std::size_t next_ = 0;
};

template <auto method, typename Result>
int CallExport(ArrowArrayStream* stream, Result* result) {
  try {
    (static_cast<ArrowExport*>(stream->private_data)->*method)(*result);
    return 0;
  } catch (const std::bad_alloc&) {
    return ENOMEM;
  }
}

}  // namespace

void ExportArrow(ColumnTable table, ArrowArrayStream& stream) {
  stream = {
      CallExport<&ArrowExport::GetSchema, ArrowSchema>,
      CallExport<&ArrowExport::GetNext, ArrowArray>,
      [](ArrowArrayStream*) { return "out of memory"; },
      [](ArrowArrayStream* own) {
        const std::unique_ptr<ArrowExport> owned(static_cast<ArrowExport*>(own->private_data));
        own->release = nullptr;
      },
      std::make_unique<ArrowExport>(std::move(table)).release()};
}

}  // namespace mvdb
