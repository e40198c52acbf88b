// Moves bits between bytes and codeword indices, and counts the ones that differ.
#pragma once

#include "common/sample.h"

namespace ddstc {

// Cuts a stream of items of `in_bits` bits into items of `out_bits` bits, first bit highest.
struct BitQueue {
    unsigned in_bits, out_bits;
    uint64_t waiting = 0;
    unsigned count = 0; // bits in `waiting`

    size_t output_size(size_t items) const { return (count + items * in_bits) / out_bits; }
    unsigned bits_to_fill() const { return (out_bits - count) % out_bits; }

    // At most 32 zeros. The next push gives the items that they complete.
    void append_zeros(unsigned zeros);

    // From bytes to 32-bit words, or the other way.
    template <class In, class Out>
    void push(const In* __restrict in, size_t items, Out* __restrict out);
};

struct ErrorCount {
    int64_t words = 0, bits = 0;
};

ErrorCount count_errors(const uint32_t* sent, const uint32_t* decided, size_t size);

} // namespace ddstc
