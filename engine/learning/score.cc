#include <fmt/format.h>

#include <cmath>

#include "base/text/text.h"
#include "engine/learning/labelled_model.h"
#include "index/compile/compiler.h"
#include "index/infer/inference.h"
#include "index/kinds/open_partition.h"
#include "index/learn/label_likelihood.h"
#include "mvdb/learn.h"
#include "query/clusters/blocks.h"

namespace mvdb {
namespace {

constexpr std::size_t kBins = 10;
/// What a label of probability 0 counts as, so that one of them does not make the mean infinite.
constexpr double kLeastProbability = 1e-15;

/// An index that is never stored.
class MemoryRecords final : public RecordSource {
 public:
  void Put(const RecordKey& key, std::string_view bytes) {
    records_[key.Packed()] = MakeVerifiedRecord(key, bytes);
  }
  std::shared_ptr<const Record> Fetch(const RecordKey& key) const override {
    return records_.at(key.Packed());
  }

 private:
  std::map<std::uint64_t, std::shared_ptr<const Record>> records_;
};

World BestWorldOf(Inference& inference, LabelledModel& model) {
  World world(model.views().variable_count());
  for (std::uint32_t i = 0; i < world.size(); ++i) {
    const auto [present, absent] = model.views().Prior(VariableId{i});
    world[i] = absent < present;
  }
  IndexReader& index = inference.index();
  for (std::uint32_t id = 0; id < index.directory().partitions; ++id) {
    if (index.IsExact(PartitionId{id}))
      OpenPartition(index, PartitionId{id}, model.budget())->TakeBest(world);
  }
  if (Estimator* estimator = inference.estimator()) {
    for (ChainSet* chains : estimator->AllChains()) chains->TakeBest(world);
  }
  return world;
}

ClusterFigures ClusterFiguresOf(const World& world, LabelledModel& model) {
  double hits = 0;
  double predicted = 0;
  double true_ones = 0;
  for (const auto& [clustering, pairs] : model.pairs()) {
    const auto holds = [&](Formula pair) {
      return (pair.is_constant() || world[pair.index()]) != pair.negated();
    };
    std::map<Datum, Datum> firsts;
    for (const auto [record, first] :
         ClustersOf(*clustering, model.relations()[BlocksOf(*clustering, model.relations())],
                    nullptr, model.dictionary(), holds))
      firsts[record] = first;
    for (const auto& [a, b, is_true] : pairs) {
      const bool is_together = firsts.contains(a) && firsts.contains(b) && firsts[a] == firsts[b];
      hits += is_together && is_true ? 1 : 0;
      predicted += is_together ? 1 : 0;
      true_ones += is_true ? 1 : 0;
    }
  }
  return hits == 0 ? ClusterFigures()
                   : ClusterFigures{hits / predicted, hits / true_ones,
                                    2 * hits / (predicted + true_ones)};
}

/// The probability of what each label says. Only the partitions that labels touch are compiled,
/// unless `clusters` are wanted, whose paths may lead anywhere.
std::vector<Estimate> ProbabilitiesOf(LabelledModel& model, std::vector<Factor> factors,
                                      const Settings& settings,
                                      ClusterFigures* clusters = nullptr) {
  std::vector<Formula> demands;
  for (const Label& label : model.labels()) demands.push_back(label.Demanded());
  std::vector<Formula> touched;
  for (const VariableId variable : Support(model.data().lineage, demands))
    touched.push_back(Formula::Variable(variable));
  if (clusters == nullptr)
    factors = LabelledPartitions(model.views(), std::move(factors), touched).items;
  std::erase_if(factors, [](const Factor& factor) { return factor.view == kLabelView; });

  MemoryRecords records;
  const IndexDirectory index =
      CompileIndex(model.views(), std::move(factors), settings, model.budget(),
                   std::bind_front(&MemoryRecords::Put, &records));
  Pager pager(records, model.budget());
  Lineage lineage(static_cast<const GateSource&>(model.data().lineage));
  Inference inference(
      index, pager, model.views(), lineage, model.budget(),
      {.sampling = {.tolerance = settings.tolerance}, .approximate = settings.approximate});
  Together shared = inference.InTurn(demands);
  std::vector<Estimate> estimates;
  for (const Formula demand : demands) {
    const std::optional<Estimate> known = shared.Next(estimates.size());
    estimates.push_back(known ? *known : inference.Probability(demand));
  }
  if (clusters != nullptr) *clusters = ClusterFiguresOf(BestWorldOf(inference, model), model);
  return estimates;
}

Figures FiguresOf(const LabelledModel& model, std::span<const Estimate> estimates) {
  Figures figures{.calibration = std::vector<CalibrationBin>(kBins)};
  const auto count = static_cast<double>(estimates.size());
  double hits = 0;
  double predicted = 0;
  auto true_ones = static_cast<double>(model.not_candidates());
  for (std::size_t i = 0; i < estimates.size(); ++i) {
    const bool holds = model.labels()[i].holds;
    const double of_label = estimates[i].probability;
    // Rounding keeps a probability that was written as 0.5 or 0.3 on its side of a threshold.
    const double probability = std::round((holds ? of_label : 1 - of_label) * 1e13) / 1e13;
    figures.log_loss -= std::log(of_label > 0 ? of_label : kLeastProbability) / count;
    figures.brier += (1 - of_label) * (1 - of_label) / count;
    true_ones += holds ? 1 : 0;
    predicted += probability > 0.5 ? 1 : 0;
    hits += holds && probability > 0.5 ? 1 : 0;
    CalibrationBin& bin =
        figures.calibration[std::min(kBins - 1, static_cast<std::size_t>(probability * kBins))];
    bin = {bin.count + 1, bin.probability.value_or(0) + probability,
           bin.rate.value_or(0) + (holds ? 1 : 0)};
  }
  for (CalibrationBin& bin : figures.calibration) {
    const auto own = static_cast<double>(bin.count);
    if (bin.probability && bin.rate) bin = {bin.count, *bin.probability / own, *bin.rate / own};
  }
  if (hits == 0) return figures;
  figures.precision = hits / predicted;
  figures.recall = hits / true_ones;
  figures.f1 = 2 * hits / (predicted + true_ones);
  return figures;
}

}  // namespace

Score score(const std::filesystem::path& model, const std::filesystem::path& labels,
            const ScoreOptions& options) {
  LabelledModel labelled(model, labels, options, false);
  std::vector<Factor> choices;
  std::ranges::copy_if(labelled.factors(), std::back_inserter(choices), &Factor::is_choice);
  std::optional<ClusterFigures> clusters;
  const std::vector<Estimate> with =
      ProbabilitiesOf(labelled, labelled.factors(), options.settings,
                      labelled.pairs().empty() ? nullptr : &clusters.emplace());
  const std::vector<Estimate> without =
      ProbabilitiesOf(labelled, std::move(choices), options.settings);
  const auto is_exact = [](const Estimate& estimate) { return !estimate.interval; };
  Score result{FiguresOf(labelled, with),
               FiguresOf(labelled, without),
               with.size(),
               labelled.not_candidates(),
               std::ranges::all_of(with, is_exact) && std::ranges::all_of(without, is_exact),
               labelled.warnings(),
               clusters};
  if (!result.exact)
    result.warnings.emplace_back("some probabilities are estimates, and so are these figures");
  if (const auto impossible = std::ranges::count(with, 0, &Estimate::probability); impossible > 0)
    result.warnings.push_back(fmt::format("the log loss counts {} of probability 0 as {}",
                                          Counted(static_cast<std::uint64_t>(impossible), "label"),
                                          kLeastProbability));
  return result;
}

}  // namespace mvdb
