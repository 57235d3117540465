// The nested dissection of one policy's equations, with each distinct tile factorized once.
//
// Away from its switching curves, a policy does the same in every state. So most tiles equal many
// others. They are also kept for the next policy, even on another box, so the work of a new
// factorization depends on how many decisions have changed.
#pragma once

#include <string>
#include <unordered_map>

#include "strip.h"
#include "tile_solver.h"

namespace pyrecover::plant {

// Some rows of a group of layers, which no step leaves. Each state has a kind of equation.
struct Band {
    const char32_t* kinds;  // by [x2, x1, layer], with a column of zeros on either side
    State width, height, layers;
};

class Tiling {
  public:
    Tiling() : equations_(1) {}

    // Equal equations get one kind. Kind 0 stands for no state.
    char32_t kind_of(const StateEquation& equation);

    // For each policy: `begin`, `order_for` each band, and `finish`. Only then can the orders be
    // used. The vector of a solve has layers of `width` × `height`.
    void begin(Index width, Index height);
    const SolveOrder& order_for(const Band& band);
    // The same for a band of one row and at most two layers, which needs no tiles.
    const Strip& strip_for(const Band& band);
    void finish(Team& team);

  private:
    struct Known {
        Tile tile;
        std::unique_ptr<Strip> strip;  // in place of the tile
        std::uint64_t last_use;        // the count of policies when it was last met
    };

    const Tile& tile_at(const Band& band, Place corner, State width, State height);
    const Tile& look_up(Tile tile);
    void make_new(Team& team);

    std::vector<StateEquation> equations_;
    std::unordered_map<std::string, char32_t> kinds_;

    // A leaf's key is its shape and the kinds in and around it. Another tile's is its shape and the
    // numbers of its halves. A strip's is its layers and its kinds.
    std::unordered_map<std::u32string, Known> known_;
    std::u32string key_;
    char32_t next_number_ = 0;
    std::uint64_t uses_ = 0;
    std::vector<Tile*> new_;  // not empty between policies only if one was interrupted
    std::unordered_map<const Tile*, SolveOrder> orders_;
    Index width_ = 0, height_ = 0;
    bool has_moved_ = false;  // whether the offsets of kept tiles are those of another box
};

}  // namespace pyrecover::plant
