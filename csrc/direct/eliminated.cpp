#include "eliminated.h"

#include "dot.h"

namespace pyrecover {

Index Eliminated::size_of(const Front& front) {
    return front.pivots * (Index(front.rows.size() + front.columns.size()) - front.pivots);
}

Eliminated Eliminated::keep(const Front& front, State* states, double* entries) {
    const Index pivots = front.pivots, rows = front.rows.size(), columns = front.columns.size();
    std::copy(front.columns.begin(), front.columns.end(),
              std::copy(front.rows.begin(), front.rows.end(), states));
    double* entry = entries;
    for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < pivots; ++j) *entry++ = front.entries[i][j];
    }
    for (Index i = 0; i < pivots; ++i) {
        entry = std::copy(front.entries[i] + pivots, front.entries[i] + columns, entry);
    }
    return {pivots, rows, columns, states, entries};
}

void Substitution::forward(const Eliminated& front, double* vector) {
    const State* const rows = front.states;
    const Index pivots = front.pivots;
    double *const given = first_.data(), *const found = second_.data();
    for (Index i = 0; i < pivots; ++i) given[i] = vector[rows[i]];
    for (Index i = 0; i < pivots; ++i) {
        vector[rows[i]] = found[i] = dot(front.entries + i * pivots, given, pivots);
    }
    for (Index i = pivots; i < front.rows; ++i) {
        vector[rows[i]] -= dot(front.entries + i * pivots, found, pivots);
    }
}

void Substitution::backward(const Eliminated& front, double* vector) {
    const State* const columns = front.states + front.rows;
    const Index pivots = front.pivots, others = front.columns - pivots;
    const double* const entries = front.entries + front.rows * pivots;
    double* const known = first_.data();
    for (Index j = 0; j < others; ++j) known[j] = vector[columns[pivots + j]];
    for (Index i = 0; i < pivots; ++i) {
        vector[columns[i]] -= dot(entries + i * others, known, others);
    }
}

void Substitution::forward_transposed(const Eliminated& front, double* vector) {
    const State* const columns = front.states + front.rows;
    const Index pivots = front.pivots, others = front.columns - pivots;
    double *const given = first_.data(), *const passed = second_.data();
    for (Index i = 0; i < pivots; ++i) given[i] = vector[columns[i]];
    combine_rows_(passed, front.entries + front.rows * pivots, given, pivots, others);
    for (Index j = 0; j < others; ++j) vector[columns[pivots + j]] -= passed[j];
}

void Substitution::backward_transposed(const Eliminated& front, double* vector) {
    const State* const rows = front.states;
    const Index pivots = front.pivots, others = front.rows - pivots;
    double *const known = first_.data(), *const passed = second_.data();
    for (Index i = 0; i < others; ++i) known[i] = vector[rows[pivots + i]];
    combine_rows_(passed, front.entries + pivots * pivots, known, others, pivots);
    for (Index i = 0; i < pivots; ++i) passed[i] = vector[rows[i]] - passed[i];
    combine_rows_(known, front.entries, passed, pivots, pivots);
    for (Index i = 0; i < pivots; ++i) vector[rows[i]] = known[i];
}

}  // namespace pyrecover
