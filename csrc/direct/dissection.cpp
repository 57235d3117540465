#include "dissection.h"

#include <new>

#include "../reuse.h"

namespace pyrecover {
namespace {

// Cuts fall on a lattice of this pitch, so that rectangles of one size recur. A rectangle that
// fits one of its cells is a single front: cutting it gains nothing.
constexpr Index kPitch = 5, kLeafStates = kPitch * (kPitch - 1);
// The fixed cost of a front, and that of moving one of its entries, in multiplications.
constexpr double kWorkPerFront = 10'000, kWorkPerEntry = 12;
constexpr double kWorkPerThread = 2e6;  // the least that repays starting one

// How many of `length` lines come before the cut: the roundest number in the middle third.
Index before_cut(Index length) {
    Index unit = kPitch;
    while (2 * unit <= length) unit *= 2;
    for (; unit >= kPitch; unit /= 2) {
        const Index through = (length + 1 + unit) / (2 * unit) * unit;
        if (3 * through > length && 3 * through <= 2 * (length + 1)) return through - 1;
    }
    return length / 2;
}

double work_of(Index pivots, Index rows, Index columns) {
    return kWorkPerFront + double(rows) * columns * (pivots + kWorkPerEntry);
}

}  // namespace

void Dissection::factorize(Grid<const Action> actions, const std::vector<Index>& columns,
                           Index height, std::vector<Seam> seams, Team& team) {
    if (!new_.empty()) {
        known_.clear();
        eliminators_.clear();
        new_.clear();
    }
    order_.clear();
    matrix_.seams = std::move(seams);
    lay_out(actions, columns, height);
    ++uses_;
    if (height > 0) dissect({0, matrix_.width, 0, height});
    erase_unused(known_, uses_);
    eliminate_new(team);
}

void Dissection::lay_out(Grid<const Action> actions, const std::vector<Index>& columns,
                         Index height) {
    const Index width = columns.size(), least = width + 2;
    // Pieces hold their states by the stride, so it changes only if it must, and has room to grow.
    if (height > 0 && (least > matrix_.stride || 4 * least < matrix_.stride)) {
        matrix_.stride = std::min(least + least / 4, actions.width + 2);
        known_.clear();
    }
    if (matrix_.stride * (height + 2) > std::numeric_limits<State>::max()) throw std::bad_alloc();
    matrix_.width = width;
    matrix_.height = height;
    matrix_.kinds.assign(matrix_.stride * (height + 2), SparseMatrix::kOutside);
    for (Index x2 = 0; x2 < height; ++x2) {
        Kind* kind = matrix_.kinds.data() + matrix_.state(0, x2);
        for (const Index x1 : columns) {
            *kind++ = kind_of(sides_of(x1, x2, actions.width, actions.height), actions.row(x2)[x1]);
        }
    }
}

const Dissection::Known& Dissection::dissect(Rectangle region) {
    Piece piece;
    piece.region = piece.pivots = region;
    for (const Seam& seam : matrix_.seams) {
        if (region.contains(seam.columns.first, 0)) piece.seam = &seam;
    }
    if (!piece.seam && region.area() <= kLeafStates) {
        key_.assign(1, 'L');
        append(key_, static_cast<std::int32_t>(region.width()));
        for (Index x2 = region.bottom - 1; x2 <= region.top; ++x2) {
            const Kind* const first = matrix_.kinds.data() + matrix_.state(region.left - 1, x2);
            key_.append(reinterpret_cast<const char*>(first), region.width() + 2);
        }
        return look_up(std::move(piece));
    }

    Rectangle halves[2] = {region, region};
    Rectangle& cut = piece.pivots;
    const bool is_upright = piece.seam || region.width() >= region.height();
    if (is_upright) {
        const Index first = region.left + before_cut(region.width());
        const Columns columns = piece.seam ? piece.seam->columns : Columns{first, first + 1};
        halves[0].right = cut.left = columns.first;
        halves[1].left = cut.right = columns.end;
    } else {
        halves[0].top = cut.bottom = region.bottom + before_cut(region.height());
        halves[1].bottom = cut.top = cut.bottom + 1;
    }
    std::uint32_t numbers[2];
    for (int half = 0; half < 2; ++half) {
        const Known& known = dissect(halves[half]);
        numbers[half] = known.number;
        piece.halves[half] = &known.piece;
        piece.corners[half] = matrix_.state(halves[half].left, halves[half].bottom) -
                              matrix_.state(region.left, region.bottom);
        piece.level = std::max(piece.level, known.piece.level + 1);
    }
    key_.assign(1, piece.seam ? 'S' : is_upright ? '|' : '-');
    append(key_, numbers[0]);
    // A seam's entries depend on its whole gap, so it is never taken for another.
    append(key_, piece.seam ? next_number_ : numbers[1]);
    return look_up(std::move(piece));
}

// The piece with the key in hand. If there is none, `piece` becomes it, and awaits elimination.
const Dissection::Known& Dissection::look_up(Piece piece) {
    const State corner = matrix_.state(piece.region.left, piece.region.bottom);
    const auto [entry, is_new] = known_.try_emplace(key_);
    Known& known = entry->second;
    if (is_new) {
        known.piece = std::move(piece);
        known.number = next_number_++;
        new_.push_back(&known.piece);
    }
    known.last_use = uses_;
    order_.push_back({&known.piece.front, corner});
    return known;
}

// Pieces of one level do not depend on each other, so any number of threads gives the same bits.
void Dissection::eliminate_new(Team& team) {
    std::stable_sort(new_.begin(), new_.end(),
                     [](const Piece* a, const Piece* b) { return a->level < b->level; });
    for (auto first = new_.begin(), end = first; first != new_.end(); first = end) {
        double expected = 0;
        for (; end != new_.end() && (*end)->level == (*first)->level; ++end) {
            const Index pivots = (*end)->pivots.area();
            const Index size = pivots + (*end)->region.width() + (*end)->region.height();
            expected += work_of(pivots, size, size);
        }
        const Index count = end - first;
        const int parts = team.size_for(std::min<double>(count, expected / kWorkPerThread), 1);
        if (Index(eliminators_.size()) < parts) eliminators_.resize(parts);
        std::atomic<Index> next{0};
        team.run(parts, [&](int part) {
            for (Index i = next++; i < count; i = next++) {
                team.poll();
                eliminators_[part].eliminate(*first[i], matrix_, team);
            }
        });
    }
    work_ = 0;
    for (const Piece* piece : new_) {
        const Eliminated& front = piece->front;
        work_ += work_of(front.pivots, front.rows, front.columns);
        widest_ = std::max({widest_, front.rows, front.columns});
    }
    new_.clear();
}

void Dissection::solve(double* vector) const {
    Substitution steps(widest_);
    for (const Placed& placed : order_) {
        steps.forward_transposed(*placed.front, vector + placed.corner);
    }
    for (auto placed = order_.rbegin(); placed != order_.rend(); ++placed) {
        steps.backward_transposed(*placed->front, vector + placed->corner);
    }
}

void Dissection::solve_transposed(double* vector) const {
    Substitution steps(widest_);
    for (const Placed& placed : order_) steps.forward(*placed.front, vector + placed.corner);
    for (auto placed = order_.rbegin(); placed != order_.rend(); ++placed) {
        steps.backward(*placed->front, vector + placed->corner);
    }
}

}  // namespace pyrecover
