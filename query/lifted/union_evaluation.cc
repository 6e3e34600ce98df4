#include "query/lifted/union_evaluation.h"

#include <algorithm>
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <numeric>

#include "base/running/work.h"
#include "query/expressions/expression.h"
#include "query/lifted/bounded_number.h"

namespace mvdb::lifted {
namespace {

/// Runs the nodes of a plan, a whole table at a time. Every table is sorted by its keys.
template <typename Real>
class UnionEvaluator {
 public:
  UnionEvaluator(const UnionPlan& plan, std::span<const Fragment> fragments,
                 const EvalContext& context)
      : plan_(&plan),
        fragments_(fragments),
        expressions_(context),
        tables_(plan.size()),
        memory_(*context.budget) {}

  /// False if some of them lack digits.
  bool Run(Probabilities& results) {
    std::vector<std::size_t> last_reader(plan_->size());
    for (std::size_t i = 0; i < plan_->size(); ++i) {
      for (const std::size_t input : (*plan_)[i].inputs) last_reader[input] = i;
    }
    for (std::size_t i = 0; i < plan_->size(); ++i) {
      tables_[i] = TableOf((*plan_)[i]);
      std::size_t bytes = 0;
      for (const Table& own : tables_)
        bytes += own.values.capacity() * (sizeof(Number) + (own.keys.size() * sizeof(Datum)));
      memory_.Cover(bytes);
      for (const std::size_t input : (*plan_)[i].inputs) {
        if (last_reader[input] == i) tables_[input] = {};
      }
    }
    results = {std::move(tables_.back().keys)};
    bool are_precise = true;
    for (const Number& own : tables_.back().values) {
      are_precise = are_precise && own.error() <= std::max(1e-11L * own.value(), 1e-330L);
      results.values.push_back(std::clamp(static_cast<double>(own.value()), 0.0, 1.0));
    }
    return are_precise;
  }

 private:
  using Number = Bounded<Real>;
  struct Table {
    Columns keys;
    std::vector<Number> values;

    void Reserve(std::size_t rows) {
      for (std::vector<Datum>& column : keys) column.reserve(rows);
      values.reserve(rows);
    }
    /// It takes as many keys of the other's row as it has itself.
    void Add(const Table& other, std::size_t row, Number value) {
      for (std::size_t i = 0; i < keys.size(); ++i) keys[i].push_back(other.keys[i][row]);
      values.push_back(std::move(value));
    }
  };
  /// The rows of one input that have some keys.
  struct Rows {
    const Table* table = nullptr;
    std::size_t begin = 0;
    std::size_t end = 0;

    bool empty() const { return begin == end; }
    const Number& value() const { return table->values[begin]; }
  };

  static std::strong_ordering Compare(const Table& a, std::size_t one, const Table& b,
                                      std::size_t other, std::size_t depth) {
    for (std::size_t i = 0; i < depth; ++i) {
      if (a.keys[i][one] != b.keys[i][other]) return a.keys[i][one] <=> b.keys[i][other];
    }
    return std::strong_ordering::equal;
  }

  /// For each value of the first `depth` keys, calls `visit` with the rows of each input, and with
  /// some that are not empty.
  void Merge(const PlanNode& node, std::size_t depth, auto visit) const {
    std::vector<Rows> all;
    for (const std::size_t input : node.inputs) all.push_back({&tables_[input]});
    while (true) {
      Rows least;
      for (Rows& own : all) {
        own.begin = own.end;
        if (own.begin < own.table->values.size() &&
            (least.table == nullptr ||
             std::is_lt(Compare(*own.table, own.begin, *least.table, least.begin, depth))))
          least = own;
      }
      if (least.table == nullptr) return;
      for (Rows& own : all) {
        while (own.end < own.table->values.size() &&
               std::is_eq(Compare(*own.table, own.end, *least.table, least.begin, depth)))
          ++own.end;
        Tick(kStepsPerNumber * (1 + own.end - own.begin));
      }
      visit(std::span<const Rows>(all), least);
    }
  }

  Table TableOf(const PlanNode& node) {
    using enum PlanNode::Kind;
    if (node.kind == kTuples) {
      const Fragment& fragment = fragments_[node.fragment];
      if (std::ranges::is_sorted(node.columns))
        return AnyByKey(fragment.cells, fragment.probabilities);
      Columns keys;
      for (const std::size_t column : node.columns) keys.push_back(fragment.cells[column]);
      return AnyByKey(keys, fragment.probabilities);
    }
    if (node.kind == kProject) {
      const Table& input = tables_[node.inputs[0]];
      if (node.key == node.depth)
        return AnyByKey(std::span(input.keys).first(node.depth), input.values);
      Columns keys = input.keys;
      keys.erase(keys.begin() + static_cast<std::ptrdiff_t>(node.key));
      return AnyByKey(keys, input.values);
    }
    Table table{Columns(node.depth)};
    for (std::size_t i = 0; node.kind != kOrdered && i < node.inputs.size(); ++i)
      table.Reserve(tables_[node.inputs[i]].values.size());
    Merge(node, node.depth - (node.kind == kExtreme ? 1 : 0),
          [&](std::span<const Rows> inputs, const Rows& some) {
            const std::size_t required =
                node.kind == kAny ? 0 : (node.kind == kSum ? node.required : inputs.size());
            if (std::ranges::any_of(inputs.first(required), &Rows::empty)) return;
            if (node.kind == kExtreme)
              return AddExtremes(node, inputs[0], inputs[1].value(), table);
            Number value = node.kind == kOrdered ? InOrder(node, inputs) : Combined(node, inputs);
            if (!value.is_zero()) table.Add(*some.table, some.begin, std::move(value));
          });
    return table;
  }

