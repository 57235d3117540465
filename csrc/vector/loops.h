// The bodies of the kernels, for the lanes that the including file has chosen.
#pragma once

#include "lanes.h"
#include "plan_loops.h"
#include "plant_loop.h"

namespace pyrecover {
namespace {

// One loop for every control, with or without the span and the actions.
template <Action kOptional, bool kMeasure>
PYRECOVER_LOOP Span bellman_loop(const Model& model, const Rows& rows, const Update& update,
                                 double* out, Action* actions) {
    // Local copies, which the stores below cannot alias. All rewards go into one constant, so a
    // step that is declined gives its reward back.
    const double* const at[3] = {rows.at[0], rows.at[1], rows.at[2]};
    const double h1 = model.holding_cost[0], alpha = model.alpha, tie = model.tie;
    const double keep = update.keep, gain = update.gain, offset = update.offset;
    double rate[kEvents], declined[kEvents], constant = -model.holding_cost[1] * rows.x2;
    for (int event = 0; event < kEvents; ++event) {
        rate[event] = model.events[event].rate;
        declined[event] = model.events[event].passive - model.events[event].reward;
        constant += rate[event] * model.events[event].reward;
    }
    if (!kMeasure) constant -= gain;

    Vector lanes = {}, steps[2] = {};
    for (Index lane = 0; lane < kLanes; ++lane) {
        lanes[lane] = static_cast<double>(lane);
        steps[0][lane] = update.step[lane % 2];
        steps[1][lane] = update.step[1 - lane % 2];
    }
    Vector low = splat(Span().low), high = splat(Span().high), total = {};
    // The first and the last vector overlap their neighbours, and so leave the others aligned.
    const Index last = rows.width - 1 - kLanes;
    const Index stretches[3][2] = {{1, 2}, {kLanes, last}, {last, last + 1}};
    for (const auto& stretch : stretches) {
        const Index begin = stretch[0], end = stretch[1];
        const Vector step = steps[begin & 1];
        Vector x1s = lanes + static_cast<double>(begin);
        for (Index x1 = begin; x1 < end; x1 += kLanes, x1s += static_cast<double>(kLanes)) {
            const Vector here = load(at[1] + x1);
            const Vector margin = tie + kValueNoise * magnitude(here);
            Vector residual = constant - h1 * x1s - alpha * here;
            Bits action = Bits{} + (kLines & ~kOptional);
            PYRECOVER_UNROLL
            for (int event = 0; event < kEvents; ++event) {
                const Step move = kSteps[event];
                Vector change = load(at[1 + move.x2] + x1 + move.x1) - here;
                if (move.bit & kOptional) {
                    action =
                        if_greater(change, declined[event] + margin, action | move.bit, action);
                    change = larger(change, splat(declined[event]));
                }
                residual += rate[event] * change;
            }
            if (kMeasure) {
                low = smaller(low, residual);
                high = larger(high, residual);
                total += residual;
                store(out + x1, keep * here + step * (residual - gain) + offset);
                store_actions(actions + x1, action);
            } else {
                store(out + x1, here + step * residual);
            }
        }
    }
    Span span;
    for (Index lane = 0; kMeasure && lane < kLanes; ++lane) {
        span = {std::min(span.low, +low[lane]), std::max(span.high, +high[lane])};
        // A minimum or maximum alone would drop a NaN.
        if (!std::isfinite(+total[lane])) span.include(+total[lane]);
    }
    return span;
}

template <bool kMeasure>
auto loop_for(const Model& model) {
    static constexpr decltype(Kernels::bellman) kByControl[] = {
        bellman_loop<kAccept, kMeasure>, bellman_loop<kAccept | kManufacture, kMeasure>,
        bellman_loop<kAccept | kRemanufacture, kMeasure>, bellman_loop<kAccept | kLines, kMeasure>};
    return kByControl[(model.optional & kLines) / kManufacture];
}

Span bellman(const Model& model, const Rows& rows, const Update& update, double* out,
             Action* actions) {
    return loop_for<true>(model)(model, rows, update, out, actions);
}

void relax(const Model& model, const Rows& rows, const Update& update, double* out) {
    loop_for<false>(model)(model, rows, update, out, nullptr);
}

PYRECOVER_LOOP void blend(double* out, Index count, double a, const double* x, double b,
                          const double* y, double c) {
    Index i = 0;
    for (; i + kLanes <= count; i += kLanes) store(out + i, a * load(x + i) + b * load(y + i) + c);
    for (; i < count; ++i) out[i] = a * x[i] + b * y[i] + c;
}

PYRECOVER_LOOP Span rises(double* out, Index count, const double* here, const double* above,
                          double offset) {
    Span span;
    Vector low = splat(span.low), high = splat(span.high);
    Index i = 0;
    for (; i + kLanes <= count; i += kLanes) {
        const Vector values = load(here + i), rise = load(above + i) - values;
        low = smaller(rise, low);
        high = larger(rise, high);
        store(out + i, values + offset);
    }
    for (Index lane = 0; lane < kLanes; ++lane) span.include(Span{low[lane], high[lane]});
    for (; i < count; ++i) {
        span.include(above[i] - here[i]);
        out[i] = here[i] + offset;
    }
    return span;
}

PYRECOVER_LOOP void invert(Matrix matrix, Index begin, Index end) {
    // A pivot's column is set through a mask: storing one number would stall the next load.
    Vector lanes = {};
    for (Index lane = 0; lane < kLanes; ++lane) lanes[lane] = static_cast<double>(lane);
    for (Index k = begin; k < end; ++k) {
        double* const pivot_row = matrix[k];
        const Index home = k / kLanes * kLanes;
        const Vector column = splat(static_cast<double>(k - home));
        const double inverse = 1 / pivot_row[k];
        store(pivot_row + home, if_equal(lanes, column, splat(1), load(pivot_row + home)));
        for (Index j = 0; j < matrix.stride; j += kLanes) {
            store(pivot_row + j, inverse * load(pivot_row + j));
        }
        for (Index i = begin; i < end; ++i) {
            double* const row = matrix[i];
            const double factor = row[k];
            if (i == k || factor == 0) continue;
            store(row + home, if_equal(lanes, column, Vector{}, load(row + home)));
            for (Index j = 0; j < matrix.stride; j += kLanes) {
                store(row + j, load(row + j) - factor * load(pivot_row + j));
            }
        }
    }
}

template <bool kSubtracts, Index kVectors>
PYRECOVER_LOOP inline void product_tiles(Matrix c, Matrix a, Matrix b, Index rows, Index depth) {
    for (Index first = 0; first < rows; first += kRowsAtOnce) {
        Vector sums[kRowsAtOnce][kVectors] = {};
        for (Index k = 0; k < depth; ++k) {
            PYRECOVER_UNROLL
            for (Index n = 0; n < kRowsAtOnce * kVectors; ++n) {
                const Index i = n / kVectors, j = n % kVectors;
                sums[i][j] += a[first + i][k] * load(b[k] + j * kLanes);
            }
        }
        PYRECOVER_UNROLL
        for (Index n = 0; n < kRowsAtOnce * kVectors; ++n) {
            double* const tile = c[first + n / kVectors] + n % kVectors * kLanes;
            const Vector sum = sums[n / kVectors][n % kVectors];
            store(tile, kSubtracts ? load(tile) - sum : sum);
        }
    }
}

template <bool kSubtracts>
PYRECOVER_LOOP void product(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns) {
    Index j = 0;
    for (; j + kLanes < columns; j += 2 * kLanes) {
        product_tiles<kSubtracts, 2>(c.from(0, j), a, b.from(0, j), rows, depth);
    }
    if (j < columns) product_tiles<kSubtracts, 1>(c.from(0, j), a, b.from(0, j), rows, depth);
}

template <Index kVectors>
PYRECOVER_LOOP inline void combine_tile(double* sum, const double* rows, const double* weights,
                                        Index count, Index width) {
    // Even and odd rows are summed apart, so that no addition waits for the one before it.
    Vector even[kVectors] = {}, odd[kVectors] = {};
    Index i = 0;
    for (; i + 2 <= count; i += 2, rows += 2 * width) {
        for (Index j = 0; j < kVectors; ++j) {
            even[j] += weights[i] * load(rows + j * kLanes);
            odd[j] += weights[i + 1] * load(rows + width + j * kLanes);
        }
    }
    for (Index j = 0; j < kVectors; ++j) {
        if (i < count) even[j] += weights[i] * load(rows + j * kLanes);
        store(sum + j * kLanes, even[j] + odd[j]);
    }
}

PYRECOVER_LOOP void combine_rows(double* sum, const double* rows, const double* weights,
                                 Index count, Index width) {
    Index j = 0;
    for (; j + 3 * kLanes < width; j += 4 * kLanes) {
        combine_tile<4>(sum + j, rows + j, weights, count, width);
    }
    if (j + kLanes < width) {
        combine_tile<2>(sum + j, rows + j, weights, count, width);
        j += 2 * kLanes;
    }
    if (j < width) combine_tile<1>(sum + j, rows + j, weights, count, width);
}

// Every path keeps kMostLanes partial sums, and joins them in the same order.
PYRECOVER_LOOP void dot_rows(double* sums, const double* rows, const double* weights, Index count,
                             Index width) {
    constexpr Index kVectors = kMostLanes / kLanes;
    for (Index i = 0; i < count; ++i, rows += width) {
        Vector parts[kVectors] = {};
        for (Index j = 0; j < width; j += kMostLanes) {
            for (Index n = 0; n < kVectors; ++n) {
                parts[n] += load(rows + j + n * kLanes) * load(weights + j + n * kLanes);
            }
        }
        double s[kMostLanes];
        for (Index n = 0; n < kVectors; ++n) store(s + n * kLanes, parts[n]);
        sums[i] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    }
}

constexpr Kernels kernels_named(const char* name) {
    return {name,          bellman,        relax,        blend,    rises,           invert,
            product<true>, product<false>, combine_rows, dot_rows, improve_segment, relax_segment,
            kPlanKernels};
}

}  // namespace
}  // namespace pyrecover
