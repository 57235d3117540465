// Sparse LU of a rectangle of states, by nested dissection with dense fronts.
//
// The matrix is diagonally dominant, so no rows are exchanged, and the geometry gives the order.
// That saves the analysis and the pivot search on which a general solver spends most of its time.
#pragma once

#include <memory>
#include <vector>

#include "model.h"
#include "team.h"

namespace pyrecover {

// (leak + outflow) · d(x) − Σ weight · d(neighbour), over neighbours inside the rectangle.
struct SparseMatrix {
    Grid<const Equation* const> equations;
    double leak;
    const double* last_column;  // null, or height × height further entries among that column
};

class Dissection {
  public:
    // Keeps its memory from one call to the next.
    void factorize(const SparseMatrix& matrix, Team& team);

    // `vector` holds the right-hand side, row by row, and gets the solution.
    void solve(double* vector) const;

  private:
    using State = std::int32_t;

    struct Rectangle {
        Index left, right, bottom, top;  // half-open
        Index area() const { return (right - left) * (top - bottom); }
        bool contains(Index x1, Index x2) const {
            return left <= x1 && x1 < right && bottom <= x2 && x2 < top;
        }
    };

    // A dense matrix whose first `pivots` rows and columns belong to the states it eliminates.
    // Most steps lead one way only, so the other rows and columns are listed separately.
    struct Front {
        Index pivots, rows, columns;
        Index states;   // in states_: of the rows, then of the columns
        Index entries;  // in entries_: the pivots' rows, then the other rows' multipliers
    };

    // What a front leaves to its parent. It lies in the pending_ of its owner.
    struct Remainder {
        const Dissection* owner;
        Front front;
        Index entries;
    };

    void start(const SparseMatrix& matrix);
    Remainder dissect(const SparseMatrix& matrix, Rectangle region, int threads, Team& team);
    Remainder eliminate(const SparseMatrix& matrix, Rectangle region, Rectangle pivots,
                        std::initializer_list<Remainder> parts, const double* dense, Team& team);
    void add_remainder(const Remainder& part);
    Remainder keep_front(Index pivots);
    void forward(double* vector, std::vector<double>& gathered) const;
    void backward(double* vector, std::vector<double>& gathered) const;

    std::vector<Front> fronts_;  // children before parents
    std::vector<State> states_;
    std::vector<double> entries_;
    std::vector<std::unique_ptr<Dissection>> forks_;  // regions that other threads took
    std::size_t forks_used_ = 0;

    // Scratch for the front in hand.
    struct Listing {
        std::vector<State> states;
        std::vector<State> place;  // by state; −1 if not listed
        State add(State state);
        void clear();
    } rows_, columns_;
    struct Entry {
        State row, column;
        double value;
    };
    std::vector<Entry> own_entries_;
    std::vector<State> places_;
    std::vector<double> pending_;
    RowBuffers front_;
};

}  // namespace pyrecover
