#include <pybind11/stl.h>
#include <unistd.h>

#include <memory>

#include "base/file.h"
#include "config/budgets.h"
#include "engine/inspecting/shard_plan.h"
#include "engine/output/learning_json.h"
#include "engine/output/render.h"
#include "engine/requests/request_json.h"
#include "mvdb/mvdb.h"
#include "python/native/answer_stream.h"
#include "python/native/arrow.h"
#include "python/native/calls.h"
#include "python/native/changes.h"
#include "python/native/options.h"
#include "python/native/replies.h"
#include "query/sql/check_sql.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

using namespace py::literals;

/// A database that takes the bodies of the HTTP routes. What is not a table comes back as their
/// JSON.
class OpenDatabase {
 public:
  OpenDatabase(const std::string& path, const py::dict& settings)
      : settings_(SettingsOf(settings)), database_([&] {
          const WithoutGil released;
          return std::make_unique<Database>(
              path, settings_, settings_.writable ? OpenMode::kWritable : OpenMode::kReadOnly,
              released.cancellation());
        }()) {}

  py::dict Query(std::string_view body) const {
    Budget budget = QueryBudget(settings_, nullptr);
    AnswerColumns sink(budget);
    return sink.Reply(Run(ParseQueryRequest(body, settings_), [&](const Request& request) {
      const Summary summary = database_->Stream(request, sink);
      sink.Rank();
      return summary;
    }));
  }

  std::string Explain(std::string_view body) const {
    std::string json;
    RenderExplanations(
        Run(ParseExplainRequest(body, settings_),
            [&](const ExplainRequest& request) { return database_->Explain(request); }),
        json);
    return json;
  }

  std::string Review(std::string_view body) const {
    std::string json;
    RenderResult(Run(ParseReviewRequest(body, settings_),
                     [&](const ReviewRequest& request) { return database_->Review(request); }),
                 json);
    return json;
  }

  py::dict Worlds(std::string_view body, bool is_sample) const {
    WorldColumns sink;
    return sink.Reply(
        Run(ParseWorldRequest(body, is_sample, settings_), [&](const WorldRequest& request) {
          return is_sample ? database_->Sample(request, sink) : database_->Map(request, sink);
        }));
  }

  std::unique_ptr<AnswerStream> Stream(std::string_view body) const {
    return std::make_unique<AnswerStream>(*database_, ParseQueryRequest(body, settings_));
  }

  std::string Describe(bool is_status) const {
    const WithoutGil released;
    std::string json;
    is_status
        ? RenderObject(
              json, [&](JsonWriter& writer) { WriteStatusMembers(database_->GetStatus(), writer); })
        : RenderSchema(database_->GetSchema(), json);
    return json;
  }

  std::uint64_t Reload() {
    const WithoutGil released;
    return database_->Reload(released.cancellation());
  }

  std::string Apply(std::string_view body, const py::dict& deletes, const py::dict& inserts) {
    return ApplyBody(*database_, settings_, body, deletes, inserts);
  }

  std::unique_ptr<Transaction> Begin() const {
    const WithoutGil released;
    return std::make_unique<Transaction>(database_->Begin(released.cancellation()));
  }

  void Fold() {
    const WithoutGil released;
    database_->Fold(released.cancellation());
  }

  const Settings& settings() const { return settings_; }

  template <typename AnyRequest, typename Work>
  static std::invoke_result_t<Work, AnyRequest> Run(AnyRequest request, Work work) {
    const WithoutGil released;
    request.cancellation = released.cancellation();
    return work(request);
  }

 private:
  Settings settings_;
  ThreadOwner<Database> database_;
};

py::dict ReplyOf(const Result& result) {
  Budget unlimited({}, nullptr);
  AnswerColumns columns(unlimited);
  columns.Begin(result);
  for (const Answer& answer : result.answers) columns.Add(answer);
  return columns.Reply(result);
}

