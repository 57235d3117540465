// Sparse factorization of a rectangle of states, by nested dissection with dense fronts.
//
// The matrix is diagonally dominant, so no rows are exchanged, and the geometry gives the order.
// That saves the analysis and the pivot search on which a general solver spends most of its time.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "factors.h"

namespace pyrecover {

// One or two whole columns with dense entries among their states, which are numbered row by row.
// Two such columns are not neighbours in the box, so no step leads from one to the other.
struct Seam {
    Columns columns;
    std::vector<double> entries;
};

// (leak + outflow) · d(x) − Σ weight · d(neighbour), over neighbours inside the rectangle.
struct SparseMatrix {
    Grid<const Equation* const> equations;
    double leak;
    std::vector<Seam> seams;  // from left to right
};

class Dissection {
  public:
    // Keeps its memory from one call to the next.
    void factorize(const SparseMatrix& matrix, Team& team);

    // `vector` holds the right-hand side, row by row, and gets the solution.
    void solve(double* vector) const;

  private:
    struct Rectangle {
        Index left, right, bottom, top;  // half-open
        Index area() const { return (right - left) * (top - bottom); }
        bool contains(Index x1, Index x2) const {
            return left <= x1 && x1 < right && bottom <= x2 && x2 < top;
        }
    };
    struct Entry {
        State row, column;
        double value;
    };

    void start(const SparseMatrix& matrix, Team& team);
    const Front& dissect(Rectangle region, std::size_t slot, int threads);
    void list_own_entries(Front& front, Rectangle region, Rectangle pivots, bool is_seam);
    const Front& eliminate(Rectangle region, Rectangle pivots, const Seam* seam,
                           std::initializer_list<const Front*> parts, std::size_t slot);
    void add_remainder(const Front& part, Front& front);
    void forward(double* vector) const;
    void backward(double* vector) const;

    Factors factors_;
    std::vector<std::unique_ptr<Dissection>> forks_;  // regions that other threads took
    std::size_t forks_used_ = 0;

    // Used only while factorizing.
    const SparseMatrix* matrix_ = nullptr;
    Team* team_ = nullptr;
    std::deque<Front> slots_;  // a front stays in its slot until its parent has taken it in
    std::vector<State> row_of_, column_of_;  // by state, in the front in hand; otherwise −1
    std::vector<Entry> own_entries_;
    Index own_entry_count_ = 0;
    std::vector<State> places_;
};

}  // namespace pyrecover
