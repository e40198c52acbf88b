// The convolutional code's Viterbi and BCJR decoders. Each lane works on its own window of the trellis.
#if defined(DDSTC_PACKET_TRELLIS_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PACKET_TRELLIS_H
#undef DDSTC_PACKET_TRELLIS_H
#else
#define DDSTC_PACKET_TRELLIS_H
#endif

#include "common/simd/lanes.h"
#include "link/packet/convolutional.h"

#include <hwy/contrib/math/math-inl.h>

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// A state is the last six input bits, newest lowest. The states j and j + 32 lead to 2 j and 2 j + 1.
constexpr size_t kStates = size_t{1} << kTailBits, kButterflies = kStates / 2;

// The two coded bits from j to 2 j, and from j + 32 to 2 j + 1. Both polynomials tap the newest and the oldest
// bit, so the butterfly's other two branches carry the complement.
constexpr unsigned straight_bits(size_t j)
{
    return 2 * __builtin_parity(2 * j & kPolynomials[0]) + __builtin_parity(2 * j & kPolynomials[1]);
}

// Cuts a trellis into windows of kBody steps, with kMargin more on each side in which a recursion forgets how it
// began. The cuts are the same for any vector width. Outside the packet the coded bits are sure zeros.
template <size_t kBody, size_t kMargin>
class Windows
{
public:
    static constexpr size_t kSteps = kBody + 2 * kMargin;

    Windows(const float* llrs, size_t steps, float limit)
        : count((steps + kBody - 1) / kBody), limit_(limit), padded_(2 * (count * kBody + 2 * kMargin), -limit)
    {
        std::copy_n(llrs, 2 * steps, padded_.begin() + 2 * kMargin);
    }

    // The 2 kSteps ratios of the windows from `first` on. Spare lanes repeat the last window.
    void load(size_t first, V* llrs) const
    {
        const float* rows[kLanes];
        for (size_t lane = 0; lane < kLanes; ++lane)
            rows[lane] = padded_.data() + 2 * kBody * std::min(first + lane, count - 1);
        load_lanes(rows, 0, 2 * kSteps, llrs);
        for (size_t i = 0; i < 2 * kSteps; ++i)
            llrs[i] = hn::IfThenElseZero(llrs[i] == llrs[i], hn::Clamp(llrs[i], splat(-limit_), splat(limit_)));
    }

    const size_t count;

private:
    const float limit_;
    std::vector<float> padded_;
};

// One step of add, compare and select. Bit j of choices[i] is set if state 2 j + i came from j + 32.
HWY_INLINE void extend_paths(const V* llrs, const V* HWY_RESTRICT from, V* HWY_RESTRICT to, U* choices)
{
    const V sum = llrs[0] + llrs[1], difference = llrs[0] - llrs[1];
    const V gains[4] = {hn::Neg(sum), hn::Neg(difference), difference, sum};
    U even = splat_word(0), odd = even, bit = splat_word(1);
#pragma GCC unroll 32
    for (size_t j = 0; j < kButterflies; ++j, bit = bit + bit) {
        const V gain = gains[straight_bits(j)], low = from[j], high = from[j + kButterflies];
        to[2 * j] = hn::Max(low + gain, high - gain);
        to[2 * j + 1] = hn::Max(low - gain, high + gain);
        even = choose(high - gain > low + gain, even | bit, even);
        odd = choose(high + gain > low - gain, odd | bit, odd);
    }
    choices[0] = even;
    choices[1] = odd;
}

inline void viterbi(const float* llrs, size_t steps, uint8_t* bytes)
{
    // Survivors merge within about five constraint lengths; the margin is fourteen.
    constexpr size_t kBody = 384, kMargin = 96, kSteps = Windows<kBody, kMargin>::kSteps;
    const Windows<kBody, kMargin> windows(llrs, steps, 20);
    const Aligned<V> ratios(2 * kSteps), metrics(2 * kStates), octets(kBody / 8);
    const Aligned<U> choices(2 * kSteps);
    const size_t size = (steps - kTailBits) / 8;
    const U one = splat_word(1);

    for (size_t first = 0; first < windows.count; first += kLanes) {
        windows.load(first, ratios.get());
        V *from = metrics.get(), *to = from + kStates;
        std::fill_n(from, kStates, splat(0.0f));
        for (size_t t = 0; t < kSteps; ++t, std::swap(from, to))
            extend_paths(ratios.get() + 2 * t, from, to, choices.get() + 2 * t);

        U state = splat_word(0), octet = state;
        for (size_t t = kSteps; t-- > kMargin;) {
            const U newest = state & one, j = hn::ShiftRight<1>(state);
            const U word = choose(equal(newest, one), choices.get()[2 * t + 1], choices.get()[2 * t]);
            state = j | hn::ShiftLeft<kTailBits - 1>(word >> j & one);
            octet = hn::ShiftRight<1>(octet) | hn::ShiftLeft<7>(newest);
            if (t < kMargin + kBody && t % 8 == 0)
                octets.get()[(t - kMargin) / 8] = hn::ConvertTo(Floats(), hn::BitCast(Ints(), octet));
        }
        for (size_t i = 0; i < kLanes * kBody / 8 && first * kBody / 8 + i < size; ++i)
            bytes[first * kBody / 8 + i] =
                static_cast<uint8_t>(read_lane(octets.get(), i % (kBody / 8), i / (kBody / 8)));
    }
}

