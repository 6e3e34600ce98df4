// Random transactions on random models, against the enumeration of worlds.

#include <fmt/format.h>

#include <random>

#include "tests/engine/random/random_program.h"
#include "tests/engine/random/shrinker.h"
#include "tests/support/lowered_tuning.h"

namespace mvdb::test {
namespace {

/// A row for each tuple that is toggled, in one change.
class Toggles {
 public:
  void Add(bool is_insert, const std::string& relation, const std::vector<int>& cells,
           std::optional<double> weight) {
    NamedRow row;
    for (const int cell : cells) row[fmt::format("c{}", row.size())] = std::int64_t{cell};
    if (weight && is_insert) row["w"] = *weight;
    (is_insert ? change.inserts : change.deletes).push_back({relation, std::vector{row}});
  }

  Change change;
};

/// Every few seeds, it folds all the time or takes most transactions for large ones.
class RandomWriter : public Workspace {
 public:
  RandomWriter(const std::string& model, unsigned seed) {
    if (seed % 3 == 0) lowered_.emplace(seed);
    if (seed % 12 == 0) tuning.changed_rows = 4;
    settings_.partition_form = seed % 6 == 1 ? "tree" : "auto";
    settings_.max_delta_bytes = seed % 10 == 5 ? 16 << 10 : 1 << 30;
    Build(model, settings_);
    database.emplace(db(), settings_, OpenMode::kWritable);
  }

  RandomWriter(const RandomWriter&) = delete;
  RandomWriter& operator=(const RandomWriter&) = delete;
  /// A fold must end before the tuning is restored.
  ~RandomWriter() { database.reset(); }

  std::optional<Database> database;

