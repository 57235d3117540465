# How the event loop reads a policy: from its limits, or else from tiles of its table of actions.
# _events.pyx includes this.

# The bits of an action, and the places of the decisions, as in model/decisions.py.
cdef enum:
    ACCEPT = 1, MANUFACTURE = 2, REMANUFACTURE = 4, ORDER = 8, SCRAP = 16, CLEAR = 32
cdef enum:
    ACCEPTING, MAKING, REBUILDING, ORDERING, SCRAPPING, CLEARING, DECISIONS

# terms.py describes the fields.
ctypedef struct Rule:
    bint has_limits, gives_up_stock
    int64_t total[DECISIONS]
    int64_t own[DECISIONS]
    int64_t first_table, margin, minimum, multiple


cdef inline int lines_and_returns(
    const Rule *rule, int64_t x1, int64_t x2, int64_t on_order
) noexcept nogil:
    """The three decisions of the paper's model, by their limits."""
    cdef int64_t total = x1 + on_order + x2
    return (
        ACCEPT * ((total < rule.total[ACCEPTING]) & (x2 < rule.own[ACCEPTING]))
        | MANUFACTURE * ((total < rule.total[MAKING]) | (x1 < rule.own[MAKING]))
        | REMANUFACTURE * ((total < rule.total[REBUILDING]) | (x1 < rule.own[REBUILDING]))
    )


cdef inline int action_by_limits(
    const Rule *rule, int64_t x1, int64_t x2, int64_t on_order
) noexcept nogil:
    cdef int64_t total = x1 + on_order + x2
    cdef int action = lines_and_returns(rule, x1, x2, on_order)
    action |= ORDER * (x1 + on_order < reorder_point(rule, x2))
    if rule.gives_up_stock:
        action |= SCRAP * ((total >= rule.total[SCRAPPING]) | (x2 >= rule.own[SCRAPPING]))
        action |= CLEAR * ((total >= rule.total[CLEARING]) & (x1 >= rule.own[CLEARING]))
    return action


cdef inline int64_t reorder_point(const Rule *rule, int64_t x2) noexcept nogil:
    return max(rule.total[ORDERING] - x2, rule.own[ORDERING])


cdef inline int64_t room_for_returns(const Rule *rule, int64_t position, int64_t x2) noexcept nogil:
    return max(min(rule.total[ACCEPTING] - position, rule.own[ACCEPTING]) - x2, 0)


# A tile has one place among this many, so finding it needs neither a search nor Python.
cdef enum:
    PLACES = 256
# The last tile of each table is tried first. Tables share this many places.
cdef enum:
    LAST_USED = 64

# As in tiles.py.
ctypedef struct Tile:
    int64_t table, first1, first2
    size_t size1, size2
    const uint8_t *actions
    bint gives_up_stock


cdef inline bint holds(const Tile *tile, int64_t table, int64_t x1, int64_t x2) noexcept nogil:
    return (
        tile.table == table
        and <size_t> (x1 - tile.first1) < tile.size1
        and <size_t> (x2 - tile.first2) < tile.size2
    )


cdef inline int action_in(const Tile *tile, int64_t x1, int64_t x2) noexcept nogil:
    return tile.actions[(x1 - tile.first1) * tile.size2 + (x2 - tile.first2)]


@final
cdef class TileCache:
    """The tiles that one run has at hand."""
    cdef Tile tiles[PLACES]
    cdef Tile *last_used[LAST_USED]
    cdef int bits1, bits2
    cdef object source
    # By place, the bytes that `actions` points to.
    cdef dict owners

    def __init__(self, tiles):
        self.bits1, self.bits2 = tiles.side_bits
        self.source, self.owners = tiles, {}
        for i in range(LAST_USED):
            self.last_used[i] = self.tiles

    cdef inline int action(self, int64_t table, int64_t x1, int64_t x2) except -1 nogil:
        return action_in(self.find(table, x1, x2), x1, x2)

    cdef int64_t reorder_point(self, int rule, int64_t x2) except -1 with gil:
        return self.source.reorder_point(rule, x2)

    cdef inline Tile *find(self, int64_t table, int64_t x1, int64_t x2) except NULL nogil:
        cdef Tile *tile = self.last_used[<size_t> table % LAST_USED]
        return tile if holds(tile, table, x1, x2) else self.move(table, x1, x2)

    cdef Tile *move(self, int64_t table, int64_t x1, int64_t x2) except NULL nogil:
        # The odd factors keep neighbours, and the stages of one state, in different places.
        cdef size_t place = 37 * table + (x1 >> self.bits1) + 11 * (x2 >> self.bits2)
        cdef Tile *tile = &self.tiles[place % PLACES]
        if not holds(tile, table, x1, x2):
            self.fetch(place % PLACES, table, x1, x2)
        self.last_used[<size_t> table % LAST_USED] = tile
        return tile

    cdef int fetch(self, size_t place, int64_t table, int64_t x1, int64_t x2) except -1 with gil:
        cdef Tile *tile = &self.tiles[place]
        cdef bytes actions
        found = self.source.at(table, x1, x2)
        tile.first1, tile.first2, tile.size1, tile.size2, actions, tile.gives_up_stock = found
        tile.table, tile.actions, self.owners[place] = table, actions, actions
        return 0
