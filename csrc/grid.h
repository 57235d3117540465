// Views of arrays of states, and the span (the least and the greatest value) of the residual.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

// Unrolls the next loop, of nine turns at most, where the compiler takes such a hint.
#if defined(__GNUC__) && !defined(PYRECOVER_PLAIN_CPP)
#define PYRECOVER_UNROLL _Pragma("GCC unroll 9")
#else
#define PYRECOVER_UNROLL
#endif

namespace pyrecover {

using Index = std::ptrdiff_t;

// Calls visit(0) to visit(count − 1), unrolled. That pays where each only moves one number.
template <class Visit>
void in_fours(Index count, Visit visit) {
    Index i = 0;
    for (; i + 4 <= count; i += 4) {
        visit(i);
        visit(i + 1);
        visit(i + 2);
        visit(i + 3);
    }
    for (; i < count; ++i) visit(i);
}

// One item a state, stored in rows of constant x2.
template <class T>
struct Grid {
    T* data;
    Index width;   // n1 + 1
    Index height;  // n2 + 1

    T* row(Index x2) const { return data + x2 * width; }
    Index size() const { return width * height; }
    operator Grid<const T>() const { return {data, width, height}; }
};

// The columns first ≤ x1 < end.
struct Columns {
    Index first, end;

    Index size() const { return end - first; }
};

// The least and the greatest residual. Both are NaN once any residual is not finite.
struct Span {
    double low = std::numeric_limits<double>::infinity();
    double high = -std::numeric_limits<double>::infinity();

    void include(double residual) {
        if (std::isfinite(residual)) {
            low = std::min(low, residual);  // these keep a NaN in their first argument
            high = std::max(high, residual);
        } else {
            low = high = std::numeric_limits<double>::quiet_NaN();
        }
    }
    void include(const Span& other) {
        if (other.low > other.high) return;  // empty
        include(other.low);
        include(other.high);
    }
};

// Rows from RowBuffers, with zeros after the last column and the last row.
struct Matrix {
    double* data;
    Index stride;

    Matrix from(Index row, Index column) const { return {data + row * stride + column, stride}; }
    double* operator[](Index row) const { return data + row * stride; }
};

// Scratch rows that each start on a cache line, so that vector stores do not straddle two.
class RowBuffers {
  public:
    static constexpr Index kLine = 8;  // doubles

    RowBuffers() = default;
    RowBuffers(Index count, Index width) { reset(count, width); }

    // Makes `count` rows of zeros.
    void reset(Index count, Index width) {
        stride_ = (width + kLine - 1) / kLine * kLine;
        const std::size_t size = count * stride_ + kLine;
        storage_.assign(size, 0.0);
    }
    double* row(Index index) { return matrix()[index]; }
    // A view, through which a const holder only reads.
    Matrix matrix() const {
        const auto address = reinterpret_cast<std::uintptr_t>(storage_.data());
        const Index misalignment = address / sizeof(double) % kLine;
        return {const_cast<double*>(storage_.data()) + (kLine - misalignment), stride_};
    }
    Index stride() const { return stride_; }

  private:
    std::vector<double> storage_;
    Index stride_ = 0;
};

}  // namespace pyrecover
