#include "query/check/definition_hash.h"

#include "base/hasher.h"

namespace mvdb {
namespace {

class DefinitionHasher {
 public:
  explicit DefinitionHasher(const Program& model) : model_(&model) {}

  std::uint64_t HashOf(const Stratum& stratum) {
    Add(model_->RelationsOf(stratum));
    return hasher_.Finish()[0];
  }

 private:
  void AddAll(const auto&... items) { (Add(items), ...); }

  template <std::ranges::sized_range Items>
  void Add(const Items& items) {
    hasher_.Add(items.size());
    for (const auto& item : items) Add(item);
  }
  void Add(std::uint32_t number) { hasher_.Add(number); }
  void Add(Type type) { hasher_.Add(type); }
  void Add(const Value& value) {
    hasher_.Add(value.index());
    std::visit(
        [&]<typename Own>(const Own& own) {
          if constexpr (!std::is_same_v<Own, Missing>) hasher_.Add(own);
        },
        value);
  }
  void Add(const Column& column) { hasher_.Add(column.type); }
  void Add(const WantedColumn& column) { hasher_.Add(column.name, column.type); }
  void Add(const Definition& definition) { AddAll(definition.slot, definition.value); }
  void Add(const Param::Setting& setting) { AddAll(setting.key, Value(setting.value)); }
  void Add(const Body& body) {
    AddAll(body.atoms, body.conditions, body.definitions, body.ranges, body.negations);
  }

  void Add(const Expr& expr) {
    hasher_.Add(expr.op, expr.type);
    if (expr.op == Op::kConstant) {
      Add(model_->constants[expr.index]);
    } else if (expr.op == Op::kParam) {
      Add(model_->params[expr.index].settings);
    } else {
      Add(expr.index);
    }
    Add(expr.arguments);
  }

  void Add(const Atom& atom) {
    hasher_.Add(model_->relations[atom.relation].schema.name, atom.uncertain);
    Add(atom.arguments);
  }

  void Add(const Condition& condition) {
    hasher_.Add(condition.comparator, condition.negated);
    AddAll(condition.left, condition.right);
  }

  void Add(const Range& range) {
    hasher_.Add(range.slot, range.low.strict, range.high.strict);
    AddAll(range.low.value, range.high.value);
  }

  void Add(const Rule& rule) {
    AddAll(rule.body, rule.slot_types, rule.keys, rule.dependents, rule.aggregates,
           rule.binding_slots, rule.head, rule.having, rule.effect, rule.source_columns);
    hasher_.Add(rule.weight.has_value(), rule.weight_is_probability, rule.is_choice,
                rule.is_per_world, rule.coins ? model_->relations[*rule.coins].schema.name : "",
                rule.source ? CanonicalText(*rule.source) : "");
    if (rule.weight) Add(*rule.weight);
    if (rule.cluster) hasher_.Add(rule.cluster->use);
  }

  void Add(const DefinedRelation& relation) {
    const Relation& schema = relation.schema;
    hasher_.Add(schema.name, schema.kind, schema.uncertain, schema.key_columns.value_or(~0U));
    if (schema.role != RelationRole::kPlain) hasher_.Add(schema.role);
    AddAll(schema.columns, relation.rules);
  }

  const Program* model_;
  Hasher hasher_;
};

}  // namespace

std::uint64_t DefinitionHash(const Program& model, const Stratum& stratum) {
  return DefinitionHasher(model).HashOf(stratum);
}

}  // namespace mvdb
