#include "tile.h"

namespace pyrecover::plant {
namespace {

unsigned neighbour_at(State x2, State x1) { return 1u << (3 * (x2 + 1) + x1 + 1); }

bool holds(const Tile& tile, State x2, State x1) {
    return 0 <= x1 && x1 < tile.width && 0 <= x2 && x2 < tile.height;
}

unsigned neighbours_outside(const Tile& tile, Place place) {
    // In octal, each digit is a row of three neighbours.
    constexpr unsigned kBelow = 0007, kAbove = 0700, kToTheLeft = 0111, kToTheRight = 0444;
    return (place.x2 == 0 ? kBelow : 0) | (place.x2 + 1 == tile.height ? kAbove : 0) |
           (place.x1 == 0 ? kToTheLeft : 0) | (place.x1 + 1 == tile.width ? kToTheRight : 0);
}

// The place of `place` in a sorted list, or −1.
Index find(const std::vector<Place>& places, Place place) {
    const auto found = std::lower_bound(places.begin(), places.end(), place);
    return found != places.end() && *found == place ? found - places.begin() : -1;
}

void sort_uniquely(std::vector<Place>& places) {
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());
}

// Zeros, with the spare rows that a product may touch.
Matrix cleared(RowBuffers& buffers, Index rows, Index columns) {
    buffers.reset(rows + kRowsAtOnce - 1, columns);
    return buffers.matrix();
}

void copy(Matrix from, Matrix to, Index rows, Index columns, double factor = 1) {
    for (Index i = 0; i < rows; ++i) {
        std::transform(from[i], from[i] + columns, to[i], [=](double x) { return factor * x; });
    }
}

Matrix add_transfer(std::vector<Transfer>& transfers, Columns sources, Columns targets,
                    bool replaces) {
    transfers.push_back({sources, targets, replaces, {}});
    return cleared(transfers.back().weights, sources.size(), targets.size());
}

}  // namespace

void TileFactorizer::make(Tile& tile, const std::vector<StateEquation>& equations, Team& team) {
    tile.halves[0] ? join(tile, team) : make_leaf(tile, equations, team);
}

// Zeros that `front_.eliminate` inverts. No rows are exchanged, as the diagonal is dominant.
Matrix TileFactorizer::square(Index size) {
    front_.pivots = size;
    front_.rows.resize(size);
    front_.columns.resize(size);
    front_.clear_entries();
    return front_.entries;
}

void TileFactorizer::make_leaf(Tile& tile, const std::vector<StateEquation>& equations,
                               Team& team) {
    const Index size = Index(tile.width) * tile.height * tile.layers;
    const auto member = [&](Place at) {
        return (at.x2 * tile.width + at.x1) * tile.layers + at.layer;
    };
    leaving_.clear();
    tile.places.reserve(3 * size);
    const Matrix matrix = square(size);  // by [target, source] of a step
    neighbours_.assign(size, 0);
    const char32_t* kind = tile.kinds;
    for (State x2 = -1; x2 <= tile.height; ++x2) {
        for (State x1 = -1; x1 <= tile.width; ++x1) {
            for (State layer = 0; layer < tile.layers; ++layer) {
                const StateEquation& equation = equations[*kind++];
                const Place here{x2, x1, layer};
                const bool is_inside = holds(tile, x2, x1);
                if (is_inside) {
                    tile.places.push_back(here);
                    matrix[member(here)][member(here)] = equation.diagonal;
                }
                for (const auto& [step, rate] : equation.links) {
                    const Place there = step + here;
                    if (!holds(tile, there.x2, there.x1)) {
                        if (is_inside) leaving_.push_back({member(here), there, rate});
                    } else if (is_inside) {
                        matrix[member(there)][member(here)] -= rate;
                    } else {
                        neighbours_[member(there)] |= neighbour_at(-step.x2, -step.x1);
                    }
                }
            }
        }
    }
    front_.eliminate(team);
    copy(matrix, add_transfer(tile.inner, {0, size}, {0, size}, true), size, size);

    tile.exits.reserve(leaving_.size());
    for (const Leaving& step : leaving_) tile.exits.push_back(step.exit);
    sort_uniquely(tile.exits);
    const Matrix from_exits = cleared(table_, tile.exits.size(), size + kMostLanes);
    for (const Leaving& step : leaving_) {
        from_exits[find(tile.exits, step.exit)][step.member] += step.rate;
    }
    finish(tile, from_exits, team);
}

