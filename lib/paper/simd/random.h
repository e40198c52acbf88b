// Gaussian noise as a pure function of (seed, stream, cycle, sample), so that neither the chunking
// nor the number of workers nor the vector width changes it.
#if defined(DDSTC_PAPER_RANDOM_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_RANDOM_H
#undef DDSTC_PAPER_RANDOM_H
#else
#define DDSTC_PAPER_RANDOM_H
#endif

#include "common/simd/lanes.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <int kBits>
HWY_INLINE void threefry_mix(U& a, U& b)
{
    a = a + b;
    b = hn::RotateRight<32 - kBits>(b) ^ a;
}

// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy
// as 1, 2, 3").
class Threefry
{
public:
    Threefry(uint64_t seed, uint32_t stream)
        : key_{static_cast<uint32_t>(seed), static_cast<uint32_t>(seed >> 32), stream, 0, 0}
    {
        key_[4] = 0x1BD11BDA ^ key_[0] ^ key_[1] ^ key_[2] ^ key_[3];
    }

    HWY_INLINE void scramble(U* x) const
    {
        inject(x, 0);
        two_rounds<10, 26, 11, 21>(x);
        two_rounds<13, 27, 23, 5>(x);
        inject(x, 1);
        two_rounds<6, 20, 17, 11>(x);
        two_rounds<25, 10, 18, 20>(x);
        inject(x, 2);
        two_rounds<10, 26, 11, 21>(x);
        two_rounds<13, 27, 23, 5>(x);
        inject(x, 3);
        threefry_mix<6>(x[0], x[1]);
        threefry_mix<20>(x[2], x[3]);
    }

private:
    template <int kA, int kB, int kC, int kD>
    static HWY_INLINE void two_rounds(U* x)
    {
        threefry_mix<kA>(x[0], x[1]);
        threefry_mix<kB>(x[2], x[3]);
        threefry_mix<kC>(x[0], x[3]);
        threefry_mix<kD>(x[2], x[1]);
    }

    HWY_INLINE void inject(U* x, uint32_t count) const
    {
        for (uint32_t i = 0; i < 4; ++i)
            x[i] = x[i] + splat_word(key_[(count + i) % 5] + (i == 3 ? count : 0));
    }

    uint32_t key_[5];
};

// radius * exp(2 pi i phase / 2^32). Within pi / 2 of the real axis these Taylor series
// are as exact as a float.
HWY_INLINE void polar(V radius, U phase, V& re, V& im)
{
    const U far_side = (phase + splat_word(1u << 30)) & splat_word(1u << 31);
    const V angle = hn::ConvertTo(Floats(), hn::BitCast(Ints(), phase ^ far_side)) * splat(0x1p-31 * M_PI);
    const V square = angle * angle;
    V sine = splat(-1 / 39916800.0f), cosine = splat(1 / 479001600.0f);
    for (const float term : {1 / 362880.0f, -1 / 5040.0f, 1 / 120.0f, -1 / 6.0f, 1.0f})
        sine = hn::MulAdd(sine, square, splat(term));
    for (const float term : {-1 / 3628800.0f, 1 / 40320.0f, -1 / 720.0f, 1 / 24.0f, -0.5f, 1.0f})
        cosine = hn::MulAdd(cosine, square, splat(term));
    radius = as_floats(as_words(radius) ^ far_side);
    re = radius * cosine;
    im = radius * angle * sine;
}

// From 2^-32 to 1. The least value ends the tail of each real part of the noise at 6.66 of its standard deviations.
HWY_INLINE V uniform_of(U word)
{
    const V count = hn::ConvertTo(Floats(), hn::BitCast(Ints(), hn::ShiftRight<1>(word)));
    return hn::MulAdd(count, splat(0x1p-31f), splat(0x1p-32f));
}

// CN(0, deviation^2) by Box and Muller's method, for kLanes cycles from `first_cycle`. It fills
// `length` samples rounded up to an even count.
HWY_INLINE void draw_noise(const Threefry& generator, uint64_t first_cycle, size_t length, V deviation,
                           V* HWY_RESTRICT out)
{
    const U base = splat_word(static_cast<uint32_t>(first_cycle));
    const U low = base + hn::Iota(Words(), 0);
    const U carry = hn::ShiftRight<31>(hn::AndNot(low, base));
    const U high = splat_word(static_cast<uint32_t>(first_cycle >> 32)) + carry;
    // Three loops, because each is one long dependency chain and short bodies overlap better.
    for (size_t pair = 0; 2 * pair < length; ++pair) {
        U x[4] = {low, high, splat_word(pair), splat_word(0)};
        generator.scramble(x);
        for (size_t i = 0; i < 4; ++i)
            out[4 * pair + i] = as_floats(x[i]);
    }
    for (size_t i = 0; i < 2 * length; i += 2)
        out[i] = deviation * hn::Sqrt(hn::Abs(hn::Log(Floats(), uniform_of(as_words(out[i])))));
    for (size_t i = 0; i < 2 * length; i += 2)
        polar(out[i], as_words(out[i + 1]), out[i], out[i + 1]);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