  static Number Combined(const PlanNode& node, std::span<const Rows> inputs) {
    std::optional<Number> total;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      if (inputs[i].empty()) continue;
      const Number& own = inputs[i].value();
      if (node.kind == PlanNode::Kind::kSum) {
        total = total.value_or(Number()) + (own * Number(node.coefficients[i]));
      } else if (total) {
        total = node.kind == PlanNode::Kind::kAll ? *total * own : *total | own;
      } else {
        total = own;
      }
    }
    return total.value_or(Number());
  }

  /// In a balanced tree, so that rounding grows with the logarithm of their number.
  static Number AnyOf(const auto& values, std::span<const Row> rows) {
    if (rows.size() == 1) return Number(values[rows[0]]);
    return AnyOf(values, rows.first(rows.size() / 2)) |
           AnyOf(values, rows.subspan(rows.size() / 2));
  }

  static Table AnyByKey(std::span<const std::vector<Datum>> keys, const auto& values) {
    std::vector<Row> order = keys.empty() ? std::vector<Row>() : SortedOrder(keys);
    if (order.empty()) {
      order.resize(values.size());
      std::iota(order.begin(), order.end(), 0);
    }
    Table table{Columns(keys.size())};
    if (std::is_same_v<decltype(values[0]), const double&>) table.Reserve(values.size());
    ForEachRun(
        order.size(),
        [&](std::size_t a, std::size_t b) { return CompareRows(keys, order[a], order[b]) == 0; },
        [&](std::size_t begin, std::size_t end) {
          Tick(kStepsPerNumber * (end - begin));
          for (std::size_t i = 0; i < keys.size(); ++i)
            table.keys[i].push_back(keys[i][order[begin]]);
          table.values.push_back(AnyOf(values, std::span(order).subspan(begin, end - begin)));
        });
    return table;
  }

  /// The event of a value is that it is the extreme one, given that none before it is.
  void AddExtremes(const PlanNode& node, const Rows& rows, const Number& factor,
                   Table& table) const {
    const std::vector<Datum>& values = rows.table->keys.back();
    std::vector<std::size_t> order(rows.end - rows.begin);
    std::iota(order.begin(), order.end(), rows.begin);
    std::ranges::sort(order, [&](std::size_t a, std::size_t b) {
      return expressions_.Less(values[a], values[b], node.type);
    });
    if (node.is_greatest) std::ranges::reverse(order);
    const std::size_t first = table.values.size();
    for (std::size_t row = rows.begin; row < rows.end; ++row) table.Add(*rows.table, row, {});
    // That the factor holds and no value so far does.
    Number open = factor;
    for (const std::size_t row : order) {
      const Number& own = rows.table->values[row];
      table.values[first + row - rows.begin] =
          factor.is_one() ? own : own * open / (!factor + open);
      open = open * !own;
    }
  }

  /// A state is the set of inputs that have found their values.
  Number InOrder(const PlanNode& node, std::span<const Rows> inputs) const {
    struct Trial {
      Datum value;
      std::size_t input;
      const Number* probability;
    };
    std::vector<Trial> trials;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      const Table& own = *inputs[i].table;
      for (std::size_t row = inputs[i].begin; row < inputs[i].end; ++row)
        trials.push_back({own.keys.back()[row], i, &own.values[row]});
    }
    std::ranges::stable_sort(trials, [&](const Trial& a, const Trial& b) {
      return expressions_.Less(a.value, b.value, node.type);
    });
    std::vector<Number> states(std::size_t{1} << inputs.size());
    states[0] = Number(1);
    for (const auto& [value, input, probability] : trials) {
      Tick(kStepsPerNumber * states.size());
      const std::size_t bit = std::size_t{1} << input;
      for (std::size_t state = 0; state < states.size(); ++state) {
        if ((state & (bit | node.needs[input])) != node.needs[input] || states[state].is_zero())
          continue;
        states[state | bit] = states[state | bit] + (states[state] * *probability);
        states[state] = states[state] * !*probability;
      }
    }
    return states.back();
  }

  static constexpr std::size_t kStepsPerNumber = std::numeric_limits<Real>::digits / 16;

  const UnionPlan* plan_;
  std::span<const Fragment> fragments_;
  ExpressionEvaluator expressions_;
  std::vector<Table> tables_;
  Reservation memory_;
};

template <unsigned kDigits>
using Precise = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<kDigits>,
                                              boost::multiprecision::et_off>;

}  // namespace

/// The last has digits to spare for any probability that a double can hold.
Probabilities Evaluate(const UnionPlan& plan, std::span<const Fragment> fragments,
                       const EvalContext& context) {
  Probabilities results;
  if (UnionEvaluator<long double>(plan, fragments, context).Run(results)) return results;
  if (UnionEvaluator<Precise<56>>(plan, fragments, context).Run(results)) return results;
  if (UnionEvaluator<Precise<400>>(plan, fragments, context).Run(results)) return results;
  throw Error(ErrorCode::kLimit,
              "inclusion and exclusion cancel more than 400 digits of this probability");
}

}  // namespace mvdb::lifted
