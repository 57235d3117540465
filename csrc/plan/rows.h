// The loops over one row of a plan's sweeps. Every count is a multiple of kMostLanes.
#pragma once

#include "../model.h"

namespace pyrecover::plan {

constexpr Index kMostClocks = 5, kMostChoices = 3;

// constant + slope · x1 + Σ weight · row + Σ weight · max(row + lead, here), in that order.
struct Mix {
    struct Term {
        double weight;
        const double* row;
        double lead;
    };

    explicit Mix(const double* values) : here(values) {}
    void add(double weight, const double* row) { terms[term_count++] = {weight, row, 0}; }
    void add_choice(Term term) { choices[choice_count++] = term; }

    const double* here;
    double constant = 0, slope = 0;
    Index term_count = 0, choice_count = 0;
    Term terms[kMostClocks + 1], choices[kMostChoices];
};

// The steps that take no time. A row is null if its step is not open.
struct AtOnce {
    const double* below;
    const double* ordered;
    double order_reward;
    bool clears;
};

struct RowKernels {
    void (*mix)(const Mix& mix, double* out, Index count);
    void (*act_at_once)(const AtOnce& choices, double* values, Index count);

    // out[i] = in[i] + ratio · in[i − 1] + ratio² · in[i − 2] + …, and its mirror image. The block
    // of `out` that lies just outside, on that side, must hold the same sums.
    void (*sum_from_left)(double* out, const double* in, double ratio, Index count);
    void (*sum_from_right)(double* out, const double* in, double ratio, Index count);

    // out += weight · in; the same only where `flags` has `bit`; and out += weights · in.
    void (*add_scaled)(double* out, const double* in, double weight, Index count);
    void (*add_flagged)(double* out, const double* in, double weight, const Action* flags,
                        Action bit, Index count);
    void (*add_product)(double* out, const double* in, const double* weights, Index count);
};

}  // namespace pyrecover::plan
