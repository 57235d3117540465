# The tiles of the rule that a run has at hand. _events.pyx includes this.

from libc.stdint cimport int64_t, uint8_t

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


@final
cdef class TileCache:
    cdef Tile tiles[PLACES]
    cdef Tile *last_used[LAST_USED]
    cdef int bits1, bits2
    cdef object tile_at
    # By place, the bytes that `actions` points to.
    cdef dict owners

    def __init__(self, tiles):
        self.bits1, self.bits2 = tiles.side_bits
        self.tile_at, self.owners = tiles.at, {}
        for i in range(LAST_USED):
            self.last_used[i] = self.tiles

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
        found = self.tile_at(table, x1, x2)
        tile.first1, tile.first2, tile.size1, tile.size2, actions, tile.gives_up_stock = found
        tile.table, tile.actions, self.owners[place] = table, actions, actions
        return 0
