#include "tile_solver.h"

#include <map>

namespace pyrecover::plant {
namespace {

// Where a tile lies at several corners, one product of matrices serves this many of them. That
// reads the weights only once, which pays if there are at least `kLeastCorners`.
constexpr Index kCornersAtOnce = 16, kLeastCorners = 3;

}  // namespace

SolveOrder::SolveOrder(const Tile& whole, Index width) {
    std::map<char32_t, Use, std::greater<>> by_number{{whole.number, {&whole, {0}}}};
    for (auto& [number, use] : by_number) {  // halves have lower numbers, so they come later
        const Tile& tile = *use.tile;
        for (int side = 0; side < 2 && tile.halves[side]; ++side) {
            Use& half = by_number[tile.halves[side]->number];
            half.tile = tile.halves[side];
            const State shift = side * State(tile.shift.x2 * width + tile.shift.x1);
            for (const State corner : use.corners) half.corners.push_back(corner + shift);
        }
        std::sort(use.corners.begin(), use.corners.end());
        uses.push_back(std::move(use));
    }
    std::reverse(uses.begin(), uses.end());
}

void TileSolver::make_room(const Transfer& transfer, Index corners) {
    const Index longest = std::max(transfer.sources.size(), transfer.targets.size()) + kMostLanes;
    const Index size = longest * (corners < kLeastCorners ? 1 : kCornersAtOnce);
    if (size <= given_.stride()) return;
    given_.reset(1, 2 * size);
    found_.reset(1, 2 * size);
}

void TileSolver::solve(const SolveOrder& order, double* corner) {
    for (const SolveOrder::Use& use : order.uses) {
        for (const Transfer& transfer : use.tile->inner) apply(transfer, use, corner);
    }
    for (auto use = order.uses.rbegin(); use != order.uses.rend(); ++use) {
        for (const Transfer& transfer : use->tile->outer) apply(transfer, *use, corner);
    }
}

void TileSolver::solve_transposed(const SolveOrder& order, double* corner) {
    for (const SolveOrder::Use& use : order.uses) {
        for (const Transfer& transfer : use.tile->outer) apply_transposed(transfer, use, corner);
    }
    for (auto use = order.uses.rbegin(); use != order.uses.rend(); ++use) {
        const std::vector<Transfer>& inner = use->tile->inner;
        for (auto transfer = inner.rbegin(); transfer != inner.rend(); ++transfer) {
            apply_transposed(*transfer, *use, corner);
        }
    }
}

void TileSolver::apply(const Transfer& transfer, const SolveOrder::Use& use, double* vector) {
    const State* const sources = use.tile->offsets.data() + transfer.sources.first;
    const State* const targets = use.tile->offsets.data() + transfer.targets.first;
    const Index depth = transfer.sources.size(), columns = transfer.targets.size();
    make_room(transfer, use.corners.size());
    const Matrix weights = transfer.weights.matrix();
    const Matrix given{given_.row(0), depth}, found{found_.row(0), weights.stride};
    const State* corners = use.corners.data();
    for (Index left = use.corners.size(), count; left > 0; left -= count, corners += count) {
        count = left < kLeastCorners ? 1 : std::min(left, kCornersAtOnce);
        for (Index i = 0; i < count; ++i) {
            const double* const values = vector + corners[i];
            double* const row = given[i];
            in_fours(depth, [=](Index k) { row[k] = values[sources[k]]; });
        }
        if (count == 1) {
            kernels_.combine_rows(found[0], weights[0], given[0], depth, weights.stride);
        } else {
            kernels_.multiply(found, given, weights, count, depth, columns);
        }
        for (Index i = 0; i < count; ++i) {
            double* const values = vector + corners[i];
            const double* const row = found[i];
            if (transfer.replaces) {
                in_fours(columns, [=](Index j) { values[targets[j]] = row[j]; });
            } else {
                in_fours(columns, [=](Index j) { values[targets[j]] += row[j]; });
            }
        }
    }
}

// Here the corners are the columns of the product, since the weights are not transposed.
void TileSolver::apply_transposed(const Transfer& transfer, const SolveOrder::Use& use,
                                  double* vector) {
    const State* const sources = use.tile->offsets.data() + transfer.sources.first;
    const State* const targets = use.tile->offsets.data() + transfer.targets.first;
    const Index rows = transfer.sources.size(), depth = transfer.targets.size();
    make_room(transfer, use.corners.size());
    const Matrix weights = transfer.weights.matrix();
    const State* corners = use.corners.data();
    for (Index left = use.corners.size(), count; left > 0; left -= count, corners += count) {
        count = left < kLeastCorners ? 1 : std::min(left, kCornersAtOnce);
        const Index stride = count == 1 ? 1 : kCornersAtOnce;
        const Matrix given{given_.row(0), stride}, found{found_.row(0), stride};
        for (Index i = 0; i < count; ++i) {
            double* const values = vector + corners[i];
            in_fours(depth, [=](Index k) { given[k][i] = values[targets[k]]; });
            if (transfer.replaces) in_fours(depth, [=](Index k) { values[targets[k]] = 0; });
        }
        if (count == 1) {
            std::fill(given[depth], given[weights.stride], 0.0);
            kernels_.dot_rows(found[0], weights[0], given[0], rows, weights.stride);
        } else {
            kernels_.multiply(found, weights, given, rows, depth, count);
        }
        for (Index i = 0; i < count; ++i) {
            double* const values = vector + corners[i];
            in_fours(rows, [=](Index j) { values[sources[j]] += found[j][i]; });
        }
    }
}

}  // namespace pyrecover::plant
