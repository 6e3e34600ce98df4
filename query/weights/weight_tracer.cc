#include "query/weights/weight_tracer.h"

#include "base/running/work.h"

namespace mvdb {

bool WeightTracer::IsNeeded(const Rule& rule, const EvalContext& context) {
  return context.tapes != nullptr && rule.weight &&
         (rule.is_choice || ReadsParam(*rule.weight) ||
          std::ranges::any_of(rule.aggregates, ReadsParam));
}

bool WeightTracer::Varies(const Expr& expr, bool is_of_group) {
  if (const auto known = varies_.find(&expr); known != varies_.end()) return known->second;
  const std::size_t aggregate = expr.index - rule_->keys.size() - rule_->dependents.size();
  const bool varies =
      expr.op == Op::kParam ||
      (is_of_group && expr.op == Op::kSlot && aggregate < rule_->aggregates.size() &&
       ReadsParam(rule_->aggregates[aggregate])) ||
      std::ranges::any_of(expr.arguments,
                          [&](const Expr& inner) { return Varies(inner, is_of_group); });
  return varies_[&expr] = varies;
}

void WeightTracer::Trace(const Expr& expr, const Batch& batch, std::size_t row,
                         const AggregateTracer* aggregates, Nodes& nodes) {
  Tick(4);
  if (!Varies(expr, aggregates != nullptr)) {
    const WideFloat value =
        expressions_->Widen(expressions_->EvaluateExtended(expr, batch, row)).value;
    if (value.FitsDouble() || !(value.mantissa() > 0))
      return nodes.push_back({.value = value.ToDouble()});
    nodes.insert(nodes.end(), {{.value = value.Log().ToDouble()}, {Op::kExp}});
  } else if (expr.op == Op::kSlot) {
    (*aggregates)(expr.index - rule_->keys.size() - rule_->dependents.size(), row, nodes);
  } else if (expr.op == Op::kParam && expr.arguments.empty()) {
    const auto [entry, is_new] = numbers_.try_emplace(expr.index);
    if (is_new) entry->second = tapes_->NumberOf({expr.index, {}});
    nodes.push_back({Op::kParam, entry->second, 1});
  } else if (expr.op == Op::kParam) {
    nodes.push_back(
        {Op::kParam,
         tapes_->NumberOf(
             {expr.index, expressions_->KeyOf(expr, batch, row).value_or(std::vector<Datum>())}),
         1});
  } else {
    const std::size_t first = nodes.size();
    for (const Expr& argument : expr.arguments) Trace(argument, batch, row, aggregates, nodes);
    // A feature times a param is most of any tape.
    const Tape::Node one = nodes[first];
    const Tape::Node other = nodes.back();
    if (expr.op == Op::kMultiply && nodes.size() == first + 2 && one.op != other.op) {
      nodes[first] = {Op::kParam, (one.op == Op::kParam ? one : other).index,
                      one.value * other.value};
      nodes.pop_back();
    } else {
      nodes.push_back({expr.op});
    }
  }
}

std::vector<Datum> WeightTracer::TraceWeights(const Batch& groups,
                                              const AggregateTracer& aggregates) {
  Lists<Tape::Node> tapes;
  for (std::size_t row = 0; rule_->weight && row < groups.size; ++row) {
    Trace(*rule_->weight, groups, row, &aggregates, tapes.items);
    tapes.Close();
  }
  std::vector<Datum> tags(groups.size);
  std::iota(tags.begin(), tags.end(), tapes_->Add(tapes, rule_->weight_is_probability));
  return tags;
}

}  // namespace mvdb
