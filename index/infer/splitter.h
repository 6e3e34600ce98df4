#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <span>
#include <vector>

#include "index/index_reader.h"

namespace mvdb {

/// What two formulas must not share to be independent: a partition, or a variable outside all.
enum class ComponentId : std::uint64_t {};

/// Splits conjunctions into independent parts. For one thread.
///
/// Many answers can share one large sub-formula, as all those of `Q(x) :- R(x), S(y)` do. Such a
/// gate becomes a *module*: its components are noted once, and from then on it counts as one
/// component, so that no answer walks it again.
class Splitter {
 public:
  Splitter(IndexReader& index, const Lineage& lineage, Budget& budget)
      : index_(&index), lineage_(&lineage), ticker_(budget), memory_(budget) {}

  /// While it lives, the gates below `count` are known to keep their meaning, and so may become
  /// modules.
  class LastingGates {
   public:
    LastingGates(Splitter& splitter, std::uint32_t count)
        : splitter_(&splitter), outer_(std::exchange(splitter.lasting_gates_, count)) {}
    LastingGates(const LastingGates&) = delete;
    LastingGates& operator=(const LastingGates&) = delete;
    ~LastingGates() { splitter_->lasting_gates_ = outer_; }

   private:
    Splitter* splitter_;
    std::uint32_t outer_;
  };

  bool IsModule(std::uint32_t gate) const;

  ComponentId ComponentOf(VariableId variable);

  /// The conjuncts of `formula`, looking through nested conjunctions other than modules.
  std::vector<Formula> Conjuncts(Formula formula) const;

  /// Groups conjuncts so that no two groups share a component.
  Lists<Formula> Split(std::span<const Formula> conjuncts);

 private:
  enum class Status : std::uint8_t { kSeenOnce, kModule, kOverlapping };

  bool TryModule(std::uint32_t gate);

  IndexReader* index_;
  const Lineage* lineage_;
  Ticker ticker_;
  Reservation memory_;
  std::uint32_t lasting_gates_ = 0;
  /// The first conjunct to reach each component or gate.
  boost::unordered_flat_map<ComponentId, std::uint32_t> owners_;
  std::vector<Formula> pending_;
  boost::unordered_flat_map<std::uint32_t, Status> large_gates_;
  boost::unordered_flat_map<ComponentId, std::uint32_t> module_of_;
};

}  // namespace mvdb
