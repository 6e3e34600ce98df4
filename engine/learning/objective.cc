#include "engine/learning/objective.h"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "query/weights/weights.h"

namespace mvdb {

Objective::Objective(LabelledModel& model, const Lists<Factor>& labelled, const Settings& settings,
                     bool by_marginals)
    : model_(&model),
      tapes_(&model.data().tapes.value()),
      numbers_(tapes_->numbers().size()),
      derivatives_(numbers_.size()) {
  const ParamValues starts(model.program(), model.data().dictionary);
  for (const auto& [name, number] : tapes_->numbers())
    numbers_[number] = starts.ValueOf(name.first, name.second);
  RequireSoftStart();
  const VariableTuples tuples(model.relations());
  const LabelLikelihood::ShiftIndexes places{
      [&](VariableId variable) {
        return AddWeight(tuples[variable], VariableWeights(tuples, nullptr)[variable]);
      },
      [&](const Factor& factor) {
        return AddWeight({&model.relations()[factor.view], factor.row}, factor.weight);
      }};
  if (by_marginals) {
    marginals_ =
        std::make_unique<LabelMarginals>(model.views(), labelled, places, settings, model.budget());
  } else {
    likelihood_ = std::make_unique<LabelLikelihood>(model.views(), labelled, places, settings,
                                                    model.budget());
  }
  ListUnknowns();
  SharePenalty();
}

/// A weight of 0 or inf shapes what is grounded and compiled, and so must stay what it is.
void Objective::RequireSoftStart() {
  std::vector<double> nudged = numbers_;
  for (std::size_t i = 0; i < nudged.size(); ++i)
    nudged[i] += 1e-3 * (1 + std::fmod(std::numbers::phi * static_cast<double>(i), 1));
  for (const Relation& relation : model_->relations()) {
    const auto tags = model_->data().tags.find(relation.name);
    if (tags == model_->data().tags.end() || !relation.has_fixed_tuples) continue;
    RowWeights weights(relation, nullptr);
    for (Row row = 0; row < relation.rows; ++row) {
      const TupleWeight weight = weights[row];
      if (tags->second[row] == 0 || !weight.is_fixed()) continue;
      const Tape tape = (*tapes_)[tags->second[row]];
      const double log = evaluator_.LogOf(tape, numbers_, tape.is_probability);
      if (std::isfinite(log) || evaluator_.LogOf(tape, nudged, tape.is_probability) == log)
        continue;
      throw Error(
          ErrorCode::kWeight,
          fmt::format(
              "the params' values make {} {}, and learning cannot move away from that; start from "
              "a weight above 0 and a probability below 1, or write the weight as exp(w)",
              DescribeTuple({&relation, row}, nullptr, model_->data().dictionary),
              weight.never() ? "impossible" : "certain"));
    }
  }
}

std::optional<std::uint32_t> Objective::AddWeight(TupleRef tuple, TupleWeight grounded) {
  const auto tags = model_->data().tags.find(tuple.relation->name);
  if (tags == model_->data().tags.end() || tags->second[tuple.row] == 0 || grounded.is_fixed())
    return std::nullopt;
  const Weight weight{(*tapes_)[tags->second[tuple.row]], grounded.Odds().Log(), AddChoice(tuple)};
  if (std::ranges::all_of(
          weight.choice ? choices_[*weight.choice].members : std::vector{weight.tape},
          &Tape::is_constant))
    return std::nullopt;
  weights_.push_back(weight);
  return weights_.size() - 1;
}

std::optional<std::size_t> Objective::AddChoice(TupleRef tuple) {
  ArrayReader keys(tuple.relation->choices, nullptr);
  const std::uint32_t after =
      PartitionPoint(0, static_cast<std::uint32_t>(keys.size() / 2),
                     [&](std::uint32_t key) { return keys.At(2ULL * key) <= tuple.row; });
  if (after == 0) return std::nullopt;
  const Row first = keys.At((2ULL * after) - 2);
  const Datum size = keys[(2ULL * after) - 1];
  if (tuple.row >= first + (size / 2)) return std::nullopt;
  const auto [entry, is_new] = choice_places_.try_emplace({tuple.relation, first}, choices_.size());
  if (!is_new) return entry->second;

  Choice& choice = choices_.emplace_back(Choice{.has_rest = size % 2 == 0});
  for (const Datum tag : std::span(model_->data().tags.at(tuple.relation->name))
                             .subspan(first, static_cast<std::size_t>(size / 2)))
    choice.members.push_back((*tapes_)[tag]);
  if (choice.has_rest || !choice.members[0].is_probability) return entry->second;
  // Each slope of the sum is cleared as it is read, for the next choice.
  for (const Tape member : choice.members) {
    evaluator_.LogOf(member, numbers_, false);
    evaluator_.AddDerivativeOfValue(1, derivatives_);
  }
  for (const Tape member : choice.members) {
    for (const Tape::Node node : member.nodes) {
      if (node.op != Op::kParam ||
          std::abs(std::exchange(derivatives_[node.index], 0)) < kChoiceSlack)
        continue;
      throw Error(
          ErrorCode::kWeight,
          fmt::format(
              "the probabilities of {} start at a sum of 1, and learning would change that; give "
              "the choice weights such as [exp(w)], or start from a smaller sum",
              DescribeKey(*tuple.relation, ReadTuple(tuple, nullptr, model_->data().dictionary))));
    }
  }
  return entry->second;
}

void Objective::ListUnknowns() {
  std::vector<Unknown> all(numbers_.size());
  std::vector<double> readers(numbers_.size());
  std::vector<bool> is_read(numbers_.size());
  std::ranges::fill(derivatives_, 0);
  for (const Weight& weight : weights_) {
    const std::span<const Tape::Node> nodes = weight.tape.nodes;
    evaluator_.LogOf(weight.tape, numbers_, weight.tape.is_probability && !weight.choice);
    evaluator_.AddDerivative(1, derivatives_);
    for (const Tape::Node node : nodes) {
      if (node.op != Op::kParam) continue;
      is_read[node.index] = true;
      const double slope = std::exchange(derivatives_[node.index], 0);
      all[node.index].reach += slope * slope;
      readers[node.index] += slope != 0 ? 1 : 0;
      if (nodes.size() == 1 && node.value == 1)
        (weight.tape.is_probability ? all[node.index].is_probability : all[node.index].is_odds) =
            true;
    }
  }
  for (const auto& [name, number] : tapes_->numbers()) {
    if (!is_read[number]) continue;
    Unknown& unknown = unknowns_.emplace_back(std::move(all[number]));
    unknown.param = name.first;
    for (const Type type : model_->program().params[name.first].key_types)
      unknown.key.push_back(
          ToValue(name.second[unknown.key.size()], type, model_->data().dictionary));
    unknown.start = numbers_[number];
    unknown.reach = std::sqrt(unknown.reach / std::max(1.0, readers[number]));
    number_of_.push_back(number);
  }
}

/// A weight's share is set by the param of it that the fewest weights read.
void Objective::SharePenalty() {
  std::vector<double> readers(numbers_.size());
  std::vector<std::size_t> last_reader(numbers_.size(), weights_.size());
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    for (const Tape::Node node : weights_[i].tape.nodes) {
      if (node.op == Op::kParam && std::exchange(last_reader[node.index], i) != i)
        ++readers[node.index];
    }
  }
  std::vector<double> starts;
  for (const Unknown& unknown : unknowns_) starts.push_back(unknown.start);
  if (!FindShifts(starts)) return;
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    weights_[i].start = shifts_[i];
    for (const Tape::Node node : weights_[i].tape.nodes) {
      if (node.op == Op::kParam)
        weights_[i].share = std::max(weights_[i].share, 1 / readers[node.index]);
    }
  }
}

