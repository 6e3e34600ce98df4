#include "storage/texts/texts.h"

#include <fmt/core.h>

#include <cmath>

#include "base/types/cells.h"
#include "mvdb/error.h"

namespace mvdb {

Value ToValue(Datum datum, Type type, Texts& texts) {
  if (datum == kMissing) return Missing{};
  if (type == Type::kInt) return datum;
  return type == Type::kText ? std::string(texts.Text(datum)) : CellValue(datum, type);
}

Datum ToDatum(const Value& value, Texts& texts) {
  if (const auto* integer = std::get_if<std::int64_t>(&value)) {
    if (*integer != kMissing) return *integer;
    throw Error(ErrorCode::kArithmetic, fmt::format("the integer {} is reserved", kMissing));
  }
  if (const auto* number = std::get_if<double>(&value)) {
    if (!std::isnan(*number)) return FromDouble(*number);
    throw Error(ErrorCode::kArithmetic, "NaN is not a value");
  }
  if (const auto* text = std::get_if<std::string>(&value)) return texts.Intern(*text);
  return kMissing;
}

std::vector<Value> ReadTuple(TupleRef tuple, Pager* pager, Texts& texts) {
  std::vector<Value> values;
  values.reserve(tuple.relation->columns.size());
  for (const Column& column : tuple.relation->columns) {
    values.push_back(ToValue(ArrayReader(column.values, pager)[tuple.row], column.type, texts));
  }
  return values;
}

std::string DescribeHardTuple(TupleRef tuple, Pager* pager, Texts& texts) {
  if (tuple.relation->key_columns)
    return "the choice among " + DescribeKey(*tuple.relation, ReadTuple(tuple, pager, texts));
  if (tuple.relation->has_verdicts())
    return fmt::format("{} is observed {}",
                       TupleLiteral(tuple.relation->owner(), ReadTuple(tuple, pager, texts),
                                    tuple.relation->columns),
                       tuple.relation->role == RelationRole::kObservedTrue);
  if (tuple.relation->role == RelationRole::kBlocks)
    return fmt::format("the clustering {} is transitive", tuple.relation->owner());
  const auto weight = RowWeights(*tuple.relation, pager)[tuple.row];
  return DescribeTuple(tuple, pager, texts) + (weight.never() ? " must not hold" : " must hold");
}

std::string DescribeTuple(TupleRef tuple, Pager* pager, Texts& texts) {
  return DescribeValues(*tuple.relation, ReadTuple(tuple, pager, texts));
}

std::string DescribeValues(const Relation& relation, std::span<const Value> values) {
  if (!relation.is_coins) return TupleLiteral(relation.name, values, relation.columns);
  std::string text = fmt::format("the coin of {} at {}", relation.name, relation.origin);
  for (std::size_t i = 0; i < values.size(); ++i)
    text += fmt::format("{} {} = {}", i == 0 ? " for" : ",", relation.columns[i].name,
                        TypedLiteral(values[i], relation.columns[i].type));
  return text;
}

std::string DescribeKey(const Relation& choice, std::span<const Value> values) {
  std::string text = choice.name + "(";
  for (std::size_t i = 0; i < values.size(); ++i)
    text += (i == 0 ? "" : ", ") +
            (i < choice.key_columns ? TypedLiteral(values[i], choice.columns[i].type) : "_");
  return text + ")";
}

}  // namespace mvdb
