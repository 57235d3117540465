// A policy's equations without its deferred steps, in block triangular form.
//
// Without those steps the states fall into blocks that each lead only to earlier ones. A block is a
// group of layers, such as a delivery stage, in a band of rows from which no return is accepted
// into the row above. Its own equations are solved by tiles.
//
// If the arrival of returns is deferred too, x2 can only fall in a group where time passes, and
// only rise within a parcel. Each row is then a block, and is solved as a strip.
#pragma once

#include "groups.h"
#include "stencil.h"
#include "tiling.h"

namespace pyrecover::plant {

// The same step out of `count` neighbouring states.
struct Flow {
    Index source, target, count;
    bool spills;  // whether they all lead to one target, and not to as many neighbours
    double rate;

    // sums[source] += rate · values[target]
    void pull(const double* values, double* sums) const;
    // sums[target] += rate · shares[source]
    void push(const double* shares, double* sums) const;
};

// Its vectors hold the layers in the order of their groups.
class Triangular {
  public:
    Triangular(const Plant& plant, bool by_rows);

    // `discount` is added to the diagonal where time passes.
    void factorize(const Region& region, const Action* actions, double discount, Team& team);

    Index slot_of(Index layer) const { return slot_of_[layer]; }
    // What the equations leave out.
    const std::vector<Flow>& deferred() const { return deferred_; }
    // 1 where time passes, and 0 elsewhere.
    const std::vector<double>& timed() const { return timed_; }

    void solve(double* vector, Team& team) const;
    void solve_transposed(double* vector, Team& team) const;

  private:
    struct Block {
        const SolveOrder* order;  // null for a strip
        const Strip* strip;
        Index corner, layers, rows;
        std::vector<Flow> flows;  // to earlier blocks
    };
    class GroupReader;

    bool is_empty(const Block& block, const double* vector) const;

    const Plant& plant_;
    const bool by_rows_;
    const std::vector<Group> groups_;
    std::vector<Index> slot_of_;
    Region region_{};
    Tiling tiling_;
    std::vector<Block> blocks_;
    std::vector<Flow> deferred_;
    std::vector<double> timed_;
};

}  // namespace pyrecover::plant
