#include "index/clusters/dense_partition.h"

#include <set>

namespace mvdb {
namespace {

constexpr std::size_t kDenseHeader = 2;
constexpr std::size_t kDenseValues = 5;

void AppendScaled(Scaled number, std::vector<Datum>& values) {
  values.insert(values.end(), {FromDouble(number.value()), number.scale()});
}

/// A world that is not a query's has no room for links.
DenseModel::Setter SetterOf(World& world) {
  return [&world](VariableId variable, bool value) {
    if (Index(variable) < world.size()) world[Index(variable)] = value;
  };
}

[[noreturn]] void ThrowTooDense() {
  throw Error(
      ErrorCode::kLimit,
      "this reads too many pairs of a dense block of a clustering at once for an exact answer");
}

}  // namespace

std::vector<Datum> PackDense(DenseModel& model) {
  const DenseModel::Solution& solution = model.Solve();
  std::vector<Datum> values;
  if (solution.total.is_zero()) return values;
  std::set<VariableId> best;
  AppendScaled(model.TakeBest([&](VariableId variable, bool holds) {
    if (holds) best.insert(variable);
  }),
               values);
  for (const auto& [variable, marginal] : solution.marginals) {
    values.push_back((2 * Datum{Index(variable)}) + (best.contains(variable) ? 1 : 0));
    AppendScaled(marginal.yes, values);
    AppendScaled(marginal.no, values);
  }
  return values;
}

std::vector<Datum> CopyDense(IndexReader& index, PartitionId partition,
                             std::span<const VariableId> variables) {
  ArrayReader stored(index.directory().dense_values, &index.pager());
  std::vector<Datum> values(kDenseHeader + (kDenseValues * variables.size()));
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = stored[index.FirstAddress(partition) + i];
  for (std::size_t i = 0; i < variables.size(); ++i) {
    Datum& own = values[kDenseHeader + (kDenseValues * i)];
    own = (2 * Datum{Index(variables[i])}) + (own % 2);
  }
  return values;
}

void ForEachDenseVariable(std::span<const Datum> packed,
                          const std::function<void(VariableId, std::size_t)>& visit) {
  for (std::size_t offset = kDenseHeader; offset < packed.size(); offset += kDenseValues)
    visit(VariableId{static_cast<std::uint32_t>(packed[offset] / 2)}, offset);
}

std::shared_ptr<DenseModel> DensePartition::Model() {
  std::shared_ptr<DenseModel>& model = index_->ModelOf(id_, *budget_);
  if (!model)
    model = std::make_shared<DenseModel>(index_->gates(), index_->FactorsOf(id_),
                                         index_->variables(), index_->links(), *budget_);
  return model;
}

std::shared_ptr<DenseModel> DensePartition::SolvableModel() {
  std::shared_ptr<DenseModel> model = Model();
  if (!model->Fits()) ThrowTooDense();
  return model;
}

Scaled DensePartition::ScaledAt(std::uint64_t offset) {
  return Scaled::FromParts(ToDouble(values_[offset]), values_[offset + 1]);
}

std::vector<VariableId> DensePartition::Variables() {
  std::vector<VariableId> variables;
  if (index_->IsOverlay(id_)) {
    for (const auto& [variable, marginal] : Model()->Solve().marginals)
      variables.push_back(variable);
    return variables;
  }
  const Address first = index_->FirstAddress(id_) + kDenseHeader;
  for (std::size_t i = 0; i < index_->VariableCount(id_); ++i)
    variables.push_back(VariableId{values_.At(first + (kDenseValues * i)) / 2});
  return variables;
}

Mass DensePartition::Marginal(VariableId variable) {
  if (index_->links().contains(variable)) {
    const std::optional<Mass> mass = Model()->ProbabilityOf(Formula::Variable(variable));
    if (!mass) ThrowTooDense();
    return *mass;
  }
  if (index_->IsOverlay(id_)) return Model()->Solve().marginals.at(variable);
  const Address address = index_->Locate(variable)->address;
  if (values_[address] / 2 != Index(variable))
    ThrowCorrupt("InterBdd and a dense partition disagree");
  return {ScaledAt(address + 1), ScaledAt(address + 3)};
}

bool DensePartition::AddTo(TreePlanner& planner, std::span<const VariableId> variables) {
  if (variables.size() > 1 || index_->links().contains(variables[0]))
    return Model()->AddTo(planner, variables);
  planner.AddIndependent(variables[0], Marginal(variables[0]));
  return true;
}

std::optional<Scaled> DensePartition::TakeBest(World& world) {
  if (index_->IsOverlay(id_)) return Model()->TakeBest(SetterOf(world));
  const Address first = index_->FirstAddress(id_);
  for (std::size_t i = 0; i < index_->VariableCount(id_); ++i) {
    const std::uint32_t value = values_.At(first + kDenseHeader + (kDenseValues * i));
    world.at(value / 2) = value % 2 != 0;
  }
  return ScaledAt(first);
}

void DensePartition::Draw(Random& random, World& world) {
  if (!drawn_) {
    drawn_ = SolvableModel();
    links_ = index_->LinksOf(id_);
  }
  drawn_->Draw(random, links_, SetterOf(world));
}

std::optional<Overlay> ConditionDense(std::span<const Formula> conjuncts, IndexReader& index,
                                      Budget& budget) {
  if (index.directory().dense == 0) return std::nullopt;
  std::set<PartitionId> partitions;
  for (const VariableId variable : Support(index.gates(), conjuncts)) {
    if (const std::optional<PartitionId> partition = index.PartitionOf(variable))
      partitions.insert(*partition);
  }
  if (std::ranges::none_of(
          partitions, [&](PartitionId own) { return index.KindOf(own) == PartitionKind::kDense; }))
    return std::nullopt;
  std::vector<Factor> factors;
  for (const Formula conjunct : conjuncts) factors.push_back({conjunct});
  for (const PartitionId partition : partitions)
    std::ranges::copy(index.FactorsOf(partition), std::back_inserter(factors));
  auto model = std::make_shared<DenseModel>(index.gates(), factors, index.variables(),
                                            index.links(), budget);
  if (!model->Fits()) return std::nullopt;
  Overlay overlay{index.NextOverlay()};
  for (const auto& [variable, marginal] : model->Solve().marginals) overlay.addresses[variable] = 0;
  index.AddOverlay(std::move(model), overlay.addresses.size());
  return overlay;
}

}  // namespace mvdb