/// False if some weight is not valid.
bool Objective::FindShifts(std::span<const double> values) {
  constexpr double kLargestLog = 1e7;
  for (std::size_t i = 0; i < values.size(); ++i) numbers_[number_of_[i]] = values[i];
  rests_.assign(choices_.size(), 1);
  for (std::size_t i = 0; i < choices_.size(); ++i) {
    if (!choices_[i].has_rest) continue;
    for (const Tape member : choices_[i].members)
      rests_[i] -= std::exp(evaluator_.LogOf(member, numbers_, false));
    if (!(rests_[i] > 2 * kChoiceSlack)) return false;
  }
  shifts_.clear();
  return std::ranges::all_of(weights_, [&](const Weight& weight) {
    const double log =
        evaluator_.LogOf(weight.tape, numbers_, weight.tape.is_probability && !weight.choice) -
        (weight.choice ? std::log(rests_[*weight.choice]) : 0);
    shifts_.push_back(log - weight.base);
    return std::abs(log) < kLargestLog;
  });
}

void Objective::AddDerivatives(std::span<const double> slopes) {
  std::vector<double> by_choice(choices_.size());
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    const Weight& weight = weights_[i];
    evaluator_.LogOf(weight.tape, numbers_, weight.tape.is_probability && !weight.choice);
    evaluator_.AddDerivative(slopes[i], derivatives_);
    if (weight.choice) by_choice[*weight.choice] += slopes[i];
  }
  for (std::size_t i = 0; i < choices_.size(); ++i) {
    if (!choices_[i].has_rest) continue;
    for (const Tape member : choices_[i].members) {
      evaluator_.LogOf(member, numbers_, false);
      evaluator_.AddDerivativeOfValue(by_choice[i] / rests_[i], derivatives_);
    }
  }
}

double Objective::Evaluate(std::span<const double> values, std::span<double> gradient) {
  std::ranges::fill(gradient, 0);
  if (!FindShifts(values)) return -kInfinity;
  std::vector<double> slopes(weights_.size());
  double log_likelihood =
      marginals_ ? marginals_->Evaluate(shifts_) : likelihood_->Evaluate(shifts_, slopes);
  for (std::size_t i = 0; penalty_ > 0 && i < weights_.size(); ++i) {
    const double change = shifts_[i] - weights_[i].start;
    log_likelihood -= penalty_ * weights_[i].share * change * change / 2;
    slopes[i] -= penalty_ * weights_[i].share * change;
  }
  for (std::size_t i = 0; barrier_ > 0 && i < weights_.size(); ++i) {
    const double size = std::hypot(1, shifts_[i] + weights_[i].base);
    log_likelihood -= barrier_ * size;
    slopes[i] -= barrier_ * (shifts_[i] + weights_[i].base) / size;
  }
  if (marginals_) return log_likelihood;
  std::ranges::fill(derivatives_, 0);
  AddDerivatives(slopes);
  for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] = derivatives_[number_of_[i]];
  return std::ranges::all_of(gradient, [](double slope) { return std::isfinite(slope); })
             ? log_likelihood
             : -kInfinity;
}

void Objective::DrawAt(std::span<const double> values, std::uint64_t seed, double seconds) {
  FindShifts(values);
  likelihood_->DrawAt(shifts_, seed, seconds);
}

double Objective::Distance(std::span<const double> from, std::span<const double> to) {
  FindShifts(from);
  const std::vector<double> before = shifts_;
  if (!FindShifts(to)) return kInfinity;
  double distance = 0;
  for (std::size_t i = 0; i < before.size(); ++i)
    distance = std::max(distance, std::abs(shifts_[i] - before[i]));
  return distance;
}

}  // namespace mvdb
