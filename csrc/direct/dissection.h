// Sparse factorization of a rectangle of states, by nested dissection with dense fronts.
//
// The matrix is diagonally dominant, so no rows are exchanged, and the geometry gives the order.
// That saves the analysis and the pivot search on which a general solver spends most of its time.
//
// Away from its curves a policy does the same in every state, so most rectangles have the same
// equations as many others. Each distinct one is eliminated once, and is kept for the next policy.
// The work therefore follows the curves, and the decisions that have changed.
#pragma once

#include <string>
#include <unordered_map>

#include "piece.h"

namespace pyrecover {

class Dissection {
  public:
    Dissection(const Model& model, double leak) : matrix_{model, leak, 0, 0, {}, {}, 0} {}

    // Takes the first `height` rows of some `columns` of a policy. `seams` counts places in those.
    void factorize(Grid<const Action> actions, const std::vector<Index>& columns, Index height,
                   std::vector<Seam> seams, Team& team);

    // A vector for `solve` has `size` entries, and holds a state's at `place`.
    Index size() const { return matrix_.kinds.size(); }
    Index place(Index column, Index x2) const { return matrix_.state(column, x2); }

    // `vector` holds the right-hand side and gets the solution.
    void solve(double* vector) const;
    void solve_transposed(double* vector) const;

    // About how many multiplications the last factorization took.
    double work() const { return work_; }

  private:
    struct Known {
        Piece piece;
        std::uint32_t number;    // stands for it in the key of a piece that it is half of
        std::uint64_t last_use;  // the count of factorizations when it was last met
    };
    struct Placed {
        const Eliminated* front;
        State corner;
    };

    void lay_out(Grid<const Action> actions, const std::vector<Index>& columns, Index height);
    const Known& dissect(Rectangle region);
    const Known& look_up(Piece piece);
    void eliminate_new(Team& team);

    SparseMatrix matrix_;
    // A small rectangle's key is its shape and the kinds in and around it. A larger one's is the
    // direction of its cut and the numbers of its halves.
    std::unordered_map<std::string, Known> known_;
    std::string key_;
    std::uint32_t next_number_ = 0;
    std::uint64_t uses_ = 0;
    std::vector<Piece*> new_;    // not empty between calls only if one was interrupted
    std::vector<Placed> order_;  // every rectangle, after its halves
    std::vector<Eliminator> eliminators_;
    Index widest_ = 0;
    double work_ = 0;
};

}  // namespace pyrecover
