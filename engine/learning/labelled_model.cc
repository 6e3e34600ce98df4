#include "engine/learning/labelled_model.h"

#include <fmt/format.h>

#include "base/text/text.h"
#include "config/budgets.h"
#include "engine/building/verdicts.h"
#include "index/learn/label_likelihood.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "query/eval/evaluator.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

std::vector<Verdict> AllVerdicts(const std::vector<Relation>& relations) {
  std::vector<Verdict> verdicts;
  for (const Relation& relation : relations) {
    if (relation.has_verdicts())
      std::ranges::move(VerdictsOf(relation, AllRowsOf(relation), relations, nullptr),
                        std::back_inserter(verdicts));
  }
  return verdicts;
}

}  // namespace

class LabelledModel::Views final : public GroundViews {
 public:
  explicit Views(LabelledModel& model)
      : GroundViews(model.program_, model.relations_, model.data_.lineage, model.data_.dictionary),
        model_(&model) {}

  std::string ViewName(std::uint32_t view) override {
    return view == kLabelView ? "the labels" : GroundViews::ViewName(view);
  }
  std::string DescribeConstraint(const Factor& factor) override {
    return factor.view == kLabelView ? model_->Describe(model_->labels_[factor.row])
                                     : GroundViews::DescribeConstraint(factor);
  }
  bool SortIfInversionFree(std::span<const Factor> factors,
                           std::span<VariableId> variables) override {
    std::vector<Factor> views;
    std::ranges::copy_if(factors, std::back_inserter(views),
                         [](const Factor& factor) { return factor.view != kLabelView; });
    return GroundViews::SortIfInversionFree(views, variables);
  }

 private:
  LabelledModel* model_;
};

LabelledModel::LabelledModel(const std::filesystem::path& model,
                             const std::filesystem::path& labels, const ScoreOptions& options,
                             bool keeps_tapes)
    : program_(ReadModel(model, options)),
      budget_(BuildBudget(options.settings, options.cancellation)),
      scope_(&budget_) {
  if (keeps_tapes && program_.params.empty())
    throw Error(ErrorCode::kUsage,
                "the model has no param to learn; declare one, as in: param bias = 0.",
                {program_.source.name});
  if (keeps_tapes) data_.tapes.emplace();
  const bool has_file = !labels.empty() || options.labels_text;
  const std::string labels_name =
      has_file ? ReadLabels(model, labels, options) : TakeVerdicts(model, options);
  data_.catalog.clear();
  const auto key_of = [](const Label& label) {
    return std::tuple(label.tuple.relation, label.tuple.row, label.holds);
  };
  std::ranges::sort(labels_, {}, key_of);
  labels_.erase(std::ranges::unique(labels_, {}, key_of).begin(), labels_.end());
  if (labels_.empty())
    throw Error(ErrorCode::kData, "no observed tuple is a candidate of the model", {labels_name});
  if (has_file) WarnOfVerdicts();
  views_ = std::make_unique<Views>(*this);
  factors_ = views_->Factors(has_file);
  std::ranges::copy(views_->warnings(), std::back_inserter(warnings_));
}

std::string LabelledModel::ReadLabels(const std::filesystem::path& model,
                                      const std::filesystem::path& labels,
                                      const ScoreOptions& options) {
  std::vector<Relation> schemas;
  for (const DefinedRelation& relation : program_.relations) schemas.push_back(relation.schema);
  const Program labelling = CheckLabels(
      options.labels_text ? DecodeSource(labels, *options.labels_text) : ReadSource(labels),
      schemas, options.settings);
  if (labelling.observations.empty())
    throw Error(ErrorCode::kUsage,
                "there is no observe statement, such as: observe Match(a, b) :- Truth(a, b).",
                {labelling.source.name});
  Ground(program_, model, options, labelling, relations_);
  std::vector<Relation> helpers;
  Ground(labelling, labels, options, program_, helpers);
  return labelling.source.name;
}

std::string LabelledModel::TakeVerdicts(const std::filesystem::path& model,
                                        const ScoreOptions& options) {
  if (std::ranges::none_of(program_.relations, &Relation::has_verdicts, &DefinedRelation::schema))
    throw Error(ErrorCode::kUsage,
                "there are no labels; name a labels file, or give the model observe statements, "
                "such as: observe Match(a, b) :- Truth(a, b).",
                {program_.source.name});
  Ground(program_, model, options, {}, relations_);
  for (Verdict& verdict : AllVerdicts(relations_)) Add(std::move(verdict));
  return program_.source.name;
}

void LabelledModel::WarnOfVerdicts() {
  std::set<std::pair<const Relation*, std::optional<Row>>> decided;
  for (const Verdict& verdict : AllVerdicts(relations_))
    decided.emplace(verdict.relation, verdict.row);
  const auto count = std::ranges::count_if(labels_, [&](const Label& label) {
    return decided.contains({label.tuple.relation, label.tuple.row});
  });
  if (count > 0)
    warnings_.push_back(
        "the model's own verdicts already decide " +
        Counted(static_cast<std::size_t>(count), "label") +
        ", and such labels teach nothing and flatter a score; leave them out of the labels");
}

void LabelledModel::Ground(const Program& program, const std::filesystem::path& path,
                           ScoreOptions options, const Program& other,
                           std::vector<Relation>& relations) {
  for (const std::string& name : SourceNames(other)) options.frames.erase(name);
  const RebuildOptions from_files{options};
  Grounder grounder(program, from_files, path.parent_path(), nullptr, budget_, data_, relations);
  for (const Stratum& stratum : program.strata) grounder.Ground(stratum);
  std::ranges::copy(WarningsOf(program, relations_, KeyTestWith(nullptr)),
                    std::back_inserter(warnings_));
  Observe(program, grounder.context());
}

void LabelledModel::Observe(const Program& program, const EvalContext& context) {
  for (const Observation& observation : program.observations) {
    const Relation& relation = relations_[observation.relation];
    const Rows rows = EvaluateRules(observation.tuples, context, data_.lineage);
    RowFinder finder(relation, nullptr);
    for (std::size_t i = 0; i < rows.size; ++i) {
      std::vector<Datum> tuple;
      for (const std::vector<Datum>& column : rows.columns) tuple.push_back(column[i]);
      Add({&relation, tuple, observation.holds, FindCandidate(relation, finder, tuple)});
    }
  }
}

void LabelledModel::Add(Verdict verdict) {
  const Relation& relation = *verdict.relation;
  if (relation.is_clustering()) {
    std::ranges::sort(verdict.tuple);
    if (verdict.tuple[0] != verdict.tuple[1])
      pairs_[&relation].emplace(verdict.tuple[0], verdict.tuple[1], verdict.holds);
  }
  if (verdict.row)
    labels_.push_back(
        {{&relation, *verdict.row}, verdict.holds, RowLineage(relation, nullptr)[*verdict.row]});
  if (verdict.is_lost()) lost_.emplace(&relation, std::move(verdict.tuple));
}

std::string LabelledModel::Describe(const Label& label) {
  return fmt::format("{} is observed {}", DescribeTuple(label.tuple, nullptr, data_.dictionary),
                     label.holds);
}

std::vector<Factor> LabelledModel::ParameterFactors() const {
  std::vector<Factor> factors = factors_;
  for (Factor& factor : factors) {
    if (factor.weight.NearestOdds() != 1) continue;
    const auto tags = data_.tags.find(relations_[factor.view].name);
    if (tags != data_.tags.end() && tags->second[factor.row] != 0)
      factor.weight = TupleWeight::FromOdds(2);
  }
  return factors;
}

}  // namespace mvdb
