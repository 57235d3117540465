# cython: language_level=3, wraparound=False, cdivision=True
"""The loops over all the rows of a table, for the readers. _rows.pyi describes each.

A log may have twenty million lines. These loops pass over them once, and need no memory beside
their results, where NumPy would sort them or make several copies.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport rint
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np

cdef enum:
    PART = 65536


@cython.boundscheck(False)  # A place is below 2 ** bits, and `known` has one more than that.
def coded(cells, dict positions):
    # pandas gives equal cells as one object, so most are known by an address that was seen before.
    # Each address is kept with its code, at the place of its hash or else at the next.
    objects = np.ascontiguousarray(cells, object)
    cdef const size_t[::1] addresses = np.frombuffer(objects, np.uintp)
    cdef int bits = min(objects.size.bit_length() + 1, 14)
    cdef size_t[:, ::1] known = np.zeros(((1 << bits) + 1, 2), np.uintp)
    result = np.empty(len(addresses), np.int32)
    cdef int32_t[::1] codes = result
    cdef size_t row, place, address
    for row in range(<size_t>addresses.shape[0]):
        address = addresses[row]
        place = (<uint64_t>address * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
        if known[place, 0] != address:
            place += known[place, 0] != 0
            if known[place, 0] != address:
                known[place, 0] = address
                known[place, 1] = positions.setdefault(<object><PyObject*>address, len(positions))
        codes[row] = known[place, 1]
    return result


def joint(*keys):
    cdef const int32_t[:] own
    cdef int32_t[::1] codes, numbers
    cdef Py_ssize_t row, count, span
    from pandas import factorize

    arrays = [getattr(key, "groups", key) for key in keys]
    result, count = np.zeros(len(arrays[0]), np.int32), 1
    for groups in arrays:
        groups = groups if groups.dtype == np.int32 else factorize(groups, size_hint=1024)[0] + 1
        span = groups.max(initial=0) + 1
        if count * span > 4 * len(result):  # too many combinations for a table of them all
            groups, seen = factorize(result.astype(np.int64) * span + groups)
            result, count = groups.astype(np.int32), len(seen)
            continue
        own, codes = np.asarray(groups, np.int32), result
        numbers, count = np.full(count * span, -1, np.int32), 0
        for row in range(len(codes)):
            if numbers[codes[row] * span + own[row]] < 0:
                numbers[codes[row] * span + own[row]] = count
                count += 1
            codes[row] = numbers[codes[row] * span + own[row]]
    return result


def are_repeats(groups, rows):
    cdef const int32_t[:] group = np.asarray(groups, np.int32)
    cdef uint8_t[::1] is_seen = np.zeros(groups.max(initial=0) + 1, np.uint8)
    cdef Py_ssize_t row
    result = np.array(rows, bool)
    cdef uint8_t[::1] is_repeat = result.view(np.uint8)
    for row in range(len(group)):
        if is_repeat[row]:
            is_repeat[row], is_seen[group[row]] = is_seen[group[row]], True
    return result


def first_rows(groups, rows):
    return np.flatnonzero(rows ^ are_repeats(groups, rows))


def differing(groups, codes, rows):
    cdef const int32_t[:] group = np.asarray(groups, np.int32), code = np.asarray(codes, np.int32)
    cdef const uint8_t[:] is_wanted = rows.view(np.uint8)
    cdef int32_t[::1] last = np.full(groups.max(initial=0) + 1, -1, np.int32)
    cdef uint8_t[::1] differs = np.zeros(len(last), np.uint8)
    cdef Py_ssize_t row
    for row in range(len(group)):
        if is_wanted[row]:
            differs[group[row]] |= last[group[row]] >= 0 and last[group[row]] != code[row]
            last[group[row]] = code[row]
    return gathered(np.asarray(differs, bool), groups)


def gathered(values, codes):
    # `take` copies its positions into wider integers, so it is given a part at a time.
    result = np.empty(len(codes), values.dtype)
    for start in range(0, len(codes), PART):
        result[start : start + PART] = values.take(codes[start : start + PART])
    return result


def round_off(double[::1] units):
    result = np.zeros(len(units), bool)
    cdef uint8_t[::1] is_far = result.view(np.uint8)
    cdef Py_ssize_t row
    for row in range(len(units)):
        is_far[row] = abs(units[row] - rint(units[row])) >= 0.01 or abs(units[row]) > 1e12
        units[row] = rint(units[row])
    return result


def by_group(groups, const double[:] times, const double[:] units, rows, names):
    cdef const int32_t[:] group = np.asarray(groups, np.int32)
    cdef const uint8_t[:] is_wanted = rows.view(np.uint8)
    cdef const int64_t[:] by_time = None
    if not np.all(np.less_equal(times[: len(times) - 1], times[1:])):
        by_time = np.argsort(times, kind="stable")
    # A counting sort, in which `following` holds the next place of each group.
    counts = np.zeros(len(names) + 1, np.int64)
    cdef int64_t[::1] following = counts
    cdef Py_ssize_t index, row, place
    for row in range(len(group)):
        following[group[row] + 1] += is_wanted[row]
    total = counts.cumsum(out=counts)[len(names)]
    result = np.repeat(names, np.diff(counts)), np.empty(total), np.empty(total, np.int64)
    cdef double[::1] time = result[1]
    cdef int64_t[::1] unit = result[2]
    for index in range(len(group)):
        row = index if by_time is None else by_time[index]
        if is_wanted[row]:
            place = following[group[row]]
            time[place], unit[place] = times[row], <int64_t>units[row]
            following[group[row]] += 1
    return result


def undone_pairs(groups, times, is_undoing):
    cdef const int32_t[:] group = np.asarray(groups, np.int32)
    cdef const uint8_t[:] undoes = is_undoing.view(np.uint8)
    cdef const int64_t[::1] order = np.lexsort((is_undoing, times, groups))
    # The rows of the present group that are not yet undone, with the latest on top.
    cdef int64_t[::1] standing = np.empty(len(order), np.int64)
    cdef Py_ssize_t index, row, depth = 0
    pairs = []
    for index in range(len(order)):
        row = order[index]
        if depth and group[standing[0]] != group[row]:
            depth = 0
        if not undoes[row]:
            standing[depth] = row
            depth += 1
        elif depth:
            depth -= 1
            pairs.append((standing[depth], row))
    return np.array(pairs, np.int64).reshape(-1, 2).T


def spread_evenly(const double[:] starts, const double[:] lengths, totals, int64_t most):
    cdef const int64_t[:] units = np.abs(totals)
    counts = np.minimum(units, most)
    times, lots = np.empty(counts.sum()), np.empty(counts.sum(), np.int64)
    cdef double[::1] time = times
    cdef int64_t[::1] lot = lots
    cdef int64_t count, place, line = 0
    for period in range(len(units)):
        count = min(units[period], most)
        for place in range(count):
            time[line] = starts[period] + lengths[period] * (place + 0.5) / count
            lot[line] = (place + 1) * units[period] // count - place * units[period] // count
            line += 1
    order = np.argsort(times, kind="stable")
    return times[order], (lots * np.repeat(np.sign(totals), counts))[order]
