#include "mvdb/learn.h"

#include <fmt/ranges.h>

#include "base/file.h"
#include "base/text/text.h"
#include "config/setting_table.h"
#include "engine/learning/fitted_text.h"
#include "engine/learning/maximiser.h"
#include "engine/learning/standard_errors.h"
#include "index/learn/label_conflicts.h"

namespace mvdb {
namespace {

constexpr std::size_t kMostNamed = 8;
constexpr double kDefaultPenalty = 0.001;

class Learner {
 public:
  Learner(const std::filesystem::path& model, const std::filesystem::path& labels,
          const LearnOptions& options)
      : options_(&options),
        model_(model, labels, options, true),
        fit_{.not_candidates = model_.not_candidates(), .warnings = model_.warnings()} {}

  Fit Learn() {
    Compile();
    const bool is_automatic = options_->l2 == LearnOptions::kAutomatic;
    objective_->set_penalty(is_automatic ? kDefaultPenalty : 0);
    const Maximum maximum =
        Maximise(*objective_, is_automatic ? 0 : options_->l2,
                 static_cast<double>(options_->settings.sampling_time_ms) / 10'000);
    objective_->set_penalty(0);
    std::vector<double> gradient(maximum.values.size());
    fit_.exact = objective_->is_exact();
    if (objective_->is_by_marginals()) {
      fit_.brier =
          -objective_->Evaluate(maximum.values, gradient) / static_cast<double>(fit_.observed);
    } else if (fit_.exact) {
      fit_.log_likelihood = std::min(0.0, objective_->Evaluate(maximum.values, gradient));
    }
    fit_.iterations = maximum.iterations;
    fit_.converged = maximum.converged;
    ListParams(maximum.values);
    if (!fit_.exact) fit_.warnings.push_back("the fit is not exact: " + WhyNotExact());
    if (!fit_.converged) {
      fit_.warnings.emplace_back(
          fit_.brier
              ? "the fit has not converged; learning again from the fitted model goes on with it"
          : !objective_->is_sampled()
              ? "the fit has not converged; if a weight has met its bound of 0, or a "
                "probability 1, write it with exp so that it has none"
              : "the fit has not converged; more sampling_time_ms may help");
    }
    return std::move(fit_);
  }

 private:
  std::string WhyNotExact() const {
    if (fit_.brier) return "the marginals of large blocks are sampled";
    return objective_->is_sampled()
               ? "its gradients come from sampled partitions, and its standard errors leave that "
                 "noise out"
               : "its gradients come from belief propagation on a large matching";
  }

  /// That is the better objective for a clustering, if the labels are on its tuples and its params
  /// are few enough for a search without derivatives.
  bool IsByMarginals(const Lists<Factor>& labelled) {
    constexpr std::size_t kMostParams = 12;
    const bool can_be = std::ranges::none_of(model_.labels(), [](const Label& label) {
      return label.formula.is_gate() && !label.formula.is_constant();
    });
    if (options_->objective == LearnOptions::Objective::kMarginals && !can_be)
      throw Error(ErrorCode::kUsage,
                  "only labels on uncertain tuples can be fitted by their marginals, and some are "
                  "on derived ones");
    if (options_->objective != LearnOptions::Objective::kAutomatic)
      return options_->objective == LearnOptions::Objective::kMarginals;
    return can_be && model_.data().tapes->numbers().size() <= kMostParams &&
           HasClustering(labelled.items);
  }

  /// Conflicts are looked for only once compiling has met one.
  void Compile() {
    std::vector<Formula> demands;
    LabelConflicts conflicts;
    for (const Label& label : model_.labels()) {
      if (demands.emplace_back(label.Demanded()) != Formula::False()) continue;
      demands.back() = Formula::True();
      conflicts.labels.push_back(static_cast<Row>(demands.size() - 1));
      if (conflicts.examples.empty())
        conflicts.examples.push_back({{Formula::False(), kLabelView, conflicts.labels.back()}});
    }
    const Lists<Factor> labelled =
        LabelledPartitions(model_.views(), model_.ParameterFactors(), demands);
    const bool by_marginals = IsByMarginals(labelled);
    try {
      // Marginals take labels that clash, so those are always looked for.
      if (!by_marginals)
        objective_ = std::make_unique<Objective>(model_, labelled, options_->settings);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kNoPossibleWorld) throw;
    }
    if (!objective_ || !conflicts.labels.empty()) {
      const LabelConflicts more =
          FindConflicts(model_.views(), labelled, ThreadCount(options_->settings));
      std::ranges::copy(more.labels, std::back_inserter(conflicts.labels));
      std::ranges::copy(more.examples, std::back_inserter(conflicts.examples));
      Report(conflicts);
      for (const Row label : conflicts.labels) demands[label] = Formula::True();
      objective_ = std::make_unique<Objective>(
          model_, LabelledPartitions(model_.views(), model_.ParameterFactors(), demands),
          options_->settings, by_marginals);
    }
    fit_.conflicts = conflicts.labels.size();
    fit_.observed = model_.labels().size() - fit_.conflicts;
    if (fit_.observed == 0)
      throw Error(ErrorCode::kData, "every label is in conflict, so none is left to learn from");
  }

