// One node of a nested dissection: a rectangle of states, solved in terms of the states around it.
//
// The *entries* of a tile are its states that a step from outside leads to, and its *exits* are
// the states outside that its own steps lead to. All that the rest of the grid needs of a tile is
// how the value of each entry depends on the values of the exits. Two tiles are joined by solving
// for the entries through which they lead to each other. Steps mostly lead one way, and into few of
// the layers, so that system is far smaller than the line of states between the two.
#pragma once

#include <tuple>
#include <vector>

#include "../direct/front.h"

namespace pyrecover::plant {

// A state, counted from a tile's lower left corner, or a step.
struct Place {
    State x2, x1, layer;

    auto tied() const { return std::tie(x2, x1, layer); }
    bool operator<(const Place& other) const { return tied() < other.tied(); }
    bool operator==(const Place& other) const { return tied() == other.tied(); }
    Place operator+(const Place& shift) const { return {x2 + shift.x2, x1 + shift.x1, layer}; }
};

// diagonal · v = right-hand side + Σ rate · v(the state that the step leads to)
struct StateEquation {
    struct Link {
        Place step;
        double rate;
    };
    double diagonal = 0;
    std::vector<Link> links;
};

// values[targets] += values[sources] · weights, or = if it `replaces`. Both are ranges of a tile's
// places, and the weights have a row for each source.
struct Transfer {
    Columns sources, targets;
    bool replaces;
    RowBuffers weights;
};

struct Tile {
    struct Entry {
        Place place;
        unsigned neighbours;  // a bit for each of the cells around it from which a step comes
    };

    State width = 0, height = 0, layers = 0;
    // The lower or left half, and the other one, whose corner lies at `shift`. A leaf has none.
    const Tile* halves[2] = {};
    Place shift{};
    // A leaf's kinds of equation by [x2, x1, layer], with the ring of cells around it.
    const char32_t* kinds = nullptr;
    char32_t number = 0;  // higher than those of its halves
    int level = 0;        // the most joins between it and a leaf

    std::vector<Entry> entries;
    std::vector<Place> exits;  // ascending
    RowBuffers passage;        // by [exit, entry]: the weight of the exit's value in the entry's

    // A solve runs `inner` for all tiles, halves first. That gives the values as if all exits were
    // worth nothing. It then runs `outer` in reverse order, which adds what they are worth.
    std::vector<Transfer> inner, outer;
    std::vector<Place> places;
    std::vector<State> offsets;  // of the places, in the vector of a solve
};

// Factorizes tiles one after another, and keeps its memory between them.
class TileFactorizer {
  public:
    // The halves of `tile` must be done. `equations` are by kind.
    void make(Tile& tile, const std::vector<StateEquation>& equations, Team& team);

  private:
    // One of two tiles that are joined.
    struct Half {
        const Tile* tile;
        Place shift;
        std::vector<Index> column_of_entry, row_of_exit;  // in `table_`
        std::vector<Index> entered;  // its entries that the other half leads to
        std::vector<Index> other;    // its other entries

        Place exit(std::size_t i) const { return tile->exits[i] + shift; }
    };
    // A step out of a leaf.
    struct Leaving {
        Index member;
        Place exit;
        double rate;
    };

    void make_leaf(Tile& tile, const std::vector<StateEquation>& equations, Team& team);
    void join(Tile& tile, Team& team);
    void lay_out(Tile& tile, Half& a, Half& b);
    void solve_seam(Tile& tile, Index a, Index b, Team& team);
    void finish(Tile& tile, Matrix from_exits, Team& team);
    Matrix square(Index size);

    Half halves_[2];
    std::vector<Leaving> leaving_;
    // The members of the current tile are the states that it solves for: all of a leaf's, or else
    // the entries of both halves. The table has a column for each, and a row for each value that
    // they depend on.
    std::vector<unsigned> neighbours_;   // by member, as in an entry
    std::vector<Index> kept_, retired_;  // the members that are entries, and the others
    RowBuffers table_, negated_;
    Front front_;
    Product product_;
};

}  // namespace pyrecover::plant
