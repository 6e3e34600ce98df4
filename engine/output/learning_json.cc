#include "engine/output/learning_json.h"

namespace mvdb {
namespace {

void WriteFigures(const Figures& figures, JsonWriter& json) {
  json.Member("log_loss", figures.log_loss);
  json.Member("brier", figures.brier);
  json.Member("precision", figures.precision);
  json.Member("recall", figures.recall);
  json.Member("f1", figures.f1);
  json.Key("calibration").Array([&] {
    for (const CalibrationBin& bin : figures.calibration) {
      json.Object([&] {
        json.Member("count", bin.count);
        json.Member("probability", bin.probability);
        json.Member("rate", bin.rate);
      });
    }
  });
}

}  // namespace

void WriteFitMembers(const Fit& fit, JsonWriter& json) {
  json.Key("params").Object([&] {
    for (const FittedParam& param : fit.params) {
      json.Key(param.name).Object([&] {
        json.Member("value", param.value);
        json.Member("standard_error", param.standard_error);
        json.Member("start", param.start);
      });
    }
  });
  json.Member("log_likelihood", fit.log_likelihood);
  if (fit.brier) json.Member("brier", fit.brier);
  json.Member("iterations", fit.iterations);
  json.Member("converged", fit.converged);
  json.Member("exact", fit.exact);
  json.Member("observed", fit.observed);
  json.Member("not_candidates", fit.not_candidates);
  json.Member("conflicts", fit.conflicts);
  json.Member("warnings", fit.warnings);
}

void WriteScoreMembers(const Score& score, JsonWriter& json) {
  json.Member("observed", score.observed);
  json.Member("not_candidates", score.not_candidates);
  WriteFigures(score, json);
  json.Key("without_views").Object([&] { WriteFigures(score.without_views, json); });
  if (score.clusters) {
    json.Key("clusters").Object([&] {
      json.Member("precision", score.clusters->precision);
      json.Member("recall", score.clusters->recall);
      json.Member("f1", score.clusters->f1);
    });
  }
  json.Member("exact", score.exact);
  json.Member("warnings", score.warnings);
}

}  // namespace mvdb
