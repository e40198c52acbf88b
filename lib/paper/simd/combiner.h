// Relays, fading and noise, one cycle in each lane.
#if defined(DDSTC_PAPER_COMBINER_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_COMBINER_H
#undef DDSTC_PAPER_COMBINER_H
#else
#define DDSTC_PAPER_COMBINER_H
#endif

#include "paper/channel.h"
#include "paper/simd/cycles.h"
#include "paper/simd/random.h"
#include "paper/simd/scaling.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

HWY_INLINE void add_paths(const LinearCombiner& combiner, const V* in, const V* gains, bool onto_noise,
                          V* HWY_RESTRICT out)
{
    for (const auto& row : combiner.rows) {
        V re = onto_noise ? out[0] : splat(0.0f), im = onto_noise ? out[1] : splat(0.0f);
        for (const auto& term : row) {
            const V* gain = gains + 2 * term.path;
            V x_re, x_im;
            apply_term(term, in, x_re, x_im);
            re = hn::NegMulAdd(gain[1], x_im, hn::MulAdd(gain[0], x_re, re));
            im = hn::MulAdd(gain[1], x_re, hn::MulAdd(gain[0], x_im, im));
        }
        *out++ = re;
        *out++ = im;
    }
}

// A relay whose matrix is a signed permutation needs no change of layout if whole cycles fill a vector:
// one shuffle and one product do it all. Returns the cycles done.
HWY_INLINE size_t permute_cycles(const LinearCombiner& combiner, const CombineJob& job)
{
    const size_t reals = 2 * combiner.length;
    if (job.noisy || combiner.paths != 1 || kLanes % reals || job.hold - job.elapsed < job.cycles ||
        job.gains[job.first_row].imag() != 0.0f)
        return 0;
    const float gain = job.gains[job.first_row].real();
    int32_t sources[kLanes];
    float weights[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
        const auto& row = combiner.rows[lane % reals / 2];
        if (row.size() != 1 || row[0].im != 0.0f)
            return 0;
        sources[lane] = static_cast<int32_t>(lane - lane % reals + 2 * row[0].source + lane % 2);
        weights[lane] = gain * (row[0].conjugate && lane % 2 ? -row[0].re : row[0].re);
    }
    const Floats d;
    const auto shuffle = hn::SetTableIndices(d, sources);
    const V weight = hn::LoadU(d, weights);
    const float* in = parts(job.inputs[0]);
    const size_t end = job.cycles * reals / kLanes * kLanes;
    for (size_t at = 0; at < end; at += kLanes)
        hn::StoreU(hn::TableLookupLanes(hn::LoadU(d, in + at), shuffle) * weight, d, parts(job.out) + at);
    return end / reals;
}

void combine(const LinearCombiner& combiner, const CombineJob& job)
{
    if (job.cycles == 0)
        return;
    const size_t reals = 2 * combiner.length;
    const Aligned<V> in(combiner.inputs * reals), out(reals + 2);
    const Threefry generator(job.noise.seed, job.noise.stream);
    Mover mover(reals);

    GainReader deviations(job, combiner.paths, 1, 0);
    const auto draw_alone = [&](size_t cycle) HWY_ATTR {
        draw_noise(generator, job.noise.first_cycle + cycle, combiner.length, deviations.next()[0], out.get());
        store_cycles(out.get(), std::min(kLanes, job.cycles - cycle), reals, mover, parts(job.out) + cycle * reals);
    };
    if (scale_streams(combiner, job, draw_alone))
        return;

    const size_t permuted = permute_cycles(combiner, job);
    GainReader reader(job, 0, combiner.paths + 1, permuted);
    for (size_t cycle = permuted; cycle < job.cycles; cycle += kLanes) {
        const size_t busy = std::min(kLanes, job.cycles - cycle);
        const V* gains = reader.next();
        for (size_t input = 0; input < combiner.inputs; ++input)
            load_cycles(parts(job.inputs[input]) + cycle * reals, busy, reals, mover, in.get() + input * reals);
        if (job.noisy)
            draw_noise(generator, job.noise.first_cycle + cycle, combiner.length, gains[2 * combiner.paths], out.get());
        if (combiner.paths > 0)
            add_paths(combiner, in.get(), gains, job.noisy, out.get());
        store_cycles(out.get(), busy, reals, mover, parts(job.out) + cycle * reals);
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