struct Stream {
  Stream(py::object own, std::string_view body)
      : reader(std::move(own)), answers(reader.cast<const OpenDatabase&>().Stream(body)) {}

  py::dict Take() const {
    py::dict reply = ReplyOf([&] {
      const ReleasedGil released;
      return answers->Take();
    }());
    reply["finished"] = answers->is_finished();
    return reply;
  }

  py::object reader;
  ThreadOwner<AnswerStream> answers;
};

struct OpenChanges {
  explicit OpenChanges(py::object own)
      : reader(std::move(own)),
        settings(&reader.cast<const OpenDatabase&>().settings()),
        transaction(reader.cast<const OpenDatabase&>().Begin()) {}

  std::string Apply(std::string_view body, const py::dict& deletes, const py::dict& inserts) const {
    return ApplyBody(*transaction, *settings, body, deletes, inserts);
  }

  py::dict Query(std::string_view body) const {
    return ReplyOf(
        OpenDatabase::Run(ParseQueryRequest(body, *settings),
                          [&](const Request& request) { return transaction->Query(request); }));
  }

  std::string Commit() const {
    const WithoutGil released;
    return JsonOfReport(transaction->Commit(released.cancellation()));
  }

  py::object reader;
  const Settings* settings;
  ThreadOwner<Transaction> transaction;
};

/// What every call that grounds a model takes.
struct Job {
  Job(std::string path, std::optional<std::string> text, const std::string& data,
      std::string postgres, const py::dict& frames, const py::dict& settings)
      : model(std::move(path)),
        options{SettingsOf(settings),   data, std::move(postgres), nullptr, std::move(text),
                holder.FramesOf(frames)} {}

  /// A job is run once.
  template <typename Options, typename Work>
  auto Run(Options own, Work work) {
    static_cast<BuildOptions&>(own) = std::move(options);
    const WithoutGil released;
    own.cancellation = released.cancellation();
    return work(own);
  }

  FrameHolder holder;
  std::string model;
  BuildOptions options;
};

template <typename Outcome>
std::string JsonOf(const Outcome& outcome, void (*write)(const Outcome&, JsonWriter&)) {
  std::string json;
  RenderObject(json, [&](JsonWriter& writer) { write(outcome, writer); });
  return json;
}

py::dict ReportOf(const BuildReport& report) {
  return py::dict("generation"_a = report.generation,
                  "uncertain_tuples"_a = report.uncertain_tuples,
                  "view_tuples"_a = report.view_tuples, "partitions"_a = report.partitions,
                  "nodes"_a = report.nodes, "seconds"_a = report.seconds,
                  "reused_relations"_a = report.reused_relations,
                  "reused_partitions"_a = report.reused_partitions, "warnings"_a = report.warnings);
}

py::dict Build(Job& job, const std::string& database, bool discard_changes) {
  job.options.discard_changes = discard_changes;
  return ReportOf(job.Run(BuildOptions(), [&](const BuildOptions& options) {
    return build(job.model, database, options);
  }));
}

using Files = std::map<std::string, std::string>;

py::dict Rebuild(Job& job, const std::string& database, const Files& tables,
                 std::set<std::string> keep, const Files& append, const py::dict& append_frames) {
  RebuildOptions own;
  if (!job.model.empty()) own.model = job.model;
  own.tables = {tables.begin(), tables.end()};
  own.keep = std::move(keep);
  own.append = {append.begin(), append.end()};
  own.append_frames = job.holder.FramesOf(append_frames);
  return ReportOf(job.Run(
      std::move(own), [&](const RebuildOptions& options) { return rebuild(database, options); }));
}

std::string Plan(Job& job) {
  return JsonOf(job.Run(BuildOptions(),
                        [&](const BuildOptions& options) { return plan(job.model, options); }),
                WritePlanMembers);
}

