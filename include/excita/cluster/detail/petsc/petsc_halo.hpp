#pragma once

#include "excita/cluster/detail/petsc/calls.hpp"

#include <petscsf.h>

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace excita::detail {

/// The exchange of ghosts, by a star forest of PETSc's whose roots and leaves lie in one array. It numbers
/// the unknowns rank after rank, as PETSc's matrices do.
class PetscHalo : public Halo {
 public:
  /// Each unknown has a key below `total_keys`, which is the same on all ranks that hold it.
  EXCITA_RARE PetscHalo(std::shared_ptr<Channel> ranks, std::span<const Index> keys, Index total_keys,
                        const std::vector<bool>& is_owned)
      : ranks_(std::move(ranks)), numbers_(keys.size()) {
    const PetscInt total = petsc_count(total_keys, "nodes");
    std::vector<PetscInt> owned;
    for (int unknown = 0; unknown < std::ssize(keys); ++unknown)
      is_owned[unknown] ? owned.push_back(unknown) : ghosts_.push_back(unknown);
    with_petsc(*ranks_, [&](const PetscCalls& call) {
      connect(keys, total, owned, call);
      number(owned, call);
    });
  }

  Index size() const override { return std::ssize(numbers_); }
  std::span<const int> ghosts() const override { return ghosts_; }
  std::span<const int> shared() const override { return shared_; }
  Index number_of(Index unknown) const override { return numbers_[unknown]; }

  Channel& ranks() const { return *ranks_; }

 private:
  using Forest = PetscOwned<PetscSF, PetscSFDestroy>;

  void confer() const override { require_running_petsc(), ranks_->check(); }

  void copy_to_ghosts(void* values, int bytes_each) const override {
    if (ranks_->size() == 1) return;
    MPI_Datatype unit = bytes_each == 4 ? MPI_INT : bytes_each == 8 ? MPI_DOUBLE : two_doubles();
    const PetscCalls call;
    call(PetscSFBcastBegin(forest_, unit, values, values, MPI_REPLACE));
    call(PetscSFBcastEnd(forest_, unit, values, values, MPI_REPLACE));
  }

  static MPI_Datatype two_doubles() {
    static MPI_Datatype pair = [] {
      MPI_Datatype type{};
      MPI_Type_contiguous(2, MPI_DOUBLE, &type);
      MPI_Type_commit(&type);
      return type;
    }();
    return pair;
  }

  /// Owners and holders of ghosts meet at the keys, which are dealt out evenly.
  void connect(std::span<const Index> keys, PetscInt total, const std::vector<PetscInt>& owned,
               const PetscCalls& call) {
    const std::vector<PetscInt> ghosts(ghosts_.begin(), ghosts_.end());
    const auto keys_of = [&](const std::vector<PetscInt>& unknowns) {
      std::vector<PetscInt> found(unknowns.size() + 1);  // PETSc takes two null lists for the same
      for (std::size_t k = 0; k < unknowns.size(); ++k) found[k] = static_cast<PetscInt>(keys[unknowns[k]]);
      return found;
    };
    PetscOwned<PetscLayout, PetscLayoutDestroy> layout;
    Forest matched;
    call(PetscLayoutCreateFromSizes(ranks_->communicator(), PETSC_DECIDE, total, 1, layout.place()));
    call(PetscSFCreateByMatchingIndices(layout, static_cast<PetscInt>(owned.size()), keys_of(owned).data(),
                                        owned.data(), 0, static_cast<PetscInt>(ghosts.size()),
                                        keys_of(ghosts).data(), ghosts.data(), 0, nullptr, matched.place()));
    // That forest knows only of the roots up to the last one owned.
    PetscInt leaves = 0;
    const PetscInt* local = nullptr;
    const PetscSFNode* remote = nullptr;
    call(PetscSFGetGraph(matched, nullptr, &leaves, &local, &remote));
    call(PetscSFCreate(ranks_->communicator(), forest_.place()));
    call(PetscSFSetGraph(forest_, static_cast<PetscInt>(size()), leaves, const_cast<PetscInt*>(local),
                         PETSC_COPY_VALUES, const_cast<PetscSFNode*>(remote), PETSC_COPY_VALUES));
    call(PetscSFSetFromOptions(forest_));
    call(PetscSFSetUp(forest_));
    std::vector<PetscMPIInt> is_read(size());
    const std::vector<PetscMPIInt> ones(size(), 1);
    call(PetscSFReduceBegin(forest_, MPI_INT, ones.data(), is_read.data(), MPI_MAX));
    call(PetscSFReduceEnd(forest_, MPI_INT, ones.data(), is_read.data(), MPI_MAX));
    for (int unknown = 0; unknown < size(); ++unknown) {
      if (is_read[unknown] != 0) shared_.push_back(unknown);
    }
  }

  void number(const std::vector<PetscInt>& owned, const PetscCalls& call) {
    auto next = static_cast<PetscInt>(owned.size());
    MPI_Scan(MPI_IN_PLACE, &next, 1, MPIU_INT, MPI_SUM, ranks_->communicator());
    next -= static_cast<PetscInt>(owned.size());
    for (const PetscInt unknown : owned) numbers_[unknown] = next++;
    call(PetscSFBcastBegin(forest_, MPIU_INT, numbers_.data(), numbers_.data(), MPI_REPLACE));
    call(PetscSFBcastEnd(forest_, MPIU_INT, numbers_.data(), numbers_.data(), MPI_REPLACE));
  }

  std::shared_ptr<Channel> ranks_;
  std::vector<int> ghosts_, shared_;
  std::vector<PetscInt> numbers_;
  Forest forest_;
};

}  // namespace excita::detail
