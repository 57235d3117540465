// One rectangle of a nested dissection, and how its front is put together.
#pragma once

#include <memory>

#include "assembly.h"
#include "eliminated.h"

namespace pyrecover {

struct Rectangle {
    Index left, right, bottom, top;  // half-open

    Index width() const { return right - left; }
    Index height() const { return top - bottom; }
    Index area() const { return width() * height(); }
    bool contains(Index x1, Index x2) const {
        return left <= x1 && x1 < right && bottom <= x2 && x2 < top;
    }
};

// One or two whole columns with dense entries among their states, which are numbered row by row.
// Two such columns are not neighbours in the box, so no step leads from one to the other.
struct Seam {
    Columns columns;
    std::vector<double> entries;
};

// (leak + outflow) · d(x) − Σ weight · d(neighbour), over neighbours inside a rectangle.
struct SparseMatrix {
    const Model& model;
    double leak;
    Index width = 0, height = 0;
    std::vector<Seam> seams;  // from left to right

    // Each state's kind of equation, in rows of `stride`, with a ring of kOutside around them.
    static constexpr Kind kOutside = 0xFF;
    std::vector<Kind> kinds;
    Index stride = 0;

    State state(Index x1, Index x2) const { return static_cast<State>((x2 + 1) * stride + x1 + 1); }
};

// A rectangle with all its states eliminated. Its states count from its lower left corner, so it
// serves wherever the same equations occur.
struct Piece {
    // Where it was first met: the rectangle, and the states that its own front eliminates.
    Rectangle region, pivots;
    const Seam* seam = nullptr;
    // The two halves, and where their corners lie. A small rectangle has none.
    const Piece* halves[2] = {};
    State corners[2] = {};
    int level = 0;  // the most cuts between it and a rectangle without halves

    // Of the transposed matrix, since solves with the transpose of that are the faster ones.
    Eliminated front;
    Remainder remainder{};
    std::unique_ptr<State[]> states;
    std::unique_ptr<double[]> entries;
};

// Eliminates pieces one after another, and keeps its memory between them.
class Eliminator {
  public:
    // The halves of `piece` must be done.
    void eliminate(Piece& piece, const SparseMatrix& matrix, Team& team);

  private:
    struct Entry {
        State row, column;
        double value;
    };

    void list_own_entries(const Piece& piece, const SparseMatrix& matrix);
    void keep(Piece& piece, State corner);

    Front front_;
    Assembly assembly_;
    std::size_t states_ = 0;  // that the assembly has room for
    std::vector<Entry> own_entries_;
    Index own_entry_count_ = 0;
};

}  // namespace pyrecover
