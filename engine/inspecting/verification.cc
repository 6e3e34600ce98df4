#include "engine/inspecting/verification.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include "base/numbers/scaled.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/tree/clique_view.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

constexpr double kTolerance = 1e-6;

class Verifier {
 public:
  Verifier(const Generation& generation, const Cancellation* cancellation)
      : generation_(&generation), cancellation_(cancellation), report_{generation.number()} {}

  VerifyReport Verify() {
    Manifest manifest = Manifest::Decode(*Read({Family::kMetadata, 0, 0}));
    std::vector<bool> seen;
    manifest.ForEachArray([&](const Array& array, Family) {
      seen.resize(std::max<std::size_t>(seen.size(), array.id + 1));
      if (!seen[array.id]) CheckArray(array);
      seen[array.id] = true;
    });
    for (std::uint32_t page = 0; std::uint64_t{page} * kPageTexts < manifest.dictionary.size;
         ++page) {
      Read({Family::kTexts, 0, page});
    }
    for (std::uint32_t chunk = 0; chunk < manifest.index.chunks; ++chunk) CheckChunk(chunk);
    for (std::uint32_t chunk = 0; chunk < manifest.index.tree_chunks; ++chunk)
      CheckTreeChunk(chunk);
    if (nodes_ != manifest.index.nodes || roots_ != manifest.index.trees || !awaited_.empty() ||
        places_needed_ > 1)
      ThrowCorrupt("the index is incomplete");
    std::uint64_t words = 0;
    for (const SamplingSummary& run : manifest.index.sampling)
      words += kChains * run.words * run.variables;
    if (words != manifest.index.sampled_worlds.size)
      ThrowCorrupt("the stored worlds are incomplete");
    generation_->VerifyChecksums();
    return report_;
  }

 private:
  std::shared_ptr<const Record> Read(const RecordKey& key) {
    if (cancellation_ != nullptr && cancellation_->cancelled())
      throw Error(ErrorCode::kCancelled, "cancelled");
    std::shared_ptr<const Record> record = generation_->FetchCold(key);
    ++report_.records;
    report_.bytes += record->bytes().size();
    return record;
  }

  void CheckArray(const Array& array) {
    for (std::uint32_t page = 0; page < array.page_count(); ++page) {
      const RecordKey key{array.family, array.id, page};
      const std::uint64_t expected = std::min(kPageValues, array.size - (page * kPageValues));
      if (flatbuffers::GetRoot<record::Page>(Read(key)->bytes().data())->count() != expected) {
        ThrowCorrupt(key.Describe() + " has the wrong length");
      }
    }
  }

  /// Each child must lie on the next level, and each level must carry all of the probability.
  void CheckChunk(std::uint32_t number) {
    const RecordKey key{Family::kNodes, kObddRecords, number};
    const auto nodes_record = Read(key);
    const auto levels_record = Read({Family::kIntraBdd, 0, number});
    const auto& nodes =
        *flatbuffers::GetRoot<record::NodeChunk>(nodes_record->bytes().data())->nodes();
    const auto& chunk = *flatbuffers::GetRoot<record::LevelChunk>(levels_record->bytes().data());
    if (nodes.size() != chunk.positions()->size())
      ThrowCorrupt(key.Describe() + " has the wrong length");
    nodes_ += nodes.size();
    std::uint32_t listed = 0;
    for (const record::Level* level : *chunk.levels()) {
      const bool has_room = std::exchange(places_needed_, 0) <= level->end() - listed;
      Scaled total;
      for (; listed < level->end(); ++listed) {
        const record::Node& node = *nodes.Get(chunk.positions()->Get(listed));
        total += Scaled::FromParts(node.reach_value(), node.reach_scale()) *
                 (Scaled::FromParts(node.low_value(), node.low_scale()) +
                  Scaled::FromParts(node.high_value(), node.high_scale()));
        places_needed_ =
            std::max({places_needed_, node.low() + 1, node.high() + 1});  // False wraps to 0.
      }
      if (!has_room || !(std::abs(total.ToDouble() - 1) < kTolerance))
        ThrowCorrupt(key.Describe() + " is inconsistent");
    }
  }

  /// The two messages of each edge must multiply to 1, and so must each tuple's marginals add.
  void CheckTreeChunk(std::uint32_t number) {
    const RecordKey key{Family::kNodes, kTreeRecords, number};
    const auto bytes = Read(key);
    const auto& chunk = *flatbuffers::GetRoot<record::TreeChunk>(bytes->bytes().data());
    const auto require_one = [&](Scaled total) {
      if (!(std::abs(total.ToDouble() - 1) < kTolerance))
        ThrowCorrupt(key.Describe() + " is inconsistent");
    };
    for (std::uint32_t place = 0; place < chunk.cliques()->size(); ++place) {
      const CliqueView clique(chunk, place);
      const Address own = AddressOf(number, place);
      roots_ += clique.parent() == 0 ? 1 : 0;
      for (const record::TreeTuple& tuple : clique.tuples())
        require_one(MarginalOf(tuple).yes + MarginalOf(tuple).no);
      clique.ForEachPotential(
          [&](std::int64_t link, std::span<const record::Axis> axes, auto entry) {
            if (link == 0) return;
            std::size_t count = 1;
            for (const record::Axis axis : axes) count *= axis.size();
            std::vector<Scaled> message(count);
            for (std::size_t i = 0; i < count; ++i) message[i] = entry(i);
            if (link > 0)
              return void(awaited_[{own, own + static_cast<Address>(link)}] = std::move(message));
            const auto down = awaited_.extract({own + static_cast<Address>(link), own});
            require_one(down.empty() || down.mapped().size() != count
                            ? Scaled()
                            : std::inner_product(message.begin(), message.end(),
                                                 down.mapped().begin(), Scaled()));
          });
    }
  }

  const Generation* generation_;
  const Cancellation* cancellation_;
  VerifyReport report_;
  std::uint64_t nodes_ = 0;
  std::uint64_t roots_ = 0;
  /// By child and parent: the message that came down, until the parent shows the one that went up.
  std::map<std::pair<Address, Address>, std::vector<Scaled>> awaited_;
  std::uint32_t places_needed_ = 0;
};

}  // namespace

VerifyReport VerifyGeneration(const Generation& generation, const Cancellation* cancellation) {
  return Verifier(generation, cancellation).Verify();
}

}  // namespace mvdb
