#include "index/eliminate/messages.h"

#include <algorithm>
#include <array>
#include <cfenv>
#include <cmath>
#include <numeric>
#include <optional>

#include "index/eliminate/row_walk.h"

namespace mvdb {
namespace {

enum class Goal : std::uint8_t { kTotal, kSums, kBest };

Scaled ToScaled(double number) {
  return Scaled(number);
}
Scaled ToScaled(Scaled number) {
  return number;
}

template <typename Number>
class Messages final : public AssignmentSampler {
  static constexpr bool kIsPlain = std::is_same_v<Number, double>;

 public:
  Messages(const FactorGraph& graph, const JunctionTree& tree)
      : graph_(&graph),
        tree_(&tree),
        walk_(graph),
        messages_(tree.size()),
        units_(tree.potential_count + tree.size(), Scaled::One()) {}

  /// False if a double underflowed.
  bool PassUp(Goal goal) {
    std::feclearexcept(FE_UNDERFLOW);
    if (!ConvertPotentials()) return false;
    for (std::uint32_t step = 0; step < tree_->size(); ++step) {
      Send(step, goal);
      if (HasUnderflowed(step)) return false;
    }
    return true;
  }

  Scaled total() const { return ToScaled(messages_.back()[0]) * units_.back(); }

  /// Each message is replaced by the one that comes down its edge. False if a double underflowed.
  bool PassDown(const std::vector<bool>& wants_edge, Calibration& calibration) {
    for (const std::uint32_t size : graph_->sizes) {
      calibration.marginals.items.resize(calibration.marginals.items.size() + size);
      calibration.marginals.Close();
    }
    messages_.back()[0] = Number(1.0);
    for (std::uint32_t step = tree_->size(); step-- > 0;) {
      Spread(step, wants_edge, calibration);
      if (HasUnderflowed(tree_->size() - 1 - step)) return false;
    }
    return true;
  }

  /// Decides the vertices from the top down, each by `choose(weights)`.
  template <typename Choose>
  void Decide(Assignment& assignment, Choose choose) {
    assignment.resize(graph_->sizes.size());
    for (std::uint32_t step = tree_->size(); step-- > 0;) {
      const Vertex vertex = tree_->vertices[step];
      if (vertex == kNoVertex) continue;
      Weigh(step, assignment);
      assignment[vertex] = static_cast<std::uint32_t>(choose(weights_));
    }
  }

  void Draw(Random& random, Assignment& assignment) override {
    Decide(assignment, [&](std::vector<Number>& weights) {
      std::partial_sum(weights.begin(), weights.end(), weights.begin());
      const Number mark = weights.back() * Number(1 - random.Uniform());
      return std::ranges::find_if(weights,
                                  [&](Number sum) { return Number() < sum && !(sum < mark); }) -
             weights.begin();
    });
  }

  const Lists<std::uint64_t>& DrawMany(Random& random) override {
    for (std::size_t vertex = lanes_.size(); vertex < graph_->sizes.size(); ++vertex) {
      lanes_.items.resize(lanes_.items.size() + graph_->sizes[vertex]);
      lanes_.Close();
    }
    std::ranges::fill(lanes_.items, 0);
    shared_.resize(graph_->sizes.size());
    for (std::uint32_t step = tree_->size(); step-- > 0;) {
      if (tree_->vertices[step] == kNoVertex) continue;
      // The draws that agree on the separator are decided together.
      for (std::uint64_t left = ~std::uint64_t{0}; left != 0;) {
        std::uint64_t group = left;
        for (const Vertex vertex : tree_->separators[step]) {
          const std::span<const std::uint64_t> values = lanes_[vertex];
          const auto found = std::ranges::find_if(
              values, [&](std::uint64_t lanes) { return (lanes & group) != 0; });
          shared_[vertex] = static_cast<std::uint32_t>(found - values.begin());
          group &= *found;
        }
        left ^= group;
        Weigh(step, shared_);
        Deal(group, &lanes_.items[lanes_.BeginOf(tree_->vertices[step])], random);
      }
    }
    return lanes_;
  }

 private:
  /// Sets `weights_` to those of the values of a step's vertex, given its separator.
  void Weigh(std::uint32_t step, Assignment& assignment) {
    const Vertex vertex = tree_->vertices[step];
    weights_.assign(graph_->sizes[vertex], Number(1.0));
    assignment[vertex] = 0;
    for (const std::uint32_t input : tree_->inputs[step]) {
      std::size_t index = 0;
      std::size_t stride = 0;
      for (const Vertex axis : ScopeOf(input)) {
        index = (index * graph_->sizes[axis]) + assignment[axis];
        stride = axis == vertex ? 1 : stride * graph_->sizes[axis];
      }
      const Number* const values = ValuesOf(input) + index;
      for (std::size_t value = 0; value < weights_.size(); ++value)
        weights_[value] = weights_[value] * values[value * stride];
    }
    Tick(8 + weights_.size());
  }

