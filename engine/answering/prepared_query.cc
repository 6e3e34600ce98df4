#include "engine/answering/prepared_query.h"

#include <utility>

#include "base/text/unicode.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "query/sql/check_sql.h"
#include "query/typing/parameters.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

constexpr std::size_t kMostRemembered = 256;
constexpr std::size_t kLongestRemembered = 4096;

std::string KeyOf(const Request& request, bool will_run) {
  std::string key = std::to_string(request.query.size()) + (will_run ? ' ' : '?');
  key.reserve(request.query.size() + 64);
  key += request.query;
  for (const auto& [name, value] : request.params) {
    key += std::to_string(name.size());
    key += static_cast<char>('a' + value.index());
    key += static_cast<char>(SpelledTypeOf(value).value_or(Type::kText));
    key += name;
  }
  for (const auto& [name, type] : request.param_types) {
    key += std::to_string(name.size());
    key += static_cast<char>('A' + static_cast<int>(type));
    key += name;
  }
  return key;
}

}  // namespace

const DefinedRelation& AnswerOf(const Program& program) {
  if (program.answer) return program.relations[*program.answer];
  throw program.source.ErrorAt(0, ErrorCode::kSyntax, "a query needs a rule, such as Q(x) :- R(x)");
}

Heading HeadingOf(const Program& program, const Snapshot& snapshot) {
  Heading heading{.generation = snapshot.generation().number(), .version = snapshot.version()};
  if (const std::optional<Listing>& listing = program.listing) {
    heading.columns = listing->names;
    heading.certain = listing->is_certain;
    heading.ordered = listing->is_ordered();
    for (const Expr& column : listing->columns) heading.types.push_back(column.type);
    return heading;
  }
  for (const Column& column : AnswerOf(program).schema.columns) {
    heading.columns.push_back(column.name);
    heading.types.push_back(column.type);
  }
  return heading;
}

std::pair<std::uint64_t, std::uint64_t> SizeClassOf(const Snapshot& snapshot) {
  std::uint64_t sum = 0;
  for (const auto* list : {&snapshot.manifest().relations, &snapshot.manifest().sources}) {
    for (const Relation& relation : *list) sum += std::bit_width(relation.rows);
  }
  return {snapshot.generation().identity(), sum};
}

struct QueryPreparer::Plans {
  explicit Plans(std::pair<std::uint64_t, std::uint64_t> sizes) : size_class(std::move(sizes)) {}

  std::pair<std::uint64_t, std::uint64_t> size_class;
  std::mutex mutex;
  boost::unordered_flat_map<std::string, std::shared_ptr<const PreparedQuery>,
                            std::hash<std::string>>
      queries;
};

QueryPreparer::QueryPreparer(std::shared_ptr<const Snapshot> snapshot, const Settings& settings,
                             std::shared_ptr<Plans> earlier)
    : snapshot_(std::move(snapshot)),
      settings_(&settings),
      catalog_(snapshot_->Catalog()),
      plans_(std::move(earlier)) {
  if (const auto sizes = SizeClassOf(*snapshot_); !plans_ || plans_->size_class != sizes)
    plans_ = std::make_shared<Plans>(sizes);
}

std::shared_ptr<const PreparedQuery> QueryPreparer::Prepare(const Request& request,
                                                            bool will_run) const {
  std::string key = KeyOf(request, will_run);
  if (!request.untyped_params.empty() || key.size() > kLongestRemembered)
    return PrepareAnew(request, will_run);
  auto& queries = plans_->queries;
  {
    const std::lock_guard lock(plans_->mutex);
    if (const auto found = queries.find(key);
        found != queries.end() &&
        found->second->version.value_or(snapshot_->version()) == snapshot_->version())
      return found->second;
  }
  std::shared_ptr<const PreparedQuery> prepared = PrepareAnew(request, will_run);
  if (!prepared->program.is_reusable) return prepared;
  const std::lock_guard lock(plans_->mutex);
  if (queries.size() >= kMostRemembered) queries.clear();
  queries.insert_or_assign(std::move(key), prepared);
  return prepared;
}

bool QueryPreparer::HasKey(const Relation& relation, std::span<const std::uint32_t> columns) const {
  const std::pair candidate(&relation, std::vector(columns.begin(), columns.end()));
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = keys_.find(candidate); found != keys_.end()) return found->second;
  }
  Budget unlimited({}, nullptr);
  Pager pager(*snapshot_, unlimited);
  const bool is_key = IsKey(relation, columns, &pager);
  const std::lock_guard lock(mutex_);
  if (keys_.size() >= kMostRemembered) keys_.clear();
  return keys_[candidate] = is_key;
}

Program QueryPreparer::Check(const Request& request, bool will_run) const {
  SourceText source = DecodeSource("query", request.query);
  const std::vector<Relation>& model = snapshot_->manifest().relations;
  const Parameters parameters{&request.params, &request.untyped_params, &request.param_types,
                              request.session, !will_run};
  if (!IsSql(source.text)) return CheckQuery(std::move(source), model, parameters, *settings_);
  // A carriage return may be part of a literal text.
  if (request.query.find('\r') != std::string::npos && IsValidUtf8(request.query) &&
      IsSql(request.query))
    source.text = request.query;
  std::call_once(has_sources_, [&] {
    for (const Relation* relation : catalog_) with_sources_.push_back(*relation);
  });
  return CheckSql(std::move(source), with_sources_, model.size(), parameters, *settings_);
}

std::shared_ptr<const PreparedQuery> QueryPreparer::PrepareAnew(const Request& request,
                                                                bool will_run) const {
  auto prepared = std::make_shared<PreparedQuery>();
  const Program& program = prepared->program = Check(request, will_run);
  if (!will_run) return prepared;
  prepared->warnings =
      WarningsOf(program, snapshot_->manifest().relations,
                 [&](const Relation& relation, std::span<const std::uint32_t> columns) {
                   prepared->version = snapshot_->version();
                   return HasKey(relation, columns);
                 });
  if (program.relations.size() == 1 && program.relations[0].rules.size() == 1 &&
      !program.strata[0].is_recursive) {
    prepared->plan = PlanRule(program.relations[0].rules[0], catalog_);
  }
  return prepared;
}

}  // namespace mvdb
