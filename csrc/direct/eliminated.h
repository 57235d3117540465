// What is kept of a front once it is eliminated, and its part in a solve.
#pragma once

#include <vector>

#include "front.h"

namespace pyrecover {

// A view of the blocks A⁻¹, C and A⁻¹B of a front. Its states index the vector of a solve.
struct Eliminated {
    Index pivots = 0, rows = 0, columns = 0;
    const State* states = nullptr;  // of the rows, then of the columns
    const double* entries =
        nullptr;  // the first block column, then the rest of the first block row

    // The entries that `keep` writes. A solve may read kMostLanes more.
    static Index size_of(const Front& front);
    static Eliminated keep(const Front& front, State* states, double* entries);
};

// A solve runs `forward` over the fronts, children first, and then `backward` in reverse order.
class Substitution {
  public:
    // `widest` is the most rows or columns of any front.
    explicit Substitution(Index widest) : first_(widest + kMostLanes), second_(first_.size()) {}

    void forward(const Eliminated& front, double* vector);
    void backward(const Eliminated& front, double* vector);

    // The same two halves for the transposed matrix. These run in vector registers.
    void forward_transposed(const Eliminated& front, double* vector);
    void backward_transposed(const Eliminated& front, double* vector);

  private:
    std::vector<double> first_, second_;
    const decltype(Kernels::combine_rows) combine_rows_ = kernels().combine_rows;
};

}  // namespace pyrecover
