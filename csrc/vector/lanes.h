// PYRECOVER_LANES numbers that are worked on together, and what the kernels do with them.
//
// GCC and Clang have such types built in. With PYRECOVER_PLAIN_LANES they are arrays in plain
// C++17, which any compiler takes, and which round in just the same way.
#pragma once

#include "kernels.h"

// Only functions marked PYRECOVER_LOOP may use the instruction set PYRECOVER_TARGET. They are
// private to the including file, so the linker cannot hand one to a processor that lacks it.
#ifdef PYRECOVER_TARGET
#define PYRECOVER_LOOP __attribute__((target(PYRECOVER_TARGET)))
#else
#define PYRECOVER_LOOP
#endif

namespace pyrecover {
namespace {

constexpr Index kLanes = PYRECOVER_LANES;

#ifdef PYRECOVER_PLAIN_LANES

template <class T>
struct Lanes {
    T lanes[kLanes];

    Lanes() = default;
    Lanes(T number) { std::fill_n(lanes, kLanes, number); }
    T& operator[](Index lane) { return lanes[lane]; }

    template <class Each>
    static Lanes of(Each each) {
        Lanes result;
        for (Index lane = 0; lane < kLanes; ++lane) result[lane] = each(lane);
        return result;
    }
    friend Lanes operator+(Lanes a, Lanes b) {
        return of([&](Index i) { return a[i] + b[i]; });
    }
    friend Lanes operator-(Lanes a, Lanes b) {
        return of([&](Index i) { return a[i] - b[i]; });
    }
    friend Lanes operator*(Lanes a, Lanes b) {
        return of([&](Index i) { return a[i] * b[i]; });
    }
    friend Lanes operator/(Lanes a, Lanes b) {
        return of([&](Index i) { return a[i] / b[i]; });
    }
    Lanes operator-() const {
        return of([&](Index i) { return -lanes[i]; });
    }
    Lanes operator|(T bits) const {
        return of([&](Index i) { return lanes[i] | bits; });
    }
    Lanes& operator+=(Lanes other) { return *this = *this + other; }
};
using Vector = Lanes<double>;
using Bits = Lanes<std::int64_t>;

template <class Result>
Result if_greater(Vector a, Vector b, Result yes, Result no) {
    return Result::of([&](Index i) { return a[i] > b[i] ? yes[i] : no[i]; });
}
inline Vector if_equal(Vector a, Vector b, Vector yes, Vector no) {
    return Vector::of([&](Index i) { return a[i] == b[i] ? yes[i] : no[i]; });
}
inline Vector if_set(Bits bits, Action bit, Vector yes, Vector no) {
    return Vector::of([&](Index i) { return bits[i] & bit ? yes[i] : no[i]; });
}

#else

typedef double Vector __attribute__((vector_size(8 * kLanes)));
typedef std::int64_t Bits __attribute__((vector_size(8 * kLanes)));

template <class Result>
PYRECOVER_LOOP inline Result if_greater(Vector a, Vector b, Result yes, Result no) {
    return a > b ? yes : no;
}
PYRECOVER_LOOP inline Vector if_equal(Vector a, Vector b, Vector yes, Vector no) {
    return a == b ? yes : no;
}
PYRECOVER_LOOP inline Vector if_set(Bits bits, Action bit, Vector yes, Vector no) {
    return (bits & bit) != 0 ? yes : no;
}

#endif

PYRECOVER_LOOP inline Vector load(const double* from) {
    Vector vector;
    std::memcpy(static_cast<void*>(&vector), from, sizeof vector);
    return vector;
}
PYRECOVER_LOOP inline void store(double* to, Vector vector) {
    std::memcpy(to, &vector, sizeof vector);
}
PYRECOVER_LOOP inline Vector splat(double number) { return number - Vector{}; }
PYRECOVER_LOOP inline Vector larger(Vector a, Vector b) { return if_greater(a, b, a, b); }
PYRECOVER_LOOP inline Vector smaller(Vector a, Vector b) { return if_greater(b, a, a, b); }
PYRECOVER_LOOP inline Vector magnitude(Vector a) { return larger(a, -a); }

PYRECOVER_LOOP inline Bits load_actions(const Action* from) {
    Bits actions = {};
    for (Index lane = 0; lane < kLanes; ++lane) actions[lane] = from[lane];
    return actions;
}
PYRECOVER_LOOP inline void store_actions(Action* to, Bits actions) {
#if PYRECOVER_LANES == 8
    typedef Action Bytes __attribute__((vector_size(kLanes)));
    const Bytes bytes = __builtin_convertvector(actions, Bytes);
    std::memcpy(to, &bytes, sizeof bytes);
#else
    for (Index lane = 0; lane < kLanes; ++lane) to[lane] = static_cast<Action>(actions[lane]);
#endif
}

}  // namespace
}  // namespace pyrecover
