// Threefry costs more than Box and Muller's method, so here it only seeds short runs of a small generator.
#if defined(DDSTC_SIM_WHITE_NOISE_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_SIM_WHITE_NOISE_H
#undef DDSTC_SIM_WHITE_NOISE_H
#else
#define DDSTC_SIM_WHITE_NOISE_H
#endif

#include "paper/simd/random.h"
#include "sim/white_noise.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// Real number k of a page comes from its generator k mod 16, whatever the vector width. Box and Muller's method gives
// two independent reals, so they need not be the parts of one sample.
constexpr size_t kGenerators = 16, kRun = 64, kPage = kGenerators * kRun;
static_assert(kGenerators % kLanes == 0);

// Doty-Humphrey's SFC32. Its usual warm-up mixes a poor seed, and this state is random from the start.
HWY_INLINE U next_sfc32(U* state)
{
    const U result = state[0] + state[1] + state[3];
    state[0] = state[1] ^ hn::ShiftRight<9>(state[1]);
    state[1] = state[2] + hn::ShiftLeft<3>(state[2]);
    state[2] = hn::RotateRight<11>(state[2]) + result;
    state[3] = state[3] + splat_word(1);
    return result;
}

// sqrt(-ln x) for uniform x. With x = 2^e m and m within a factor sqrt 2 of 1, -ln m = 2 atanh((1 - m) / (1 + m)). The
// polynomial is a minimax fit of that, good to 1e-7.
HWY_INLINE void to_radii(V* words)
{
    V exponent[kAbreast], s[kAbreast], sum[kAbreast];
    for (size_t k = 0; k < kAbreast; ++k) {
        const auto bits = hn::BitCast(Ints(), uniform_of(as_words(words[k])));
        const auto e = hn::ShiftRight<23>(bits - hn::BitCast(Ints(), splat(M_SQRT1_2)));
        words[k] = hn::BitCast(Floats(), bits - hn::ShiftLeft<23>(e));
        exponent[k] = hn::ConvertTo(Floats(), e);
    }
    for (size_t k = 0; k < kAbreast; ++k)
        s[k] = (splat(1.0f) - words[k]) / (splat(1.0f) + words[k]);
    for (size_t k = 0; k < kAbreast; ++k)
        sum[k] = hn::MulAdd(s[k] * s[k], splat(0.41298001f), splat(0.6665218f));
    for (size_t k = 0; k < kAbreast; ++k)
        sum[k] = hn::MulAdd(s[k] * s[k], sum[k], splat(2.0000002f));
    for (size_t k = 0; k < kAbreast; ++k)
        words[k] = hn::Sqrt(hn::NegMulAdd(exponent[k], splat(M_LN2), s[k] * sum[k]));
}

// A word's top bit is the sign, and the rest an angle x pi / 2 with x from -1 to 1. The polynomials are minimax fits of
// its sine and cosine, good to 6e-7 and 7e-6.
HWY_INLINE void write_normals(const V* radii, const V* words, float* out)
{
    V x[kAbreast], sine[kAbreast], cosine[kAbreast];
    for (size_t k = 0; k < kAbreast; ++k) {
        x[k] = hn::ConvertTo(Floats(), hn::BitCast(Ints(), hn::ShiftLeft<1>(as_words(words[k])))) * splat(0x1p-31f);
        sine[k] = splat(-0.0043330819f), cosine[k] = splat(-0.019095652f);
    }
    constexpr float kTerms[][2] = {{0.079434325f, 0.25258014f}, {-0.64589284f, -1.2334845f}, {1.570791f, 0.99999329f}};
    for (const auto& term : kTerms) {
        for (size_t k = 0; k < kAbreast; ++k) {
            sine[k] = hn::MulAdd(x[k] * x[k], sine[k], splat(term[0]));
            cosine[k] = hn::MulAdd(x[k] * x[k], cosine[k], splat(term[1]));
        }
    }
    for (size_t k = 0; k < kAbreast; ++k, out += 2 * kGenerators) {
        const V radius = hn::CopySignToAbs(radii[k], words[k]);
        hn::StoreU(radius * cosine[k], Floats(), out);
        hn::StoreU(radius * x[k] * sine[k], Floats(), out + kGenerators);
    }
}

// `run` samples from each generator, a multiple of kAbreast. `words` has room for twice as many vectors.
HWY_NOINLINE void draw_page(const Threefry& seeder, uint64_t page, size_t run, V* HWY_RESTRICT words,
                            float* HWY_RESTRICT out)
{
    for (size_t first = 0; first < kGenerators; first += kLanes) {
        U state[4] = {splat_word(page), splat_word(page >> 32), hn::Iota(Words(), first), splat_word(1)};
        seeder.scramble(state);
        for (size_t i = 0; i < 2 * run; ++i)
            words[i] = as_floats(next_sfc32(state));
        for (size_t i = 0; i < run; i += kAbreast)
            to_radii(words + i);
        for (size_t i = 0; i < run; i += kAbreast)
            write_normals(words + i, words + run + i, out + 2 * i * kGenerators + first);
    }
}

void white_noise(uint64_t seed, uint32_t stream, uint64_t first, size_t count, Sample* out)
{
    const Threefry seeder(seed, stream);
    const Aligned<V> words(2 * kRun);
    std::vector<Sample> spare(first % kPage || count % kPage ? kPage : 0);
    for (size_t done = 0, taken = 0; done < count; done += taken) {
        const size_t skipped = (first + done) % kPage;
        taken = std::min(kPage - skipped, count - done);
        Sample* to = taken == kPage ? out + done : spare.data();
        draw_page(seeder, (first + done) / kPage, kRun, words.get(), parts(to));
        if (taken < kPage)
            std::copy_n(spare.data() + skipped, taken, out + done);
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
