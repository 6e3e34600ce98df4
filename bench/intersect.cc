// A query of 20 tuples, spread over the whole of one long partition, intersected by mvdb and by the
// paper's pointer-based MVIntersect. Prints, for each length: tuples, then the ms of each.

#include <deque>

#include "bench/fastest.h"
#include "config/budgets.h"
#include "engine/answering/stored_data.h"
#include "index/infer/intersect/intersector.h"
#include "mvdb/mvdb.h"

namespace mvdb {
namespace {

struct PointerNode {
  Address level = 0;
  std::array<const PointerNode*, 2> children{};
  std::array<Scaled, 2> probabilities;
};

/// A search from the root that memoises each pair of an index node and a query node.
class PointerIndex {
 public:
  explicit PointerIndex(IndexReader& index) {
    LevelCursor cursor(index, index.FirstAddress(PartitionId{0}));
    nodes_.resize(1);
    std::size_t first = 0;
    for (std::uint32_t left = index.VariableCount(PartitionId{0}); left > 0; --left) {
      const LevelCursor level = cursor;
      const std::size_t next = nodes_.size();
      if (left > 1) cursor.Advance();
      nodes_.resize(next + (left > 1 ? cursor.width() : 1));
      const auto child = [&](std::uint32_t place) {
        return place == Branches::kFalse ? nullptr : &nodes_[next + place];
      };
      for (std::uint32_t place = 0; place < level.width(); ++place) {
        const BddNode bdd_node = level.BddNodeAt(place);
        nodes_[first + place] = {level.address(),
                                 {child(bdd_node.branches.low), child(bdd_node.branches.high)},
                                 {bdd_node.low, bdd_node.high}};
      }
      first = next;
    }
  }

  Scaled Intersect(QueryDiagram& query) {
    memo_.clear();
    Scaled value;
    std::vector<Frame> path{{{&nodes_[0], query.root()}}};
    while (!path.empty()) {
      Frame& top = path.back();
      const auto [node, query_node] = top.pair;
      if (top.branch > 0) top.sum += node->probabilities[top.branch - 1] * value;
      if (top.branch == 2) {
        value = memo_[top.pair] = top.sum;
        path.pop_back();
        continue;
      }
      const Obdd::Node& test = query.obdd()[query_node];
      const bool is_tested = query.levels()[test.level].location->address == node->level;
      const Pair next{node->children[top.branch],
                      !is_tested ? query_node : (top.branch == 0 ? test.low : test.high)};
      ++top.branch;
      if (next.first == nullptr || IsSink(next.second)) {
        value = next.second == NodeId::kTrue ? Scaled::One() : Scaled();
      } else if (const auto known = memo_.find(next); known != memo_.end()) {
        value = known->second;
      } else {
        path.push_back({next});
      }
    }
    return value;
  }

 private:
  using Pair = std::pair<const PointerNode*, NodeId>;
  struct Frame {
    Pair pair;
    Scaled sum;
    unsigned branch = 0;
  };

  std::deque<PointerNode> nodes_;
  boost::unordered_flat_map<Pair, Scaled> memo_;
};

void Compare(std::uint32_t length) {
  const TemporaryFolder folder;
  File::Create(folder.path() / "m.mv")
      .Write(fmt::format(
          "uncertain R(x) [0.25] :- 1 <= x <= {}. view Next(x) [3] :- R(x), R(x + 1).", length));
  build(folder.path() / "m.mv", folder.path() / "db");
  const Snapshot snapshot(std::make_shared<Generation>(folder.path() / "db", nullptr));
  Budget budget = BuildBudget({}, nullptr);
  StoredData data(snapshot, budget);
  IndexReader index(snapshot.manifest().index, data.pager);

  Lineage lineage;
  std::vector<Formula> pairs;
  const auto tuple = [&](std::uint32_t i) {
    return Formula::Variable(VariableId{i * (length - 1) / 19});
  };
  for (std::uint32_t i = 0; i < 20; i += 2) pairs.push_back(lineage.And(tuple(i), tuple(i + 1)));
  const Formula any = lineage.Or(pairs);
  QueryDiagram query(index, budget);
  CircuitCutter cutter;
  query.Prepare(cutter.Cut(lineage, {&any, 1}));
  query.Build({});

  PointerIndex pointers(index);
  double own = 0;
  double peer = 0;
  // An intersector that is kept would remember the span.
  const double own_ms = FastestMs(
      [&] { own = Intersector(index, data, budget).Intersect(query, {})->yes.ToDouble(); });
  const double peer_ms = FastestMs([&] { peer = pointers.Intersect(query).ToDouble(); });
  if (std::abs(own - peer) > 1e-9) throw InternalError("the two intersections disagree");
  fmt::print("{} {} {}\n", length, own_ms, peer_ms);
}

}  // namespace
}  // namespace mvdb

int main() {
  for (const std::uint32_t length : {1000U, 10'000U, 100'000U, 1'000'000U}) mvdb::Compare(length);
}