// The members are in four runs: the entries of `a` that `b` leads to, those of `b` that `a` leads
// to, the other entries of `b`, and the other entries of `a`. The rows are the first two runs, and
// then the tile's exits.
void TileFactorizer::lay_out(Tile& tile, Half& a, Half& b) {
    neighbours_.clear();
    const std::size_t most_exits = a.row_of_exit.size() + b.row_of_exit.size();
    tile.places.reserve(2 * (a.column_of_entry.size() + b.column_of_entry.size()) + most_exits);
    tile.inner.reserve(3);
    const auto add_members = [&](Half& half, const std::vector<Index>& entries) {
        for (const Index i : entries) {
            half.column_of_entry[i] = tile.places.size();
            tile.places.push_back(half.tile->entries[i].place + half.shift);
            neighbours_.push_back(half.tile->entries[i].neighbours);
        }
    };
    add_members(a, a.entered);
    add_members(b, b.entered);
    const Index seam = tile.places.size();
    add_members(b, b.other);
    add_members(a, a.other);

    // Both halves' exits are in order, so merging them gives the tile's.
    tile.exits.reserve(most_exits);
    for (std::size_t i = 0, j = 0; i + j < most_exits;) {
        const bool is_of_a =
            j == b.row_of_exit.size() || (i < a.row_of_exit.size() && a.exit(i) < b.exit(j));
        Half &half = is_of_a ? a : b, &opposite = is_of_a ? b : a;
        const std::size_t next = is_of_a ? i++ : j++;
        Index& row = half.row_of_exit[next];  // so far the opposite half's entry, if it is one
        if (row >= 0) {
            row = opposite.column_of_entry[row];
            continue;
        }
        if (tile.exits.empty() || tile.exits.back() < half.exit(next)) {
            tile.exits.push_back(half.exit(next));
        }
        row = seam + tile.exits.size() - 1;
    }
}

void TileFactorizer::join(Tile& tile, Team& team) {
    for (const int side : {0, 1}) {
        Half& half = halves_[side];
        half.tile = tile.halves[side];
        half.shift = side ? tile.shift : Place{};
        half.column_of_entry.resize(half.tile->entries.size());
        half.row_of_exit.assign(half.tile->exits.size(), -1);
    }
    for (const int side : {0, 1}) {
        Half &half = halves_[side], &opposite = halves_[1 - side];
        const Place across{half.shift.x2 - opposite.shift.x2, half.shift.x1 - opposite.shift.x1, 0};
        half.entered.clear();
        half.other.clear();
        for (Index i = 0; i < Index(half.tile->entries.size()); ++i) {
            const auto& [place, neighbours] = half.tile->entries[i];
            const bool is_on_seam = neighbours & ~neighbours_outside(tile, place + half.shift);
            const Index exit = is_on_seam ? find(opposite.tile->exits, place + across) : -1;
            (exit < 0 ? half.other : half.entered).push_back(i);
            if (exit >= 0) opposite.row_of_exit[exit] = i;
        }
    }
    // The matrix that is inverted has the size of the narrower way across.
    const bool is_swapped = halves_[1].entered.size() < halves_[0].entered.size();
    Half &a = halves_[is_swapped], &b = halves_[!is_swapped];
    lay_out(tile, a, b);

    const Index into_a = a.entered.size(), seam = into_a + b.entered.size();
    const Index end_of_b = seam + b.other.size(), members = tile.places.size();
    const Matrix table = cleared(table_, seam + tile.exits.size(), members + kMostLanes);
    for (const Half& half : halves_) {
        const Matrix passage = half.tile->passage.matrix();
        const Index* const columns = half.column_of_entry.data();
        const Index count = half.column_of_entry.size();
        for (std::size_t i = 0; i < half.row_of_exit.size(); ++i) {
            double* const row = table[half.row_of_exit[i]];
            const double* const from = passage[i];
            in_fours(count, [=](Index j) { row[columns[j]] = from[j]; });
        }
    }

    if (into_a) solve_seam(tile, into_a, seam - into_a, team);
    const auto pass_on = [&](Columns sources, Columns targets) {
        if (!sources.size() || !targets.size()) return;
        copy(table.from(sources.first, targets.first),
             add_transfer(tile.inner, sources, targets, false), sources.size(), targets.size());
    };
    pass_on({0, into_a}, {into_a, end_of_b});
    pass_on({into_a, seam}, {end_of_b, members});
    finish(tile, table.from(seam, 0), team);
}