  /// Shares out some draws among the values by `weights_`.
  void Deal(std::uint64_t group, std::uint64_t* values, Random& random) {
    running_.resize(weights_.size());
    std::partial_sum(weights_.begin(), weights_.end(), running_.begin());
    for (std::size_t value = weights_.size(); value-- > 0 && group != 0;) {
      if (!(Number() < weights_[value])) continue;
      const std::uint64_t taken =
          random.Keep(group, ToScaled(weights_[value] / running_[value]).ToDouble());
      values[value] |= taken;
      group ^= taken;
    }
  }

  /// Reading the flag costs as much as a small step, and a late answer only wastes a few of those.
  bool HasUnderflowed(std::uint32_t steps_done) const {
    return kIsPlain && (steps_done % 16 == 0 || steps_done + 1 == tree_->size()) &&
           std::fetestexcept(FE_UNDERFLOW) != 0;
  }

  std::span<const Vertex> ScopeOf(std::uint32_t input) const {
    return input < tree_->potential_count ? graph_->scopes[input]
                                          : tree_->separators[input - tree_->potential_count];
  }
  const Number* ValuesOf(std::uint32_t input) const {
    if (input >= tree_->potential_count) return messages_[input - tree_->potential_count].data();
    if constexpr (kIsPlain) {
      return &potentials_[graph_->potentials.BeginOf(input)];
    } else {
      return graph_->potentials[input].data();
    }
  }

  bool ConvertPotentials() {
    if constexpr (kIsPlain) {
      potentials_.reserve(graph_->potentials.items.size());
      for (std::uint32_t potential = 0; potential < tree_->potential_count; ++potential) {
        const std::span<const Scaled> entries = graph_->potentials[potential];
        Tick(entries.size());
        const Scaled largest = *std::max_element(entries.begin(), entries.end());
        if (!largest.is_zero())
          units_[potential] =
              Scaled::FromParts(std::ldexp(1, std::ilogb(largest.value())), largest.scale());
        for (const Scaled entry : entries) {
          if (!std::isnormal(potentials_.emplace_back((entry / units_[potential]).ToDouble())) &&
              !entry.is_zero())
            return false;
        }
      }
    }
    return true;
  }

  /// Brings the largest entry near 1 if it has strayed, and returns what the entries were divided
  /// by.
  static Scaled Rescale(std::vector<Number>& values) {
    if constexpr (kIsPlain) {
      double largest = 0;
      for (const double value : values) largest = value > largest ? value : largest;
      if (!std::isnormal(largest) || (largest > 0x1p-32 && largest < 0x1p32)) return Scaled::One();
      const double factor = std::ldexp(1, -std::ilogb(largest));
      for (double& value : values) value *= factor;
      return Scaled(1 / factor);
    }
    return Scaled::One();
  }

  void Send(std::uint32_t step, Goal goal) {
    Scaled& unit = units_[tree_->potential_count + step];
    walk_.Start(tree_->vertices[step], tree_->separators[step]);
    for (const std::uint32_t input : tree_->inputs[step]) {
      walk_.Add(ScopeOf(input), ValuesOf(input));
      unit = unit * units_[input];
    }
    std::vector<Number>& message = messages_[step];
    message.resize(static_cast<std::size_t>(graph_->EntriesOf(tree_->separators[step])));
    walk_.ForEachRow([&](std::span<const Number> row, std::uint32_t, std::size_t first) {
      Number* __restrict const out = &message[first];
      if (goal == Goal::kBest) {
        for (std::size_t i = 0; i < row.size(); ++i) out[i] = out[i] < row[i] ? row[i] : out[i];
      } else {
        for (std::size_t i = 0; i < row.size(); ++i) out[i] += row[i];
      }
    });
    unit = unit * Rescale(message);
    for (const std::uint32_t input : tree_->inputs[step]) {
      if (goal == Goal::kTotal && input >= tree_->potential_count)
        messages_[input - tree_->potential_count] = std::vector<Number>();
    }
  }