std::pair<std::string, std::string> Learn(Job& job, const std::string& labels,
                                          std::optional<std::string> text, std::optional<double> l2,
                                          bool drop_conflicts, std::string_view objective) {
  LearnOptions own;
  own.labels_text = std::move(text);
  own.l2 = l2.value_or(own.l2);
  own.drop_conflicts = drop_conflicts;
  own.objective = ParseObjective(objective);
  const Fit fit = job.Run(std::move(own), [&](const LearnOptions& options) {
    return learn(job.model, labels, options);
  });
  return {JsonOf(fit, WriteFitMembers), fit.model};
}

std::string ScoreJson(Job& job, const std::string& labels, std::optional<std::string> text) {
  return JsonOf(
      job.Run(ScoreOptions{{}, std::move(text)},
              [&](const ScoreOptions& options) { return score(job.model, labels, options); }),
      WriteScoreMembers);
}

std::pair<std::string_view, std::string> PlanShardsOf(
    const std::string& path, const std::optional<std::string>& text,
    const std::map<std::string, std::vector<std::string>>& keys,
    const std::optional<std::string>& body, const std::string& relation, const py::dict& values) {
  const Settings settings = SettingsOf(values);
  const ShardPlan plan =
      PlanShards(text ? DecodeSource(path, *text) : ReadSource(path), keys,
                 body ? ParseQueryRequest(*body, settings) : Request(), relation, settings);
  return {Name(plan.key_type), plan.relation};
}

SharedColumn ColumnOfValues(std::string_view type_name, const std::vector<Value>& values) {
  auto type = Type::kInt;
  while (Name(type) != type_name) type = static_cast<Type>(static_cast<int>(type) + 1);
  auto column = std::make_shared<ValueColumn>(type);
  for (const Value& value : values) column->Add(value);
  return column;
}

}  // namespace

PYBIND11_MODULE(_engine, module) {
  ConnectErrorsAndLog();
  module.attr("version") = MVDB_VERSION;
  ReadParquetByPyarrow();
  py::class_<ValueColumn, SharedColumn>(module, "Column")
      .def(py::init(&ColumnOfValues))
      .def("__len__", [](const ValueColumn& column) { return column.cells().size(); })
      .def("cells", &CellsOf);
  module.def("arrow_stream", [](std::vector<std::string> names, std::vector<SharedColumn> columns,
                                std::size_t rows) {
    return CapsuleOf({std::move(names), std::move(columns), rows});
  });
  module.def("plan_shards", &PlanShardsOf);
  py::class_<Stream>(module, "Stream").def("take", &Stream::Take);
  py::class_<OpenDatabase>(module, "Reader")
      .def(py::init<const std::string&, const py::dict&>())
      .def("query", &OpenDatabase::Query)
      .def("explain", &OpenDatabase::Explain)
      .def("review", &OpenDatabase::Review)
      .def("worlds", &OpenDatabase::Worlds)
      .def("describe", &OpenDatabase::Describe)
      .def("reload", &OpenDatabase::Reload)
      .def("change", &OpenDatabase::Apply)
      .def("fold", &OpenDatabase::Fold)
      .def("stream", [](const py::object& reader, std::string_view body) {
        return std::make_unique<Stream>(reader, body);
      });
  py::class_<OpenChanges>(module, "Transaction")
      .def(py::init<py::object>())
      .def("change", &OpenChanges::Apply)
      .def("query", &OpenChanges::Query)
      .def("commit", &OpenChanges::Commit);
  py::class_<Job>(module, "Job")
      .def(py::init<std::string, std::optional<std::string>, const std::string&, std::string,
                    const py::dict&, const py::dict&>())
      .def("build", Build)
      .def("rebuild", Rebuild)
      .def("plan", Plan)
      .def("learn", Learn)
      .def("score", ScoreJson);
  module.def("is_sql", &IsSql);
  module.def("replace_file",
             [](const std::string& path, const std::string& text) { ReplaceFile(path, text); });
}

}  // namespace mvdb
