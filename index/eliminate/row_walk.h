#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "base/running/work.h"
#include "config/tuning.h"
#include "index/eliminate/factor_graph.h"

namespace mvdb {

/// Multiplies the inputs of one step, a row of entries at a time. For one thread.
///
/// The last vertices of the separator make up a row. Along it each input is constant, contiguous,
/// or read through one list of offsets, so the inner loops do no arithmetic on indexes.
template <typename Number>
class RowWalk {
 public:
  explicit RowWalk(const Hypergraph& graph) : graph_(&graph), strides_(graph.sizes.size()) {}

  void Start(Vertex vertex, std::span<const Vertex> separator) {
    vertex_ = vertex;
    std::size_t outer = separator.size();
    for (length_ = 1; outer > 0 && (length_ == 1 || length_ * graph_->sizes[separator[outer - 1]] <=
                                                        tuning.row_entries);)
      length_ *= graph_->sizes[separator[--outer]];
    outer_ = separator.first(outer);
    inner_ = separator.subspan(outer);
    inputs_.clear();
    offsets_.clear();
    outer_strides_.clear();
    row_.resize(length_);
  }

  /// `values` is a potential over `scope`. Unless `sums` is null, AddToSums adds rows into it.
  void Add(std::span<const Vertex> scope, const Number* values, Number* sums = nullptr) {
    std::size_t stride = 1;
    for (auto vertex = scope.rbegin(); vertex != scope.rend(); stride *= graph_->sizes[*vertex++])
      strides_[*vertex] = stride;
    Input input{values, sums, vertex_ == kNoVertex ? 0 : strides_[vertex_], offsets_.size()};
    for (const Vertex vertex : outer_) outer_strides_.push_back(strides_[vertex]);
    stride = 1;
    for (auto vertex = inner_.rbegin(); vertex != inner_.rend();
         stride *= graph_->sizes[*vertex++]) {
      input.is_constant = input.is_constant && strides_[*vertex] == 0;
      input.is_contiguous = input.is_contiguous && strides_[*vertex] == stride;
    }
    if (!input.is_constant && !input.is_contiguous) ListOffsets();
    for (const Vertex vertex : scope) strides_[vertex] = 0;
    inputs_.push_back(input);
  }

  /// Calls `visit(row, value, first)` for each row that is not plainly zero, where `value` is the
  /// vertex's and `first` is the row's index in the message.
  template <typename Visit>
  void ForEachRow(Visit visit) {
    const std::uint32_t values = vertex_ == kNoVertex ? 1 : graph_->sizes[vertex_];
    digits_.assign(outer_.size(), 0);
    std::size_t first = 0;
    do {
      for (value_ = 0; value_ < values; ++value_) {
        if (MultiplyRow()) visit(std::span<const Number>(row_), value_, first);
      }
      Tick(8 + (values * length_));
      first += length_;
    } while (NextRow());
  }

  /// Adds the current row, whose entries come to `total`, into the sums of the inputs.
  void AddToSums(Number total) {
    for (const Input& input : inputs_) {
      if (input.sums == nullptr) continue;
      Number* __restrict const sums = input.sums + input.base + (value_ * input.stride);
      const Number* __restrict const row = row_.data();
      if (input.is_constant) {
        *sums += total;
      } else if (input.is_contiguous) {
        for (std::size_t i = 0; i < length_; ++i) sums[i] += row[i];
      } else {
        const std::uint32_t* const offsets = &offsets_[input.first_offset];
        for (std::size_t i = 0; i < length_; ++i) sums[offsets[i]] += row[i];
      }
    }
  }

 private:
  struct Input {
    const Number* values;
    Number* sums;
    /// Of the vertex that is summed out.
    std::size_t stride;
    std::size_t first_offset;
    /// Where the current row starts, for the vertex's first value.
    std::size_t base = 0;
    bool is_constant = true;
    bool is_contiguous = true;
  };

  void ListOffsets() {
    const std::size_t first = offsets_.size();
    offsets_.resize(first + length_);
    std::size_t filled = 1;
    for (auto vertex = inner_.rbegin(); vertex != inner_.rend();
         filled *= graph_->sizes[*vertex++]) {
      for (std::size_t i = filled; i < filled * graph_->sizes[*vertex]; ++i)
        offsets_[first + i] =
            offsets_[first + i - filled] + static_cast<std::uint32_t>(strides_[*vertex]);
    }
  }

  bool MultiplyRow() {
    Number factor(1.0);
    for (const Input& input : inputs_) {
      if (input.is_constant) factor = factor * input.values[input.base + (value_ * input.stride)];
    }
    if (!(Number() < factor)) return false;
    Number* __restrict const row = row_.data();
    const std::size_t length = length_;
    std::fill_n(row, length, factor);
    for (const Input& input : inputs_) {
      if (input.is_constant) continue;
      const Number* __restrict const values = input.values + input.base + (value_ * input.stride);
      if (input.is_contiguous) {
        for (std::size_t i = 0; i < length; ++i) row[i] = row[i] * values[i];
      } else {
        const std::uint32_t* const offsets = &offsets_[input.first_offset];
        for (std::size_t i = 0; i < length; ++i) row[i] = row[i] * values[offsets[i]];
      }
    }
    return true;
  }

  bool NextRow() {
    for (std::size_t axis = outer_.size(); axis-- > 0;) {
      const std::uint32_t size = graph_->sizes[outer_[axis]];
      const bool wraps = ++digits_[axis] == size;
      for (std::size_t i = 0; i < inputs_.size(); ++i) {
        const std::size_t stride = outer_strides_[(i * outer_.size()) + axis];
        inputs_[i].base =
            wraps ? inputs_[i].base - (stride * (size - 1)) : inputs_[i].base + stride;
      }
      if (!wraps) return true;
      digits_[axis] = 0;
    }
    return false;
  }

  const Hypergraph* graph_;
  /// By vertex; all 0 between calls.
  std::vector<std::size_t> strides_;
  Vertex vertex_ = kNoVertex;
  std::span<const Vertex> outer_;
  std::span<const Vertex> inner_;
  std::size_t length_ = 1;
  std::vector<Input> inputs_;
  std::vector<std::uint32_t> offsets_;
  std::vector<std::size_t> outer_strides_;
  std::vector<std::uint32_t> digits_;
  std::uint32_t value_ = 0;
  std::vector<Number> row_;
};

}  // namespace mvdb
