# The tiles of the rule that a run has at hand. _events.pyx includes this.

from libc.stdint cimport int64_t, uint8_t

# A tile has one place among this many, so finding it needs neither a search nor Python.
cdef enum:
    PLACES = 256

# As in tiles.py.
ctypedef struct Tile:
    int64_t table, first1, first2
    size_t size1, size2
    const uint8_t *actions
    bint gives_up_stock


@final
cdef class TileCache:
    cdef Tile tiles[PLACES]
    cdef int bits1, bits2
    cdef object tile_at
    # By place, the bytes that `actions` points to.
    cdef dict owners

    def __init__(self, tiles):
        self.bits1, self.bits2 = tiles.side_bits
        self.tile_at, self.owners = tiles.at, {}

    cdef inline Tile *find(self, int64_t table, int64_t x1, int64_t x2) except NULL nogil:
        # The odd factors keep neighbours, and the stages of one state, in different places.
        cdef size_t place = 37 * table + (x1 >> self.bits1) + 11 * (x2 >> self.bits2)
        place %= PLACES
        cdef Tile *tile = &self.tiles[place]
        if (
            tile.table != table
            or <size_t> (x1 - tile.first1) >= tile.size1
            or <size_t> (x2 - tile.first2) >= tile.size2
        ):
            self.fetch(place, table, x1, x2)
        return tile

    cdef int fetch(self, size_t place, int64_t table, int64_t x1, int64_t x2) except -1 with gil:
        cdef Tile *tile = &self.tiles[place]
        cdef bytes actions
        found = self.tile_at(table, x1, x2)
        tile.first1, tile.first2, tile.size1, tile.size2, actions, tile.gives_up_stock = found
        tile.table, tile.actions, self.owners[place] = table, actions, actions
        return 0
