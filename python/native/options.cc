#include "python/native/options.h"

#include <algorithm>
#include <cmath>

#include "base/text/source_text.h"
#include "base/text/text.h"
#include "config/setting_table.h"
#include "mvdb/error.h"
#include "python/native/arrow.h"
#include "storage/sources/rows/cell_adder.h"

namespace mvdb {

Settings SettingsOf(const py::dict& values) {
  Settings settings;
  for (const auto& [key, value] : values) {
    const auto name = key.cast<std::string>();
    const auto setting = std::ranges::find(AllSettings(), name, &Setting::name);
    if (setting == AllSettings().end()) {
      std::vector<std::string> names;
      for (const Setting& known : AllSettings()) names.emplace_back(known.name);
      throw Error(ErrorCode::kUsage,
                  "unknown argument or setting " + Quoted(name) + DidYouMean(name, names));
    }
    const std::string text = py::str(value);
    setting->Assign(settings, py::isinstance<py::bool_>(value) ? AsciiLower(text) : text, name);
  }
  return settings;
}

template <typename Cell>
std::span<const Cell> FrameHolder::CellsOf(const py::handle& buffer) {
  if (buffer.is_none()) return {};
  const py::buffer_info& info = buffers_.emplace_back(buffer.cast<py::buffer>().request());
  if (info.ndim != 1 || info.itemsize != sizeof(Cell) ||
      (info.size > 1 && info.strides[0] != sizeof(Cell)))
    throw InternalError("a column of a frame is not a plain array");
  return {static_cast<const Cell*>(info.ptr), static_cast<std::size_t>(info.size)};
}

/// Empty for a missing cell. Any other object stands for the `str` of its plain form.
std::string_view FrameHolder::TextOf(py::handle cell) {
  auto value = py::reinterpret_borrow<py::object>(cell);
  const auto is_text = [&] { return PyUnicode_Check(value.ptr()) || PyBytes_Check(value.ptr()); };
  const bool is_number = PyLong_CheckExact(cell.ptr()) ||
                         (PyFloat_CheckExact(cell.ptr()) && !std::isnan(cell.cast<double>()));
  if (!is_text() && !is_number && !value.is_none()) value = plain_(value);
  if (value.is_none()) return {};
  cell = objects_.emplace_back(is_text() ? value : py::str(value).cast<py::object>());
  if (PyUnicode_Check(cell.ptr())) {
    Py_ssize_t size = 0;
    if (const char* bytes = PyUnicode_AsUTF8AndSize(cell.ptr(), &size))
      return {bytes, static_cast<std::size_t>(size)};
    // The reader then names the place of what is not UTF-8.
    PyErr_Clear();
    cell = objects_.emplace_back(cell.attr("encode")("utf-8", "surrogatepass"));
  }
  return {PyBytes_AsString(cell.ptr()), static_cast<std::size_t>(PyBytes_Size(cell.ptr()))};
}

/// A column often holds the same few objects many times, and those are read once.
Frame::Texts FrameHolder::TextsOf(const py::handle& objects, const py::handle& codes) {
  Frame::Texts texts{{}, CellsOf<std::int32_t>(codes)};
  if (!codes.is_none()) {
    for (const py::handle cell : objects) texts.values.push_back(TextOf(cell));
    return texts;
  }
  const std::size_t rows = py::len(objects);
  if (rows > std::numeric_limits<std::int32_t>::max())
    throw Error(ErrorCode::kLimit, "a frame with texts has at most 2^31 rows");
  std::vector<std::int32_t>& own = codes_.emplace_back();
  own.reserve(rows);
  std::vector<std::pair<py::object, std::int32_t>> recent(1 << 14);
  for (const py::handle cell : objects) {
    auto& [object, code] =
        recent[(reinterpret_cast<std::uintptr_t>(cell.ptr()) >> 4) % recent.size()];
    if (!object.is(cell)) {
      object = py::reinterpret_borrow<py::object>(cell);
      code = static_cast<std::int32_t>(texts.values.size());
      texts.values.push_back(TextOf(cell));
    }
    own.push_back(code);
  }
  texts.codes = own;
  return texts;
}

Frame::Column FrameHolder::ColumnOf(const py::tuple& column) {
  const auto kind = column[1].cast<std::string>();
  Frame::Column made{column[0].cast<std::string>(), {}, CellsOf<bool>(column[3])};
  if (kind == "int") {
    made.cells = CellsOf<std::int64_t>(column[2]);
  } else if (kind == "float32") {
    std::vector<double>& widened = widened_.emplace_back();
    std::ranges::transform(CellsOf<float>(column[2]), std::back_inserter(widened), AsPrinted);
    made.cells = std::span<const double>(widened);
  } else if (kind == "float") {
    made.cells = CellsOf<double>(column[2]);
  } else {
    made.cells = TextsOf(column[2], column[4]);
  }
  return made;
}

std::map<std::string, Frame> FrameHolder::FramesOf(const py::dict& tables) {
  std::map<std::string, Frame> frames;
  for (const auto& [name, table] : tables) {
    Frame& frame = frames[name.cast<std::string>()];
    if (!py::isinstance<py::tuple>(table)) {
      frame.open_stream =
          StreamOpenerOf(objects_.emplace_back(py::reinterpret_borrow<py::object>(table)));
      continue;
    }
    frame.rows = table[py::int_(0)].cast<std::size_t>();
    for (const py::handle column : table[py::int_(1)])
      frame.columns.push_back(ColumnOf(column.cast<py::tuple>()));
  }
  return frames;
}

}  // namespace mvdb
