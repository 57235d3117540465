// The order in which a block's states are eliminated.
#pragma once

#include "block.h"

namespace pyrecover::plant {

// A tree of cuts. Each node's pivots part the states of its two halves, so no step joins those.
struct Ordering {
    struct Node {
        State first, end;  // its pivots in `states`
        State halves[2];   // −1 in a leaf
    };
    std::vector<Node> nodes;  // each after its halves
    std::vector<State> states;
};

Ordering dissection_order(const BlockMatrix& matrix, Team& team);

}  // namespace pyrecover::plant
