#pragma once

#include <map>
#include <optional>
#include <set>

#include "engine/building/ground_views.h"
#include "engine/building/grounder.h"
#include "engine/building/verdicts.h"
#include "mvdb/learn.h"

namespace mvdb {

/// That a candidate holds, or does not.
struct Label {
  TupleRef tuple;
  bool holds = true;
  /// When the tuple holds.
  Formula formula;

  Formula Demanded() const { return formula.NegatedIf(!holds); }
};

/// A model and a labels file, grounded in memory. While it lives, the thread answers to its budget.
class LabelledModel {
 public:
  LabelledModel(const std::filesystem::path& model, const std::filesystem::path& labels,
                const ScoreOptions& options, bool keeps_tapes);

  const Program& program() const { return program_; }
  const std::vector<Relation>& relations() const { return relations_; }
  GroundData& data() { return data_; }
  Texts& dictionary() { return data_.dictionary; }
  Budget& budget() { return budget_; }
  /// It also knows the factors of labels.
  GroundModel& views() { return *views_; }
  const std::vector<Factor>& factors() const { return factors_; }
  /// The same, but a view tuple whose params start it at a weight of 1 has another, so that it is
  /// compiled.
  std::vector<Factor> ParameterFactors() const;

  /// No two are the same, but two may contradict each other.
  const std::vector<Label>& labels() const { return labels_; }
  std::uint64_t not_candidates() const { return lost_.size(); }
  /// By clustering: the two records of each label, candidate or not, and whether they are together.
  using Pairs = std::map<const Relation*, std::set<std::tuple<Datum, Datum, bool>>>;
  const Pairs& pairs() const { return pairs_; }
  const std::vector<std::string>& warnings() const { return warnings_; }
  std::string Describe(const Label& label);

 private:
  class Views;

  // These two ground the model and its labels, and return the name of the labels' file.
  std::string ReadLabels(const std::filesystem::path& model, const std::filesystem::path& labels,
                         const ScoreOptions& options);
  std::string TakeVerdicts(const std::filesystem::path& model, const ScoreOptions& options);
  void Add(Verdict verdict);
  void WarnOfVerdicts();
  void Ground(const Program& program, const std::filesystem::path& path, ScoreOptions options,
              const Program& other, std::vector<Relation>& relations);
  void Observe(const Program& program, const EvalContext& context);

  Program program_;
  Budget budget_;
  BudgetScope scope_;
  GroundData data_;
  std::vector<Relation> relations_;
  std::unique_ptr<GroundViews> views_;
  std::vector<Factor> factors_;
  std::vector<Label> labels_;
  std::set<std::pair<const Relation*, std::vector<Datum>>> lost_;
  Pairs pairs_;
  std::vector<std::string> warnings_;
};

}  // namespace mvdb
