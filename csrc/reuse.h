// What both factorizations need to keep their pieces from one policy to the next.
#pragma once

#include <cstdint>
#include <iterator>
#include <string>

namespace pyrecover {

// Adds the bytes of `number` to the key under which a piece is kept.
template <class Number>
void append(std::string& key, Number number) {
    key.append(reinterpret_cast<const char*>(&number), sizeof number);
}

// Frees the pieces that the policy with the number `use` did not meet.
template <class Map>
void erase_unused(Map& pieces, std::uint64_t use) {
    for (auto entry = pieces.begin(); entry != pieces.end();) {
        entry = entry->second.last_use == use ? std::next(entry) : pieces.erase(entry);
    }
}

}  // namespace pyrecover