  void Report(const LabelConflicts& conflicts) {
    if (conflicts.labels.empty()) return;
    std::string examples;
    for (const std::vector<Factor>& clash : conflicts.examples) {
      std::vector<std::string> parts;
      for (const Factor& factor : std::span(clash).first(std::min(clash.size(), kMostNamed)))
        parts.push_back(model_.views().DescribeConstraint(factor));
      if (clash.size() == 1) parts.emplace_back("its weight or its rules rule that out");
      examples += fmt::format("\n  {}{}", fmt::join(parts, "; "),
                              clash.size() > kMostNamed ? "; and more" : "");
    }
    const std::string count = Counted(conflicts.labels.size(), "label");
    if (!options_->drop_conflicts)
      throw Error(
          ErrorCode::kNoPossibleWorld,
          fmt::format(
              "no possible world meets {}, which --drop-conflicts leaves out. For example:{}",
              count, examples));
    fit_.warnings.push_back(
        fmt::format("left out {} that no world meets. For example:{}", count, examples));
  }

  void ListParams(std::span<const double> values) {
    const std::vector<Param>& params = model_.program().params;
    const std::vector<Certainty> certainties =
        fit_.brier ? std::vector<Certainty>(values.size()) : FindCertainties(*objective_, values);
    if (certainties.size() < values.size())
      fit_.warnings.emplace_back(
          "there are too many params to find their standard errors, or whether the labels "
          "determine them");
    FittedValues fitted(params.size());
    std::map<std::pair<std::size_t, std::vector<Value>>, std::pair<FittedParam, Certainty::Flaw>>
        all;
    for (std::size_t i = 0; i < params.size(); ++i) {
      for (const Param::Setting& setting : params[i].settings) {
        if (setting.key.size() == params[i].key_types.size())
          all[{i, setting.key}] = {{{}, setting.value, setting.value},
                                   Certainty::Flaw::kUndetermined};
      }
    }
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Objective::Unknown& unknown = objective_->unknowns()[i];
      const Certainty certainty = i < certainties.size() ? certainties[i] : Certainty();
      all[{unknown.param, unknown.key}] = {{{}, unknown.start, values[i], certainty.standard_error},
                                           certainty.flaw};
      fitted[unknown.param][unknown.key] = values[i];
    }
    std::map<Certainty::Flaw, std::vector<std::string>> flawed;
    for (std::size_t i = 0; i < params.size(); ++i) {
      if (fitted[i].empty() && !params[i].key_types.empty() && params[i].settings.size() == 1)
        flawed[Certainty::Flaw::kUndetermined].push_back(params[i].name);
    }
    for (auto& [name, entry] : all) {
      entry.first.name = name.second.empty() ? params[name.first].name
                                             : ToLiteral(params[name.first].name, name.second);
      flawed[entry.second].push_back(fit_.params.emplace_back(entry.first).name);
    }
    Warn(flawed[Certainty::Flaw::kUndetermined],
         "no label bears on it, or other params can make up for it");
    Warn(flawed[Certainty::Flaw::kUnbounded],
         "the likelihood is all but flat, or rises without end or up to the edge of the valid "
         "weights, so the value is that of the "
         "penalty or of where the search stopped");
    fit_.model = FittedText(model_.program(), std::move(fitted));
  }

  void Warn(std::span<const std::string> names, std::string_view why) {
    if (names.empty()) return;
    fit_.warnings.push_back(fmt::format(
        "the labels do not determine {}{}: {}",
        fmt::join(names.first(std::min(names.size(), kMostNamed)), ", "),
        names.size() > kMostNamed ? fmt::format(" and {} more", names.size() - kMostNamed) : "",
        why));
  }

  const LearnOptions* options_;
  LabelledModel model_;
  std::unique_ptr<Objective> objective_;
  Fit fit_;
};

}  // namespace

Fit learn(const std::filesystem::path& model, const std::filesystem::path& labels,
          const LearnOptions& options) {
  if (options.l2 != LearnOptions::kAutomatic && !(options.l2 >= 0 && options.l2 < kInfinity))
    throw Error(ErrorCode::kUsage, "l2 is a finite number from 0 up");
  LearnOptions own = options;
  const std::string& text =
      own.model_text ? *own.model_text
                     : own.model_text.emplace(File::Open(model, ErrorCode::kUsage).ReadAll());
  Fit fit = Learner(model, labels, own).Learn();
  fit.model = InStyleOf(text, fit.model);
  return fit;
}

}  // namespace mvdb
