#pragma once

#include <map>
#include <vector>

#include "query/program/program.h"
#include "storage/texts/texts.h"

namespace mvdb {

/// The values of a model's params, as its text gives them.
class ParamValues {
 public:
  ParamValues(const Program& program, Texts& texts) {
    for (const Param& param : program.params) {
      Values& values = params_.emplace_back(Values{param.settings[0].value});
      for (const Param::Setting& setting : std::span(param.settings).subspan(1)) {
        std::vector<Datum> key;
        for (const Value& part : setting.key) key.push_back(ToDatum(part, texts));
        values.by_key[key] = setting.value;
      }
    }
  }

  double ValueOf(std::uint32_t param, const std::vector<Datum>& key) const {
    const auto found = params_[param].by_key.find(key);
    return found == params_[param].by_key.end() ? params_[param].otherwise : found->second;
  }

 private:
  struct Values {
    double otherwise = 0;
    std::map<std::vector<Datum>, double> by_key;
  };

  std::vector<Values> params_;
};

}  // namespace mvdb
