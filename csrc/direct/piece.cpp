#include "piece.h"

namespace pyrecover {
namespace {

constexpr Index kEntriesPerState = 17;  // its diagonal, and to and from eight neighbours

}  // namespace

void Eliminator::eliminate(Piece& piece, const SparseMatrix& matrix, Team& team) {
    if (states_ < matrix.kinds.size()) assembly_.reset(states_ = matrix.kinds.size());
    const State corner = matrix.state(piece.region.left, piece.region.bottom);
    Remainder parts[2] = {};
    assembly_.begin(front_);
    for (Index x2 = piece.pivots.bottom; x2 < piece.pivots.top; ++x2) {
        for (Index x1 = piece.pivots.left; x1 < piece.pivots.right; ++x1) {
            assembly_.add_pivot(matrix.state(x1, x2));
        }
    }
    for (int half = 0; half < 2 && piece.halves[half]; ++half) {
        parts[half] = piece.halves[half]->remainder;
        parts[half].origin = corner + piece.corners[half];
        assembly_.list_remainder(parts[half]);
    }
    list_own_entries(piece, matrix);

    front_.clear_entries();
    for (Index i = 0; piece.seam && i < front_.pivots; ++i) {
        const double* const row = piece.seam->entries.data() + i * front_.pivots;
        for (Index j = 0; j < front_.pivots; ++j) front_.entries[j][i] = row[j];
    }
    for (Index i = 0; i < own_entry_count_; ++i) {
        front_.entries[own_entries_[i].row][own_entries_[i].column] += own_entries_[i].value;
    }
    for (const Remainder& part : parts) assembly_.add_remainder(part);
    assembly_.end();
    front_.eliminate(team);
    keep(piece, corner);
}

// An entry belongs to the front that eliminates the first of its two states. The front is of the
// transposed matrix, so a step out of a pivot goes into its column.
void Eliminator::list_own_entries(const Piece& piece, const SparseMatrix& matrix) {
    const Rectangle region = piece.region, pivots = piece.pivots;
    own_entries_.resize(
        std::max<std::size_t>(own_entries_.size(), kEntriesPerState * front_.pivots));
    Entry* entry = own_entries_.data();
    State pivot = 0;
    for (Index x2 = pivots.bottom; x2 < pivots.top; ++x2) {
        for (Index x1 = pivots.left; x1 < pivots.right; ++x1, ++pivot) {
            const Equation& own = matrix.model.equation(matrix.kinds[matrix.state(x1, x2)]);
            *entry++ = {pivot, pivot, matrix.leak + own.outflow};
            PYRECOVER_UNROLL
            for (int k = 0; k < 9; ++k) {
                const Index y1 = x1 + k % 3 - 1, y2 = x2 + k / 3 - 1;
                const State other = matrix.state(y1, y2);
                const bool outside = !region.contains(y1, y2);
                const Kind kind = matrix.kinds[other];
                if (outside ? kind == SparseMatrix::kOutside : !pivots.contains(y1, y2)) continue;
                if (piece.seam && !outside && y1 != x1) continue;
                if (const double outward = own.weight[k / 3][k % 3]; outward != 0) {
                    *entry++ = {assembly_.row(other), pivot, -outward};
                }
                if (!outside) continue;
                const double inward = matrix.model.equation(kind).weight[2 - k / 3][2 - k % 3];
                if (inward != 0) *entry++ = {pivot, assembly_.column(other), -inward};
            }
        }
    }
    own_entry_count_ = entry - own_entries_.data();
}

void Eliminator::keep(Piece& piece, State corner) {
    const Remainder rest = front_.remainder();
    const Index size = Eliminated::size_of(front_);
    const Index rows = front_.rows.size(), states = rows + front_.columns.size();
    piece.states.reset(new State[states]);
    piece.entries.reset(new double[size + rest.row_count * rest.column_count + kMostLanes]);
    piece.front = Eliminated::keep(front_, piece.states.get(), piece.entries.get());
    for (Index i = 0; i < states; ++i) piece.states[i] -= corner;

    const Matrix kept{piece.entries.get() + size, rest.column_count};
    for (Index i = 0; i < rest.row_count; ++i) {
        std::copy_n(rest.entries[i], rest.column_count, kept[i]);
    }
    std::fill_n(kept[rest.row_count], kMostLanes, 0.0);
    const State* const first = piece.states.get() + front_.pivots;
    piece.remainder = {first, first + rows, rest.row_count, rest.column_count, kept, 0};
}

}  // namespace pyrecover
