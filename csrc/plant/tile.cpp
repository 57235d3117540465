#include "tile.h"

namespace pyrecover::plant {
namespace {

constexpr double kWorkPerTile = 20'000;  // its bookkeeping, in multiplications

unsigned neighbour_at(State x2, State x1) { return 1u << (3 * (x2 + 1) + x1 + 1); }

bool holds(const Tile& tile, State x2, State x1) {
    return 0 <= x1 && x1 < tile.width && 0 <= x2 && x2 < tile.height;
}

unsigned neighbours_outside(const Tile& tile, Place place) {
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

double TileMaker::work_of(const Tile& tile) {
    if (!tile.halves[0]) return kWorkPerTile + std::pow(tile.width * tile.height * tile.layers, 3);
    const double members = tile.halves[0]->entries.size() + tile.halves[1]->entries.size();
    return kWorkPerTile + std::pow(members / 2, 3);
}

void TileMaker::make(Tile& tile, const std::vector<StateEquation>& equations, Team& team) {
    tile.halves[0] ? join(tile, team) : make_leaf(tile, equations, team);
}

// Zeros that `front_.eliminate` inverts. No rows are exchanged, as the diagonal is dominant.
Matrix TileMaker::square(Index size) {
    front_.pivots = size;
    front_.rows.resize(size);
    front_.columns.resize(size);
    front_.clear_entries();
    return front_.entries;
}

void TileMaker::make_leaf(Tile& tile, const std::vector<StateEquation>& equations, Team& team) {
    const Index size = Index(tile.width) * tile.height * tile.layers;
    const auto member = [&](Place at) {
        return (at.x2 * tile.width + at.x1) * tile.layers + at.layer;
    };
    struct Leaving {
        Index member;
        Place exit;
        double rate;
    };
    std::vector<Leaving> leaving;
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
                        if (is_inside) leaving.push_back({member(here), there, rate});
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

    for (const Leaving& step : leaving) tile.exits.push_back(step.exit);
    sort_uniquely(tile.exits);
    const Matrix from_exits = cleared(table_, tile.exits.size(), size + kMostLanes);
    for (const Leaving& step : leaving) {
        from_exits[find(tile.exits, step.exit)][step.member] += step.rate;
    }
    finish(tile, from_exits, team);
}

// The members are in four runs: the entries of `a` that `b` leads to, those of `b` that `a` leads
// to, the other entries of `b`, and the other entries of `a`. The rows are the first two runs, and
// then the tile's exits.
void TileMaker::lay_out(Tile& tile, Half& a, Half& b) {
    neighbours_.clear();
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

    for (const Half* half : {&a, &b}) {
        const auto middle = tile.exits.size();
        for (const Place exit : half->tile->exits) {
            const Place place = exit + half->shift;
            if (!holds(tile, place.x2, place.x1)) tile.exits.push_back(place);
        }
        std::inplace_merge(tile.exits.begin(), tile.exits.begin() + middle, tile.exits.end());
    }
    tile.exits.erase(std::unique(tile.exits.begin(), tile.exits.end()), tile.exits.end());
    for (auto [half, opposite] : {std::pair{&a, &b}, std::pair{&b, &a}}) {
        for (std::size_t i = 0; i < half->row_of_exit.size(); ++i) {
            Index& row = half->row_of_exit[i];  // so far the opposite half's entry, if it is one
            row = row >= 0 ? opposite->column_of_entry[row]
                           : seam + find(tile.exits, half->tile->exits[i] + half->shift);
        }
    }
}

void TileMaker::join(Tile& tile, Team& team) {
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
            const Index exit = find(opposite.tile->exits, half.tile->entries[i].place + across);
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
            for (Index j = 0; j < count; ++j) row[columns[j]] = passage[i][j];
        }
    }

    if (into_a) solve_seam(tile, into_a, seam - into_a, team);
    const Columns b_from_a[2] = {{0, into_a}, {into_a, end_of_b}};
    const Columns a_from_b[2] = {{into_a, seam}, {end_of_b, members}};
    for (const auto& [sources, targets] :
         {std::tie(b_from_a[0], b_from_a[1]), std::tie(a_from_b[0], a_from_b[1])}) {
        if (!sources.size() || !targets.size()) continue;
        copy(table.from(sources.first, targets.first),
             add_transfer(tile.inner, sources, targets, false), sources.size(), targets.size());
    }
    finish(tile, table.from(seam, 0), team);
}

// With the values u and v of the first two runs, u = f + v·P and v = g + u·Q. So u is
// (f + g·P)·N, where N is the inverse of I − Q·P.
void TileMaker::solve_seam(Tile& tile, Index a, Index b, Team& team) {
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
void TileMaker::finish(Tile& tile, Matrix from_exits, Team& team) {
    const Index exits = tile.exits.size(), members = tile.places.size();
    for (const Transfer& transfer : tile.inner) {
        const Index depth = transfer.sources.size(), columns = transfer.targets.size();
        const Matrix given = cleared(negated_, exits, depth);
        const Matrix found = from_exits.from(0, transfer.targets.first);
        copy(from_exits.from(0, transfer.sources.first), given, exits, depth, -1);
        for (Index i = 0; transfer.replaces && i < exits; ++i) std::fill_n(found[i], columns, 0.0);
        product_.subtract(found, given, transfer.weights.matrix(), exits, depth, columns, team);
    }

    std::vector<Index> entries, retired;
    tile.places.insert(tile.places.end(), tile.exits.begin(), tile.exits.end());
    for (Index i = 0; i < members; ++i) {
        const Place place = tile.places[i];
        const unsigned outside = neighbours_[i] & neighbours_outside(tile, place);
        (outside ? entries : retired).push_back(i);
        outside ? tile.entries.push_back({place, outside}) : tile.places.push_back(place);
    }
    const auto keep = [&](const std::vector<Index>& columns, Matrix kept) {
        for (Index i = 0; i < exits; ++i) {
            const double* const row = from_exits[i];
            std::transform(columns.begin(), columns.end(), kept[i],
                           [=](Index j) { return row[j]; });
        }
    };
    keep(entries, cleared(tile.passage, exits, entries.size()));
    if (exits && !retired.empty()) {
        const Columns sources{members, members + exits},
            targets{sources.end, Index(tile.places.size())};
        keep(retired, add_transfer(tile.outer, sources, targets, false));
    }
}

}  // namespace pyrecover::plant