 private:
  Settings settings_;
  std::optional<LoweredTuning> lowered_;
};

std::vector<int> DigitsOf(unsigned tuple, std::size_t arity) {
  std::vector<int> digits;
  for (; digits.size() < arity; tuple /= 3) digits.push_back(static_cast<int>(1 + (tuple % 3)));
  return digits;
}

/// Its first three relations become empty sources.
std::string WithSources(RandomModel& model) {
  std::string text;
  for (RandomRelation& relation : std::span(model.relations).first(3)) {
    std::vector<std::string> columns;
    while (columns.size() < relation.arity)
      columns.push_back(fmt::format("c{}: int", columns.size()));
    const bool is_table = relation.kind == RandomRelation::Kind::kFacts;
    text += fmt::format("{} {}({}){}.\n", is_table ? "table" : "uncertain", relation.name,
                        fmt::join(columns, ", "), is_table ? "" : " [w]");
    relation.tuples.clear();
  }
  return text + model.Text();
}

/// Each tuple of `full` comes, goes or gets the weight of another.
Change ChangeSome(RandomModel& model, const RandomModel& full, std::mt19937& random) {
  Toggles toggles;
  for (std::size_t number = 0; number < 3; ++number) {
    RandomRelation& relation = model.relations[number];
    const auto& all = full.relations[number].tuples;
    const bool has_weight = relation.kind != RandomRelation::Kind::kFacts;
    for (const auto& [tuple, usual] : all) {
      if (random() % 3 != 0) continue;
      const std::vector<int> cells = DigitsOf(tuple, relation.arity);
      const bool was_there = std::erase_if(relation.tuples, [own = tuple](const auto& row) {
                               return row.first == own;
                             }) > 0;
      if (was_there) toggles.Add(false, relation.name, cells, {});
      if (was_there && random() % 2 == 0) continue;
      const double weight = was_there ? all[random() % all.size()].second : usual;
      relation.tuples.emplace_back(tuple, weight);
      toggles.Add(true, relation.name, cells, has_weight ? std::optional(weight) : std::nullopt);
    }
    std::ranges::sort(relation.tuples);
  }
  return toggles.change;
}

TEST(RandomChanges, ToViewsAgreeWithTheEnumerationOfWorlds) {
  int commits = 0;
  int refusals = 0;
  for (unsigned seed = 0; seed < 250; ++seed) {
    const RandomModel full(seed, false);
    RandomModel model = full;
    const std::string text = WithSources(model);
    const auto has_no_column = [](const RandomRelation& relation) { return relation.arity == 0; };
    if (std::ranges::any_of(std::span(model.relations).first(3), has_no_column) ||
        ListWorlds(model, full.queries[0]).empty())
      continue;
    RandomWriter writer(text, seed);
    std::mt19937 random(seed);
    for (int step = 0; step < 10; ++step) {
      RandomModel next = model;
      const Change change = ChangeSome(next, full, random);
      SCOPED_TRACE(fmt::format("seed {}, from\n{}to\n{}", seed, model.Text(), next.Text()));
      if (ListWorlds(next, full.queries[0]).empty()) {
        ASSERT_TRUE(
            Fails([&] { writer.database->Apply(change); }, ErrorCode::kNoPossibleWorld, {}));
        ++refusals;
      } else {
        writer.database->Apply(change);
        model = next;
        ++commits;
      }
      for (const RandomQuery& query : model.queries)
        ASSERT_EQ(FaultOf(*writer.database, model, query), "") << model.Text(query);
    }
    for (const RandomQuery& query : model.queries)
      ASSERT_EQ(FaultOf(writer.Open(), model, query), "");
  }
  EXPECT_GT(commits, 1000);
  EXPECT_GT(refusals, 30);
}

/// A key of the choice has weights or probabilities, which come from two sources.
constexpr const char* kProgramSources = R"(
    table F(c0: int, c1: int).
    uncertain E(c0: int, c1: int) [p = w].
    choice C(c0: int | c1: int) [w].
    choice C(c0: int | c1: int) [p = w].
)";

TEST(RandomChanges, ToRecursionsCausesAndChoicesAgreeWithDatalogInEachWorld) {
  int answers = 0;
  for (unsigned seed = 0; seed < 150; ++seed) {
    RandomProgram program(seed);
    std::vector<RandomProgram::Statement> all = program.tuples;
    if (!program.Worlds()) continue;
    if (all[0].head.arguments == all[1].head.arguments) all.erase(all.begin());
    program.tuples.clear();
    std::vector<RandomProgram::World> worlds = program.Worlds().value();
    if (worlds.empty()) continue;
    RandomWriter writer(kProgramSources + program.Text(), seed);
    std::mt19937 random(seed);
    std::vector<bool> is_there(all.size());
    std::vector<RandomProgram::Statement> committed;
    for (int step = 0; step < 8; ++step) {
      Toggles toggles;
      std::vector<bool> will_be = is_there;
      program.tuples.clear();
      for (std::size_t i = 0; i < all.size(); ++i) {
        const auto& [keyword, head, body, weight, is_probability, param, aggregate, at_least] =
            all[i];
        if (random() % (is_there[i] ? 5 : 2) == 0) {
          will_be[i].flip();
          toggles.Add(will_be[i],
                      head.relation + (keyword == "choice" && is_probability ? "#2" : ""),
                      head.arguments, keyword.empty() ? std::nullopt : std::optional(weight));
        }
        if (will_be[i]) program.tuples.push_back(all[i]);
      }
      SCOPED_TRACE(fmt::format("seed {}, step {}:\n{}", seed, step, program.Text()));
      const auto next = program.Worlds();
      if (!next) continue;
      if (next->empty()) {
        ASSERT_TRUE(Fails([&] { writer.database->Apply(toggles.change); },
                          ErrorCode::kNoPossibleWorld, {}));
      } else {
        writer.database->Apply(toggles.change);
        is_there = will_be;
        committed = program.tuples;
        worlds = *next;
      }
      for (const RandomProgram::Query& query : program.queries) {
        const std::optional<Answers> want = RandomProgram::Ask(worlds, query);
        if (!want) continue;
        const std::string text = RandomProgram::Text(query);
        try {
          ASSERT_TRUE(Near(ToAnswers(writer.database->Query({text})), *want)) << text;
          answers += static_cast<int>(want->size());
        } catch (const Error& error) {
          // The lowest thresholds refuse a few queries, with or without changes.
          const Workspace fresh;
          program.tuples = committed;
          fresh.Build(kProgramSources + program.Text());
          ASSERT_TRUE(Fails([&] { fresh.Open().Query({text}); }, error.code(), {})) << error.what();
        }
      }
    }
  }
  EXPECT_GT(answers, 3000);
}

}  // namespace
}  // namespace mvdb::test
