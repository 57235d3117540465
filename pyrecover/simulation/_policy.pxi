# How the event loop reads a policy: from its limits, from its table of actions, or from tiles that
# hold the answers of a user's function.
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
    # For a table: the addresses of its actions and of their offsets by stage, by x1 and by x2, and
    # the stocks from which it repeats its border.
    size_t actions, by_stage, by_x1, by_x2
    int64_t last1, last2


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


cdef inline int action_by_table(
    const Rule *rule, int64_t stage, int64_t x1, int64_t x2
) noexcept nogil:
    return (<const uint8_t *> rule.actions)[
        (<const int64_t *> rule.by_stage)[stage]
        + (<const int64_t *> rule.by_x1)[min(x1, rule.last1)]
        + (<const int64_t *> rule.by_x2)[min(x2, rule.last2)]
    ]


# A tile has one place among this many, so finding it needs neither a search nor Python. Its sides
# are those of tiles.py.
cdef enum:
    PLACES = 256, SIDE1 = 64, SIDE2 = 16

ctypedef struct Tile:
    int64_t table, row, column
    const uint8_t *actions


@final
cdef class TileCache:
    """The tiles that one run has at hand."""

    cdef Tile tiles[PLACES]
    # tiles.Tiles, and by place, the bytes that `actions` points to.
    cdef object source
    cdef dict owners

    def __init__(self, tiles):
        self.source, self.owners = tiles, {}

    cdef inline int action(self, int64_t table, size_t x1, size_t x2) except -1 nogil:
        cdef int64_t row = x1 // SIDE1, column = x2 // SIDE2
        # The odd factors keep neighbours, and the stages of one state, in different places.
        cdef size_t place = <size_t> (37 * table + row + 11 * column) % PLACES
        cdef Tile *tile = &self.tiles[place]
        if not tile.actions or tile.table != table or tile.row != row or tile.column != column:
            with gil:
                self.owners[place] = self.source.at(table, row, column)
                tile[0] = Tile(table, row, column, <bytes> self.owners[place])
        return tile.actions[x1 % SIDE1 * SIDE2 + x2 % SIDE2]

    cdef int64_t reorder_point(self, int rule, int64_t x2) except -1 with gil:
        return self.source.reorder_point(rule, x2)
