// What a factorization keeps of its fronts, and the solve that uses it.
#pragma once

#include <memory>
#include <vector>

#include "front.h"

namespace pyrecover {

class Factors {
  public:
    // Forgets all fronts, and keeps the memory.
    void clear();

    // Fronts come children first.
    void keep(const Front& front);

    void forward(double* vector) const;
    void backward(double* vector) const;

    // The same two halves of a solve, for the transposed matrix.
    void forward_transposed(double* vector) const;
    void backward_transposed(double* vector) const;

  private:
    struct Kept {
        Index pivots, rows, columns;
        Index states;           // in states_: of the rows, then of the columns
        const double* entries;  // the first block column, then the rest of the first block row
    };
    struct Block {
        std::unique_ptr<double[]> data;
        Index size;
    };

    double* allocate(Index count);

    std::vector<Kept> fronts_;
    std::vector<State> states_;
    std::vector<Block> blocks_;
    std::size_t block_ = 0;
    Index used_ = 0, widest_ = 0;
};

}  // namespace pyrecover
