// The equations of one set of states that all lead to each other, and their factors.
#pragma once

#include <array>

#include "../direct/factors.h"
#include "graph.h"

namespace pyrecover::plant {

// The matrix is diagonal − rates. It is diagonally dominant, so no rows are exchanged.
struct BlockMatrix {
    Graph steps;
    std::vector<double> diagonal;
    // Each state's x1 and x2. They guide the order of elimination, and are no part of the matrix.
    std::vector<std::array<State, 2>> stocks;

    bool operator==(const BlockMatrix& other) const {
        return diagonal == other.diagonal && steps == other.steps;
    }
    std::uint64_t hash() const;
};

// Nested dissection, as in direct/dissection.h, for any number of layers and any shape.
class Block {
  public:
    explicit Block(const BlockMatrix& matrix) : matrix_(matrix) {}

    const BlockMatrix& matrix() const { return matrix_; }
    void factorize(Team& team);

    // `vector` holds the right-hand side and gets the solution.
    void solve(double* vector) const;
    void solve_transposed(double* vector) const;

  private:
    const BlockMatrix matrix_;
    // A large block's first half is factorized apart from the rest, so that two threads can work.
    Factors first_half_, rest_;
};

}  // namespace pyrecover::plant
