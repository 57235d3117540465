// Forward and back substitution with the factorized tiles of a rectangle.
#pragma once

#include "tile.h"

namespace pyrecover::plant {

// Every distinct tile of a rectangle, halves first, with all the corners at which it lies.
struct SolveOrder {
    struct Use {
        const Tile* tile;
        std::vector<State> corners;
    };

    // `width` is the number of states in a row of the vector.
    SolveOrder(const Tile& whole, Index width);

    std::vector<Use> uses;
};

// Keeps the scratch memory of one thread's solves.
class TileSolver {
  public:
    // `corner` points at the rectangle's first state, in a vector that holds the right-hand side
    // and gets the solution.
    void solve(const SolveOrder& order, double* corner);
    void solve_transposed(const SolveOrder& order, double* corner);

  private:
    void apply(const Transfer& transfer, const SolveOrder::Use& use, double* vector);
    void apply_transposed(const Transfer& transfer, const SolveOrder::Use& use, double* vector);
    void make_room(const Transfer& transfer, Index corners);

    const Kernels& kernels_ = kernels();
    RowBuffers given_, found_;  // each has one row, which grows as needed
};

}  // namespace pyrecover::plant
