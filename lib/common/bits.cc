#include "common/bits.h"

#include <algorithm>

namespace ddstc {

void BitQueue::append_zeros(unsigned zeros) { waiting <<= zeros, count += zeros; }

template <class In, class Out>
void BitQueue::push(const In* __restrict in, size_t items, Out* __restrict out)
{
    const unsigned take = in_bits, give = out_bits;
    const uint64_t in_mask = (uint64_t{1} << take) - 1, out_mask = (uint64_t{1} << give) - 1;
    if (take == give && count == 0) {
        for (size_t i = 0; i < items; ++i)
            out[i] = static_cast<Out>(in[i] & static_cast<In>(in_mask));
        return;
    }
    uint64_t bits = waiting;
    unsigned held = count;
    for (size_t i = 0;; ++i, held += take) {
        for (; held >= give; held -= give)
            *out++ = static_cast<Out>(bits >> (held - give) & out_mask);
        if (i == items)
            break;
        bits = bits << take | (in[i] & in_mask);
    }
    waiting = bits;
    count = held;
}

template void BitQueue::push(const uint8_t*, size_t, uint32_t*);
template void BitQueue::push(const uint32_t*, size_t, uint8_t*);

ErrorCount count_errors(const uint32_t* sent, const uint32_t* decided, size_t size)
{
    ErrorCount errors;
    if (std::equal(sent, sent + size, decided)) // Most fading blocks have no error.
        return errors;
    // No branch and no call, so that the compiler makes vectors of it: in a deep fade most words are wrong.
    for (size_t i = 0; i < size; ++i) {
        uint32_t wrong = sent[i] ^ decided[i];
        errors.words += wrong != 0;
        wrong -= wrong >> 1 & 0x55555555;
        wrong = (wrong & 0x33333333) + (wrong >> 2 & 0x33333333);
        wrong = (wrong + (wrong >> 4)) & 0x0F0F0F0F;
        wrong += wrong >> 8;
        errors.bits += (wrong + (wrong >> 16)) & 0x3F;
    }
    return errors;
}

} // namespace ddstc
