// A front of the multifrontal method: the dense matrix that holds some states that are about to be
// eliminated, and all the states that they are linked to.
#pragma once

#include <vector>

#include "product.h"

namespace pyrecover {

using State = std::int32_t;

// What a front leaves to its parent: its last block. Its states count from `origin`.
struct Remainder {
    const State *rows, *columns;
    Index row_count, column_count;
    Matrix entries;
    State origin;
};

// The first `pivots` rows and columns belong to the states that the front eliminates. Most steps
// lead one way only, so the other rows and the other columns are listed separately.
struct Front {
    Index pivots = 0;
    std::vector<State> rows, columns;
    Matrix entries{};

    // Makes room for the listed rows and columns, all zero.
    void clear_entries();

    // Turns the blocks [A B; C D] into [A⁻¹, A⁻¹B; C, D − C·A⁻¹B], without exchanging rows.
    void eliminate(Team& team);

    Remainder remainder() const {
        return {rows.data() + pivots,         columns.data() + pivots,
                Index(rows.size()) - pivots,  Index(columns.size()) - pivots,
                entries.from(pivots, pivots), 0};
    }

  private:
    void invert(Index begin, Index end, Team& team);

    RowBuffers storage_, panel_;
    Product product_;
};

}  // namespace pyrecover
