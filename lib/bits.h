// Moves bits between bytes and codeword indices, and counts the ones that differ.
#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>

namespace ddstc {

// Cuts a stream of items of `in_bits` bits into items of `out_bits` bits, first bit highest.
struct BitQueue {
    unsigned in_bits, out_bits;
    uint64_t waiting = 0;
    unsigned count = 0; // bits in `waiting`

    std::size_t output_size(std::size_t items) const { return (count + items * in_bits) / out_bits; }

    template <class In, class Out>
    void push(const In* __restrict in, std::size_t items, Out* __restrict out)
    {
        const unsigned take = in_bits, give = out_bits;
        const uint64_t in_mask = (uint64_t{1} << take) - 1, out_mask = (uint64_t{1} << give) - 1;
        if (take == give && count == 0) {
            for (std::size_t i = 0; i < items; ++i)
                out[i] = static_cast<Out>(in[i] & static_cast<In>(in_mask));
            return;
        }
        uint64_t bits = waiting;
        unsigned held = count;
        for (std::size_t i = 0;; ++i, held += take) {
            for (; held >= give; held -= give)
                *out++ = static_cast<Out>(bits >> (held - give) & out_mask);
            if (i == items)
                break;
            bits = bits << take | (in[i] & in_mask);
        }
        waiting = bits;
        count = held;
    }
};

struct ErrorCount {
    int64_t words = 0, bits = 0;
};

inline ErrorCount count_errors(const uint32_t* sent, const uint32_t* decided, std::size_t size)
{
    // Most fading blocks have no error, and this loop vectorises.
    uint32_t any = 0;
    for (std::size_t i = 0; i < size; ++i)
        any |= sent[i] ^ decided[i];

    ErrorCount errors;
    for (std::size_t i = 0; any && i < size; ++i) {
        if (const uint32_t wrong = sent[i] ^ decided[i]) {
            errors.words += 1;
            errors.bits += std::bitset<32>(wrong).count();
        }
    }
    return errors;
}

} // namespace ddstc
