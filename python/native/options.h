#pragma once

#include <deque>
#include <vector>

#include "mvdb/build.h"
#include "python/native/calls.h"

namespace mvdb {

/// From names to values, each spelled as its flag would be.
Settings SettingsOf(const py::dict& values);

/// Makes frames that point into Python's objects, which it keeps from being freed or resized.
class FrameHolder {
 public:
  /// `tables` is as `mvdb._frames` makes it: for each name, the number of rows and the columns, or
  /// a function that gives an Arrow stream.
  std::map<std::string, Frame> FramesOf(const py::dict& tables);

 private:
  template <typename Cell>
  std::span<const Cell> CellsOf(const py::handle& buffer);
  std::string_view TextOf(py::handle cell);
  Frame::Texts TextsOf(const py::handle& objects, const py::handle& codes);
  Frame::Column ColumnOf(const py::tuple& column);

  py::object plain_ = py::module_::import("mvdb._cells").attr("plain");
  std::deque<py::buffer_info> buffers_;
  std::vector<py::object> objects_;
  std::deque<std::vector<double>> widened_;
  std::deque<std::vector<std::int32_t>> codes_;
};

}  // namespace mvdb
