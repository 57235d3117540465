// The bodies of the kernels, for PYRECOVER_LANES lanes of the instruction set PYRECOVER_TARGET.
//
// Only functions marked PYRECOVER_LOOP may use that set. They are private to the including file,
// so the linker cannot hand one to a processor that lacks it.
#pragma once

#include "kernels.h"

#ifdef PYRECOVER_TARGET
#define PYRECOVER_LOOP __attribute__((target(PYRECOVER_TARGET)))
#else
#define PYRECOVER_LOOP
#endif

namespace pyrecover {
namespace {

constexpr Index kLanes = PYRECOVER_LANES;
typedef double Vector __attribute__((vector_size(8 * kLanes)));
typedef std::int64_t Bits __attribute__((vector_size(8 * kLanes)));

PYRECOVER_LOOP inline Vector load(const double* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}
PYRECOVER_LOOP inline void store(double* to, Vector vector) {
    std::memcpy(to, &vector, sizeof vector);
}
PYRECOVER_LOOP inline Vector splat(double number) { return number - Vector{}; }
PYRECOVER_LOOP inline Vector larger(Vector a, Vector b) { return a > b ? a : b; }
PYRECOVER_LOOP inline Vector smaller(Vector a, Vector b) { return a < b ? a : b; }

PYRECOVER_LOOP inline void store_actions(Action* to, Bits actions) {
#if PYRECOVER_LANES == 8
    typedef Action Bytes __attribute__((vector_size(kLanes)));
    const Bytes bytes = __builtin_convertvector(actions, Bytes);
    std::memcpy(to, &bytes, sizeof bytes);
#else
    for (Index lane = 0; lane < kLanes; ++lane) to[lane] = static_cast<Action>(actions[lane]);
#endif
}

template <Action kOptional, bool kWithActions>
PYRECOVER_LOOP Span bellman_loop(const Model& model, const Rows& rows, const Update& update,
                                 double* out, Action* actions) {
    // Local copies, which the stores below cannot alias.
    const std::array<Event, kEvents> events = model.events;
    const double* const at[3] = {rows.at[0], rows.at[1], rows.at[2]};
    const double h1 = model.holding_cost[0], row_cost = -model.holding_cost[1] * rows.x2;
    const double alpha = model.alpha, tie = model.tie, keep = update.keep, gain = update.gain;

    Vector low = splat(Span().low), high = splat(Span().high), total = {};
    // The first and the last vector overlap their neighbours, and so leave the others aligned.
    const Index last = rows.width - 1 - kLanes, aligned_end = (last + kLanes - 1) / kLanes * kLanes;
    const Index stretches[3][2] = {{1, 2}, {kLanes, aligned_end}, {last, last + 1}};
    for (const auto& stretch : stretches) {
        const Index begin = stretch[0], end = stretch[1];
        Vector x1s = {}, step = {};
        for (Index lane = 0; lane < kLanes; ++lane) {
            x1s[lane] = static_cast<double>(begin + lane);
            step[lane] = update.step[(begin + lane) % 2];
        }
        for (Index x1 = begin; x1 < end; x1 += kLanes, x1s += static_cast<double>(kLanes)) {
            const Vector here = load(at[1] + x1);
            const Vector margin = tie + kValueNoise * larger(here, -here);
            Vector residual = row_cost - h1 * x1s - alpha * here;
            Bits action = Bits{} + (kLines & ~kOptional);
#pragma GCC unroll 4
            for (int event = 0; event < kEvents; ++event) {
                const Step move = kSteps[event];
                Vector gained = load(at[1 + move.x2] + x1 + move.x1) - here + events[event].reward;
                if (move.bit & kOptional) {
                    const Vector passive = splat(events[event].passive);
                    if (kWithActions)
                        action = gained > passive + margin ? action | move.bit : action;
                    gained = larger(gained, passive);
                }
                residual += events[event].rate * gained;
            }
            low = smaller(low, residual);
            high = larger(high, residual);
            total += residual;
            store(out + x1, keep * here + step * (residual - gain));
            if (kWithActions) store_actions(actions + x1, action);
        }
    }
    Span span{low[0], high[0]};
    double sum = total[0];
    for (Index lane = 1; lane < kLanes; ++lane) {
        span = {std::min(span.low, +low[lane]), std::max(span.high, +high[lane])};
        sum += total[lane];
    }
    if (!std::isfinite(sum)) span.include(sum);  // a minimum or maximum alone would drop a NaN
    return span;
}

template <Action kOptional>
constexpr decltype(Kernels::bellman) kLoops[2] = {bellman_loop<kAccept | kOptional, false>,
                                                  bellman_loop<kAccept | kOptional, true>};

Span bellman(const Model& model, const Rows& rows, const Update& update, double* out,
             Action* actions) {
    constexpr const decltype(Kernels::bellman)* kByControl[] = {
        kLoops<0>, kLoops<kManufacture>, kLoops<kRemanufacture>, kLoops<kLines>};
    const auto loop = kByControl[(model.optional & kLines) / kManufacture][actions != nullptr];
    return loop(model, rows, update, out, actions);
}

PYRECOVER_LOOP void blend(double* out, Index count, double a, const double* x, double b,
                          const double* y, double c) {
    Index i = 0;
    for (; i + kLanes <= count; i += kLanes) store(out + i, a * load(x + i) + b * load(y + i) + c);
    for (; i < count; ++i) out[i] = a * x[i] + b * y[i] + c;
}

PYRECOVER_LOOP void eliminate(double* matrix, Index rows, Index stride, Index begin, Index end,
                              double* scratch) {
    static_assert(kPanel == 4 && RowBuffers::kLine % kLanes == 0);
    for (Index first = begin; first < end; first += kPanel) {
        const Index panel = std::min(+kPanel, end - first), rest = first + panel;
        const Index start = rest / kLanes * kLanes;
        // `scratch` gets the panel's rows with zeros left of `rest`, so whole vectors can apply.
        double corner[kPanel][kPanel] = {};
        for (Index k = 0; k < kPanel; ++k) {
            for (Index j = start; j < stride; j += kLanes)
                store(scratch + k * stride + j, Vector{});
        }
        for (Index i = first; i < rows; ++i) {
            double* const row = matrix + i * stride;
            const Index earlier = std::min(panel, i - first);
            double entry[kPanel] = {}, factor[kPanel] = {};
#pragma GCC unroll 4
            for (Index k = 0; k < kPanel; ++k) entry[k] = k < panel ? row[first + k] : 0;
#pragma GCC unroll 4
            for (Index k = 0; k < kPanel; ++k) {
                if (k >= earlier) break;
                factor[k] = entry[k] *= corner[k][k];
                for (Index j = k + 1; j < kPanel; ++j) entry[j] -= factor[k] * corner[k][j];
            }
            if (factor[0] != 0 || factor[1] != 0 || factor[2] != 0 || factor[3] != 0) {
                for (Index j = start; j < stride; j += kLanes) {
                    const double* const above = scratch + j;
                    const Vector sum =
                        (factor[0] * load(above) + factor[1] * load(above + stride)) +
                        (factor[2] * load(above + 2 * stride) +
                         factor[3] * load(above + 3 * stride));
                    store(row + j, load(row + j) - sum);
                }
            }
#pragma GCC unroll 4
            for (Index k = 0; k < kPanel; ++k) {
                if (k < panel) row[first + k] = entry[k];
            }
            if (earlier < panel) {  // a pivot's own row
                row[i] = 1 / row[i];
                for (Index k = 0; k < panel; ++k) corner[earlier][k] = row[first + k];
                std::copy(row + rest, row + stride, scratch + earlier * stride + rest);
            }
        }
    }
}

}  // namespace
}  // namespace pyrecover