// The BCJR algorithm, on probabilities. A step's values add up to about kTotal, and none falls below kFloor, so that
// no product of a forward value, a backward one and a bit's odds leaves the range of a float.
class ForwardBackward
{
public:
    static void run(const float* llrs, size_t steps, float* extrinsic)
    {
        const Windows<kBody, kMargin> windows(llrs, steps, 15);
        const ForwardBackward decoder;
        std::vector<float> bodies(kLanes * 2 * kBody);
        float* rows[kLanes];
        for (size_t lane = 0; lane < kLanes; ++lane)
            rows[lane] = bodies.data() + lane * 2 * kBody;
        for (size_t first = 0; first < windows.count; first += kLanes) {
            windows.load(first, decoder.odds_.get());
            decoder.decode_windows();
            store_lanes(decoder.extrinsic_.get(), 2 * kBody, rows);
            std::copy_n(bodies.data(), std::min(bodies.size(), 2 * (steps - first * kBody)),
                        extrinsic + 2 * first * kBody);
        }
    }

private:
    // The forward values of one body fill 768 KiB with AVX-512, and so stay in the L2 cache.
    static constexpr size_t kBody = 192, kMargin = 80, kSteps = Windows<kBody, kMargin>::kSteps;
    static constexpr float kTotal = 1e12f, kFloor = 1e-15f;

    // The weights of a step's four pairs of coded bits. They also bring values that add up to `total` to kTotal.
    HWY_INLINE void find_weights(size_t t, V total, V* weights) const
    {
        const V one = splat(1.0f), first = odds_.get()[2 * t], second = odds_.get()[2 * t + 1];
        weights[0] = splat(kTotal) / (total * (one + first) * (one + second));
        weights[1] = weights[0] * second;
        weights[2] = weights[0] * first;
        weights[3] = weights[2] * second;
    }

    // Forward, a butterfly reads j and j + 32 and writes 2 j and 2 j + 1. Returns the new total.
    template <bool kForward>
    HWY_INLINE V advance(size_t t, V total, const V* HWY_RESTRICT from, V* HWY_RESTRICT to) const
    {
        V weights[4], sums[2] = {splat(0.0f), splat(0.0f)};
        find_weights(t, total, weights);
#pragma GCC unroll 32
        for (size_t j = 0; j < kButterflies; ++j) {
            const V straight = weights[straight_bits(j)], crossed = weights[straight_bits(j) ^ 3];
            const V low = from[kForward ? j : 2 * j], high = from[kForward ? j + kButterflies : 2 * j + 1];
            const V new_low = hn::MulAdd(low, straight, hn::MulAdd(high, crossed, splat(kFloor)));
            const V new_high = hn::MulAdd(low, crossed, hn::MulAdd(high, straight, splat(kFloor)));
            to[kForward ? 2 * j : j] = new_low;
            to[kForward ? 2 * j + 1 : j + kButterflies] = new_high;
            sums[j % 2] = sums[j % 2] + (new_low + new_high);
        }
        return sums[0] + sums[1];
    }

    HWY_INLINE void find_extrinsic(size_t t, const V* before, const V* after, V* out) const
    {
        V pairs[4] = {splat(0.0f), splat(0.0f), splat(0.0f), splat(0.0f)};
#pragma GCC unroll 32
        for (size_t j = 0; j < kButterflies; ++j) {
            V &straight = pairs[straight_bits(j)], &crossed = pairs[straight_bits(j) ^ 3];
            straight = straight + hn::MulAdd(before[j], after[2 * j], before[j + kButterflies] * after[2 * j + 1]);
            crossed = crossed + hn::MulAdd(before[j], after[2 * j + 1], before[j + kButterflies] * after[2 * j]);
        }
        const V first = odds_.get()[2 * t], second = odds_.get()[2 * t + 1];
        const auto log = [](V x) HWY_ATTR { return hn::Log(Floats(), x); };
        out[0] = log(hn::MulAdd(pairs[3], second, pairs[2])) - log(hn::MulAdd(pairs[1], second, pairs[0]));
        out[1] = log(hn::MulAdd(pairs[3], first, pairs[1])) - log(hn::MulAdd(pairs[2], first, pairs[0]));
    }

    HWY_NOINLINE void decode_windows() const
    {
        for (size_t i = 0; i < 2 * kSteps; ++i)
            odds_.get()[i] = hn::Exp(Floats(), odds_.get()[i]);
        // The margin's steps take turns in the first two rows.
        const auto forward = [&](size_t t) { return forward_.get() + kStates * (t < kMargin ? t % 2 : t - kMargin); };
        static_assert(kMargin % 2 == 0);
        V total = splat(kTotal);
        std::fill_n(forward(0), kStates, splat(kTotal / kStates));
        for (size_t t = 0; t + 1 < kMargin + kBody; ++t)
            total = advance<true>(t, total, forward(t), forward(t + 1));

        V *after = backward_.get(), *before = after + kStates;
        total = splat(kTotal);
        std::fill_n(after, kStates, splat(kTotal / kStates));
        for (size_t t = kSteps; t-- > kMargin; std::swap(after, before)) {
            if (t < kMargin + kBody)
                find_extrinsic(t, forward(t), after, extrinsic_.get() + 2 * (t - kMargin));
            total = advance<false>(t, total, after, before);
        }
    }

    Aligned<V> odds_{2 * kSteps}, forward_{kBody * kStates}, backward_{2 * kStates}, extrinsic_{2 * kBody};
};

inline void bcjr(const float* llrs, size_t steps, float* extrinsic) { ForwardBackward::run(llrs, steps, extrinsic); }

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
