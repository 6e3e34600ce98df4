#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <random>

#include "engine/learning/labelled_model.h"
#include "engine/learning/objective.h"
#include "tests/engine/random/random_program.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

using ProgramWorlds = std::vector<RandomProgram::World>;
using Labels = std::map<std::pair<std::string, RandomProgram::Tuple>, bool>;

bool Holds(const RandomProgram::World& world, const Labels::key_type& tuple) {
  const auto rows = world.facts.find(tuple.first);
  return rows != world.facts.end() && rows->second.contains(tuple.second);
}

/// A few uncertain tuples of any relation but a view, as one world has them. The others are hidden.
Labels DrawLabels(const ProgramWorlds& worlds, std::mt19937& random) {
  const RandomProgram::World& truth = worlds[random() % worlds.size()];
  Labels labels;
  for (const RandomProgram::World* world : {&truth, &worlds[random() % worlds.size()]}) {
    for (const auto& rows : world->facts) {
      const std::string& relation = rows.first;
      for (const RandomProgram::Tuple& tuple : rows.second) {
        const auto lacks = [&](const RandomProgram::World& other) {
          return !Holds(other, {relation, tuple});
        };
        if (relation[0] != 'V' && random() % 4 == 0 && std::ranges::any_of(worlds, lacks))
          labels[{relation, tuple}] = Holds(truth, {relation, tuple});
      }
    }
  }
  return labels;
}

double LogLikelihood(const RandomProgram& program, const std::vector<double>& params,
                     const Labels& labels) {
  double sum = 0;
  for (const RandomProgram::World& world : program.Worlds(params).value_or(ProgramWorlds())) {
    const auto agrees = [&](const auto& label) {
      return Holds(world, label.first) == label.second;
    };
    if (std::ranges::all_of(labels, agrees)) sum += world.weight;
  }
  return std::log(sum);
}

class Gradients : public testing::TestWithParam<const char*> {};

TEST_P(Gradients, AgreeWithFiniteDifferencesOfAnEnumeration) {
  constexpr double kStep = 1e-5;
  int slopes = 0;
  for (unsigned seed = 0; seed < 120; ++seed) {
    const RandomProgram program(seed, true);
    std::mt19937 random(seed);
    std::vector<double> params(RandomProgram::kParams);
    const ProgramWorlds worlds = program.Worlds(params).value_or(ProgramWorlds());
    const Labels labels = worlds.empty() ? Labels() : DrawLabels(worlds, random);
    if (labels.empty()) continue;
    ScoreOptions options{{.model_text = program.Text(params)}, ""};
    std::string text;
    for (const auto& [tuple, holds] : labels)
      text += fmt::format("observe {}{}({}).\n", holds ? "" : "not ", tuple.first,
                          fmt::join(tuple.second, ", "));
    options.labels_text = text;
    options.settings.partition_form = GetParam();
    SCOPED_TRACE(program.Text(params) + text);
    LabelledModel model("model", "labels", options, true);
    std::vector<Formula> demands;
    for (const Label& label : model.labels()) demands.push_back(label.Demanded());
    Objective objective(model, LabelledPartitions(model.views(), model.ParameterFactors(), demands),
                        options.settings);

    // The weights are not those that were compiled.
    for (double& param : params) param = std::uniform_real_distribution(-1.5, 1.5)(random);
    std::vector<std::size_t> keys;
    std::vector<double> values;
    for (const Objective::Unknown& unknown : objective.unknowns())
      values.push_back(params[keys.emplace_back(std::get<std::int64_t>(unknown.key[0]))]);
    std::vector<double> found(values.size());
    ASSERT_NEAR(objective.Evaluate(values, found), LogLikelihood(program, params, labels), 1e-9);
    std::vector<double> gradient(params.size());
    for (std::size_t i = 0; i < keys.size(); ++i) gradient[keys[i]] = found[i];
    for (std::size_t i = 0; i < params.size(); ++i) {
      const auto at = [&](double step) {
        std::vector<double> near = params;
        near[i] += step;
        return LogLikelihood(program, near, labels);
      };
      ASSERT_NEAR(gradient[i], (at(kStep) - at(-kStep)) / (2 * kStep), 1e-7) << i;
      slopes += std::abs(gradient[i]) > 1e-3 ? 1 : 0;
    }
  }
  EXPECT_GT(slopes, 100);
}

INSTANTIATE_TEST_SUITE_P(EachForm, Gradients, testing::Values("obdd", "tree"),
                         [](const auto& form) { return form.param; });

}  // namespace

}  // namespace mvdb::test
