// The reflection of sim/unfolding.h, one cycle in each lane.
#if defined(DDSTC_SIM_UNFOLDING_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_SIM_UNFOLDING_H
#undef DDSTC_SIM_UNFOLDING_H
#else
#define DDSTC_SIM_UNFOLDING_H
#endif

#include "paper/simd/cycles.h"
#include "sim/simd/white_noise.h"
#include "sim/unfolding.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// White noise for successive vectors of cycles. Each 16 cycles have a page, and each of them one of its generators.
class SpareNoise
{
public:
    SpareNoise(const NoiseKey& key, size_t samples_per_cycle)
        : seeder_(key.seed, key.stream), run_((samples_per_cycle + kAbreast - 1) / kAbreast * kAbreast),
          words_(2 * run_), memory_((4 * run_ + 2) * kGenerators), pages_{memory_.get() + kGenerators,
                                                                          memory_.get() + (2 * run_ + 1) * kGenerators},
          page_(key.first_cycle / kGenerators), place_(key.first_cycle % kGenerators)
    {
        draw_page(seeder_, page_++, run_, words_.get(), pages_[0]);
        draw_page(seeder_, page_++, run_, words_.get(), pages_[1]);
    }

    // `count` real numbers for each lane's cycle. The last lanes may lie on the next page.
    HWY_INLINE void take(size_t count, V* HWY_RESTRICT out)
    {
        const float *here = pages_[0] + place_, *next = pages_[1] + place_ - kGenerators;
        const Mask is_here = hn::FirstN(Floats(), kGenerators - place_);
        if (place_ + kLanes <= kGenerators)
            for (size_t i = 0; i < count; ++i)
                out[i] = hn::LoadU(Floats(), here + i * kGenerators);
        else
            for (size_t i = 0; i < count; ++i)
                out[i] = choose(is_here, hn::LoadU(Floats(), here + i * kGenerators),
                                hn::LoadU(Floats(), next + i * kGenerators));
        if ((place_ += kLanes) < kGenerators)
            return;
        place_ -= kGenerators;
        std::swap(pages_[0], pages_[1]);
        draw_page(seeder_, page_++, run_, words_.get(), pages_[1]);
    }

private:
    const Threefry seeder_;
    const size_t run_;
    Aligned<V> words_;
    Aligned<float> memory_; // with margins, for the lanes that `take` loads and does not use
    float* pages_[2];
    uint64_t page_;
    size_t place_;
};

// Turns n into w, and the u_j into the A_j v_j.
HWY_INLINE void reflect(size_t relays, size_t reals, const V* HWY_RESTRICT c, V* HWY_RESTRICT total,
                        V* HWY_RESTRICT forwarded)
{
    const V sigma = hn::Sqrt(splat(1.0f) + dot(c, c, 2 * relays));
    const V to_unit = inverse(sigma), to_mirror = inverse(sigma + splat(1.0f));
    for (size_t i = 0; i < reals; i += 2) {
        V re = splat(0.0f), im = re;
        for (size_t j = 0; j < relays; ++j) {
            const V* u = forwarded + j * reals + i;
            re = re + hn::NegMulAdd(c[2 * j + 1], u[1], c[2 * j] * u[0]);
            im = im + hn::MulAdd(c[2 * j + 1], u[0], c[2 * j] * u[1]);
        }
        const V mirrored_re = re * to_mirror, mirrored_im = im * to_mirror;
        re = (total[i] - mirrored_re) * to_unit, im = (total[i + 1] - mirrored_im) * to_unit; // d / sigma
        total[i] = re - mirrored_re, total[i + 1] = im - mirrored_im;
        for (size_t j = 0; j < relays; ++j) {
            V* u = forwarded + j * reals + i;
            u[0] = hn::MulAdd(c[2 * j + 1], im, hn::MulAdd(c[2 * j], re, u[0]));
            u[1] = hn::NegMulAdd(c[2 * j + 1], re, hn::MulAdd(c[2 * j], im, u[1]));
        }
    }
}

// f_j x + v_j.
HWY_INLINE void hear(const LinearCombiner& inverses, const V* HWY_RESTRICT f, const V* HWY_RESTRICT sent,
                     const V* HWY_RESTRICT forwarded, V* HWY_RESTRICT heard)
{
    const size_t reals = 2 * inverses.length;
    for (const auto& row : inverses.rows) {
        const V x_re = sent[0], x_im = sent[1];
        // A row's terms are in the order of their paths, and a unitary matrix has at least one.
        for (const auto *term = row.data(), *end = term + row.size(); term != end;) {
            const size_t j = term->path;
            V re = hn::NegMulAdd(f[2 * j + 1], x_im, f[2 * j] * x_re);
            V im = hn::MulAdd(f[2 * j + 1], x_re, f[2 * j] * x_im);
            for (V noise_re, noise_im; term != end && term->path == j; ++term) {
                apply_term(*term, forwarded, noise_re, noise_im);
                re = re + noise_re, im = im + noise_im;
            }
            heard[j * reals] = re, heard[j * reals + 1] = im;
        }
        sent += 2, heard += 2;
    }
}

void unfold_noise(const LinearCombiner& inverses, const CombineJob& job, Sample* heard)
{
    const size_t relays = inverses.paths, reals = 2 * inverses.length;
    const Aligned<V> sent(reals), total(reals), forwarded(relays * reals), at_relays(relays * reals);
    SpareNoise spares(job.noise, relays * inverses.length);
    GainReader reader(job, 0, 2 * relays + 1, 0);
    Mover mover(reals);
    for (size_t cycle = 0; cycle < job.cycles; cycle += kLanes) {
        const size_t busy = std::min(kLanes, job.cycles - cycle);
        const V* gains = reader.next();
        load_cycles(parts(job.inputs[0]) + cycle * reals, busy, reals, mover, sent.get());
        load_cycles(parts(job.out) + cycle * reals, busy, reals, mover, total.get());
        spares.take(relays * reals, forwarded.get());
        reflect(relays, reals, gains + 2 * relays, total.get(), forwarded.get());
        hear(inverses, gains, sent.get(), forwarded.get(), at_relays.get());
        store_cycles(total.get(), busy, reals, mover, parts(job.out) + cycle * reals);
        for (size_t j = 0; j < relays; ++j) {
            float* row = parts(heard + j * job.cycles * inverses.length) + cycle * reals;
            store_cycles(at_relays.get() + j * reals, busy, reals, mover, row);
        }
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
