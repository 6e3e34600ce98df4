#include "engine/answering/prepared_query.h"

#include <utility>

#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "query/sql/check_sql.h"
#include "query/typing/parameters.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

constexpr std::size_t kMostRemembered = 256;
constexpr std::size_t kLongestRemembered = 4096;

std::string KeyOf(const Request& request) {
  std::string key = std::to_string(request.query.size()) + ' ';
  key.reserve(request.query.size() + 64);
  key += request.query;
  for (const auto& [name, value] : request.params) {
    key += std::to_string(name.size());
    key += static_cast<char>('a' + value.index());
    key += static_cast<char>(SpelledTypeOf(value).value_or(Type::kText));
    key += name;
  }
  return key;
}

}  // namespace

QueryPreparer::QueryPreparer(const Generation& generation, const Settings& settings)
    : generation_(&generation), settings_(&settings) {
  for (const Relation& relation : generation.manifest().relations) catalog_.push_back(&relation);
  for (const Relation& source : generation.manifest().sources) catalog_.push_back(&source);
}

std::shared_ptr<const PreparedQuery> QueryPreparer::Prepare(const Request& request) const {
  std::string key = KeyOf(request);
  if (!request.untyped_params.empty() || key.size() > kLongestRemembered)
    return PrepareAnew(request);
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = prepared_.find(key); found != prepared_.end()) return found->second;
  }
  std::shared_ptr<const PreparedQuery> prepared = PrepareAnew(request);
  const std::lock_guard lock(mutex_);
  if (prepared_.size() >= kMostRemembered) prepared_.clear();
  prepared_.emplace(std::move(key), prepared);
  return prepared;
}

bool QueryPreparer::HasKey(const Relation& relation, std::span<const std::uint32_t> columns) const {
  const std::pair candidate(&relation, std::vector(columns.begin(), columns.end()));
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = keys_.find(candidate); found != keys_.end()) return found->second;
  }
  Budget unlimited({}, nullptr);
  Pager pager(*generation_, unlimited);
  const bool is_key = IsKey(relation, columns, &pager);
  const std::lock_guard lock(mutex_);
  if (keys_.size() >= kMostRemembered) keys_.clear();
  return keys_[candidate] = is_key;
}

Program QueryPreparer::Check(const Request& request) const {
  SourceText source = DecodeSource("query", request.query);
  const std::vector<Relation>& model = generation_->manifest().relations;
  const Parameters parameters{&request.params, &request.untyped_params};
  if (!IsSql(source.text)) return CheckQuery(std::move(source), model, parameters, *settings_);
  std::call_once(has_sources_, [&] {
    for (const Relation* relation : catalog_) with_sources_.push_back(*relation);
  });
  return CheckSql(std::move(source), with_sources_, model.size(), parameters, *settings_);
}

std::shared_ptr<const PreparedQuery> QueryPreparer::PrepareAnew(const Request& request) const {
  auto prepared = std::make_shared<PreparedQuery>();
  const Program& program = prepared->program = Check(request);
  prepared->catalog = std::span(catalog_).first(program.first_relation);
  prepared->warnings =
      WarningsOf(program, generation_->manifest().relations,
                 [&](const Relation& relation, std::span<const std::uint32_t> columns) {
                   return HasKey(relation, columns);
                 });
  if (program.relations.size() == 1 && program.relations[0].rules.size() == 1 &&
      !program.strata[0].is_recursive) {
    prepared->plan = PlanRule(program.relations[0].rules[0], catalog_);
  }
  return prepared;
}

}  // namespace mvdb