// With the values u and v of the first two runs, u = f + v·P and v = g + u·Q. So u is
// (f + g·P)·N, where N is the inverse of I − Q·P.
void TileFactorizer::solve_seam(Tile& tile, Index a, Index b, Team& team) {
    const Matrix table = table_.matrix(), minus_p = cleared(negated_, b, a), matrix = square(a);
    copy(table.from(a, 0), minus_p, b, a, -1);
    product_.subtract(matrix, table.from(0, a), minus_p, a, b, a, team);
    copy(matrix, matrix, a, a, -1);
    for (Index i = 0; i < a; ++i) matrix[i][i] += 1;
    front_.eliminate(team);

    const Matrix weights = add_transfer(tile.inner, {0, a + b}, {0, a}, true);
    copy(matrix, weights, a, a);
    product_.subtract(weights.from(a, 0), minus_p, weights, b, a, a, team);
}

// Carries what each exit adds through the inner transfers, and then sorts the members: some are the
// tile's entries, and the others get their final values from its outer transfer.
void TileFactorizer::finish(Tile& tile, Matrix from_exits, Team& team) {
    const Index exits = tile.exits.size(), members = tile.places.size();
    for (const Transfer& transfer : tile.inner) {
        const Index depth = transfer.sources.size(), columns = transfer.targets.size();
        const Matrix given = cleared(negated_, exits, depth);
        const Matrix found = from_exits.from(0, transfer.targets.first);
        copy(from_exits.from(0, transfer.sources.first), given, exits, depth, -1);
        for (Index i = 0; transfer.replaces && i < exits; ++i) std::fill_n(found[i], columns, 0.0);
        product_.subtract(found, given, transfer.weights.matrix(), exits, depth, columns, team);
    }

    kept_.clear();
    retired_.clear();
    tile.entries.reserve(members);
    tile.places.insert(tile.places.end(), tile.exits.begin(), tile.exits.end());
    for (Index i = 0; i < members; ++i) {
        const Place place = tile.places[i];
        if (const unsigned outside = neighbours_[i] & neighbours_outside(tile, place)) {
            kept_.push_back(i);
            tile.entries.push_back({place, outside});
        } else {
            retired_.push_back(i);
            tile.places.push_back(place);
        }
    }
    const auto keep = [&](const std::vector<Index>& columns, Matrix kept) {
        for (Index i = 0; i < exits; ++i) {
            const double* const row = from_exits[i];
            double* const to = kept[i];
            in_fours(columns.size(), [&](Index j) { to[j] = row[columns[j]]; });
        }
    };
    keep(kept_, cleared(tile.passage, exits, kept_.size()));
    if (exits && !retired_.empty()) {
        const Columns sources{members, members + exits},
            targets{sources.end, Index(tile.places.size())};
        keep(retired_, add_transfer(tile.outer, sources, targets, false));
    }
}

}  // namespace pyrecover::plant
