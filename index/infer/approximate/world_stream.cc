#include "index/infer/approximate/world_stream.h"

#include <algorithm>

namespace mvdb {

WorldStream::WorldStream(std::span<const Formula> formulas, Evidence& evidence, Sampler& sampler,
                         std::size_t most_words, bool is_conditioned)
    : circuit_(&cutter_.Cut(evidence.solver().lineage(), formulas)),
      words_(most_words),
      nodes_(circuit_->node_count()) {
  std::vector<VariableId> exact;
  std::vector<MixingDoubt> doubts;
  boost::unordered_flat_map<const Worlds*, std::size_t> indexes;
  for (std::uint32_t index = 0; index < circuit_->variables.size(); ++index) {
    const VariableId variable = circuit_->variables[index];
    if (!sampler.Covers(variable)) {
      drawn_.push_back(index);
      exact.push_back(variable);
      continue;
    }
    read_.push_back(index);
    Worlds& worlds = sampler.WorldsOf(variable);
    words_ = std::min(words_, worlds.words());
    const MixingDoubt own = worlds.DoubtAbout(variable);
    const auto [entry, is_new] = indexes.try_emplace(&worlds, doubts.size());
    MixingDoubt& most = is_new ? doubts.emplace_back(own) : doubts[entry->second];
    most.log_odds = std::max(most.log_odds, own.log_odds);
  }
  for (const MixingDoubt& own : doubts) doubt_ += own;
  const std::size_t length = has_chains() ? kChains * words_ : 0;
  traces_.resize(read_.size() * length);
  for (std::size_t i = 0; i < read_.size(); ++i) {
    Tick(length);
    const VariableId variable = circuit_->variables[read_[i]];
    sampler.WorldsOf(variable).Read(variable, std::span(traces_).subspan(i * length, length));
  }
  if (!exact.empty())
    drawer_.emplace(evidence.solver(), exact,
                    is_conditioned ? evidence.About(exact) : Formula::True());
}

void WorldStream::Next(std::size_t chain, std::size_t word, Random& random) {
  for (std::size_t i = 0; i < read_.size(); ++i)
    nodes_[read_[i]] = traces_[(((i * kChains) + chain) * words_) + word];
  if (drawer_) drawer_->Draw(random, drawn_, nodes_);
  Evaluate(*circuit_, nodes_);
}

}  // namespace mvdb