  static Number Sum(std::span<const Number> row) {
    std::array<Number, 4> sums{};
    std::size_t i = 0;
    for (; i + sums.size() <= row.size(); i += sums.size()) {
      for (std::size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += row[i + lane];
    }
    for (; i < row.size(); ++i) sums[0] += row[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  void Spread(std::uint32_t step, const std::vector<bool>& wants_edge, Calibration& calibration) {
    const Vertex vertex = tree_->vertices[step];
    const std::span<const std::uint32_t> inputs = tree_->inputs[step];
    walk_.Start(vertex, tree_->separators[step]);
    walk_.Add(tree_->separators[step], messages_[step].data());
    sums_.resize(std::max(sums_.size(), inputs.size()));
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      const bool is_message = inputs[i] >= tree_->potential_count;
      if (is_message)
        sums_[i].assign(messages_[inputs[i] - tree_->potential_count].size(), Number());
      walk_.Add(ScopeOf(inputs[i]), ValuesOf(inputs[i]), is_message ? sums_[i].data() : nullptr);
    }
    weights_.assign(vertex == kNoVertex ? 1 : graph_->sizes[vertex], Number());
    walk_.ForEachRow([&](std::span<const Number> row, std::uint32_t value, std::size_t) {
      const Number total = Sum(row);
      weights_[value] += total;
      walk_.AddToSums(total);
    });
    messages_[step] = std::vector<Number>();
    const Scaled total = ToScaled(Sum(weights_));
    if (total.is_zero()) return;  // It has underflowed.
    for (std::size_t value = 0; vertex != kNoVertex && value < weights_.size(); ++value) {
      calibration.marginals.items[calibration.marginals.BeginOf(vertex) + value] =
          ToScaled(weights_[value]) / total;
    }
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      if (inputs[i] < tree_->potential_count) continue;
      const std::uint32_t child = inputs[i] - tree_->potential_count;
      std::vector<Number>& message = messages_[child];
      Calibration::Edge* edge = wants_edge[child] ? &calibration.edges[child] : nullptr;
      for (std::size_t j = 0; edge != nullptr && j < message.size(); ++j) {
        const Scaled up = edge->up.emplace_back(ToScaled(message[j]) * units_[inputs[i]]);
        edge->down.push_back(up.is_zero() ? up : ToScaled(sums_[i][j]) / total / up);
      }
      // Where a message is 0 so is the sum, and what comes down there is never used.
      for (std::size_t j = 0; j < message.size(); ++j)
        message[j] = sums_[i][j] / (Number() < message[j] ? message[j] : Number(1.0));
      Rescale(message);
    }
  }

  const FactorGraph* graph_;
  const JunctionTree* tree_;
  RowWalk<Number> walk_;
  std::vector<double> potentials_;
  std::vector<std::vector<Number>> messages_;
  /// By input: what its entries are to be multiplied by.
  std::vector<Scaled> units_;
  std::vector<std::vector<Number>> sums_;
  std::vector<Number> weights_;
  // For DrawMany.
  std::vector<Number> running_;
  Lists<std::uint64_t> lanes_;
  Assignment shared_;
};

/// Calls `pass(messages)` on doubles, and on Scaled if that returns nothing.
template <typename Pass>
auto InEitherRange(const FactorGraph& graph, const JunctionTree& tree, Pass pass) {
  if (auto result = pass(std::make_unique<Messages<double>>(graph, tree)))
    return std::move(*result);
  return std::move(*pass(std::make_unique<Messages<Scaled>>(graph, tree)));
}

}  // namespace

Scaled TotalWeight(const FactorGraph& graph, const JunctionTree& tree) {
  return InEitherRange(graph, tree, [](auto messages) {
    return messages->PassUp(Goal::kTotal) ? std::optional(messages->total()) : std::nullopt;
  });
}

Calibration Calibrate(const FactorGraph& graph, const JunctionTree& tree,
                      const std::vector<bool>& wants_edge) {
  return InEitherRange(graph, tree, [&](auto messages) -> std::optional<Calibration> {
    if (!messages->PassUp(Goal::kSums)) return std::nullopt;
    Calibration calibration{messages->total()};
    if (!calibration.total.is_zero() && !messages->PassDown(wants_edge, calibration))
      return std::nullopt;
    return calibration;
  });
}

Scaled FindBest(const FactorGraph& graph, const JunctionTree& tree, Assignment& best) {
  return InEitherRange(graph, tree, [&](auto messages) -> std::optional<Scaled> {
    if (!messages->PassUp(Goal::kBest)) return std::nullopt;
    messages->Decide(best, [](const auto& weights) {
      return std::max_element(weights.begin(), weights.end()) - weights.begin();
    });
    return messages->total();
  });
}

std::unique_ptr<AssignmentSampler> AssignmentSampler::Make(const FactorGraph& graph,
                                                           const JunctionTree& tree) {
  return InEitherRange(graph, tree,
                       [](auto messages) -> std::optional<std::unique_ptr<AssignmentSampler>> {
                         if (!messages->PassUp(Goal::kSums)) return std::nullopt;
                         return messages;
                       });
}

}  // namespace mvdb
