// Relays, fading and noise, one cycle in each lane.
#if defined(DDSTC_PAPER_COMBINER_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_COMBINER_H
#undef DDSTC_PAPER_COMBINER_H
#else
#define DDSTC_PAPER_COMBINER_H
#endif

#include "paper/channel.h"
#include "paper/simd/fading.h"
#include "paper/simd/random.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// The two branches differ only in that the first, the usual one, tests no lane.
HWY_INLINE void load_cycles(const float* first, size_t busy, size_t reals, const Mover& mover, V* tile)
{
    if (HWY_LIKELY(busy == kLanes))
        mover.load(reals, tile, [&](size_t lane) { return &first[lane * reals]; });
    else
        mover.load(reals, tile, [&](size_t lane) { return lane < busy ? first + lane * reals : nullptr; });
}

HWY_INLINE void store_cycles(const V* tile, size_t busy, size_t reals, Mover& mover, float* first)
{
    if (HWY_LIKELY(busy == kLanes))
        mover.store(reals, tile, [&](size_t lane) { return &first[lane * reals]; });
    else
        mover.store(reals, tile, [&](size_t lane) { return lane < busy ? first + lane * reals : nullptr; });
}

HWY_INLINE void add_paths(const LinearCombiner& combiner, const V* in, const V* gains, bool onto_noise,
                          V* HWY_RESTRICT out)
{
    for (const auto& row : combiner.rows) {
        V re = onto_noise ? out[0] : splat(0.0f), im = onto_noise ? out[1] : splat(0.0f);
        for (const auto& term : row) {
            const V *gain = gains + 2 * term.path, *x = in + 2 * term.source;
            const float sign = term.conjugate ? -1.0f : 1.0f;
            V x_re = x[0] * splat(term.re), x_im = x[1] * splat(sign * term.re);
            if (HWY_UNLIKELY(term.im != 0.0f)) {
                x_re = hn::NegMulAdd(x[1], splat(sign * term.im), x_re);
                x_im = hn::MulAdd(x[0], splat(term.im), x_im);
            }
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
        job.gains->imag() != 0.0f)
        return 0;
    int32_t sources[kLanes];
    float weights[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
        const auto& row = combiner.rows[lane % reals / 2];
        if (row.size() != 1 || row[0].im != 0.0f)
            return 0;
        sources[lane] = static_cast<int32_t>(lane - lane % reals + 2 * row[0].source + lane % 2);
        weights[lane] = job.gains->real() * (row[0].conjugate && lane % 2 ? -row[0].re : row[0].re);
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

// Steps through the rows of gains, and gives each lane those of its cycle.
class GainReader
{
public:
    GainReader(const CombineJob& job, size_t paths, size_t cycles_done)
        : job_(job), columns_(paths + 1), gains_(2 * columns_), elapsed_(job.elapsed + cycles_done)
    {
    }

    HWY_INLINE const V* next()
    {
        if (job_.hold == 1)
            take_rows();
        else if (job_.hold - elapsed_ <= kLanes)
            spread_rows();
        else
            repeat_row();
        return gains_.get();
    }

private:
    const Sample* column(size_t index) const { return job_.gains + index * job_.rows + row_; }

    HWY_INLINE void take_rows()
    {
        for (size_t i = 0; i < columns_; ++i)
            load_complex(column(i), job_.rows - row_, gains_.get()[2 * i], gains_.get()[2 * i + 1]);
        row_ += kLanes;
    }

    HWY_INLINE void repeat_row()
    {
        for (size_t i = 0; !repeated_ && i < 2 * columns_; ++i)
            gains_.get()[i] = splat(parts(column(i / 2))[i % 2]);
        repeated_ = true;
        elapsed_ += kLanes;
    }

    HWY_INLINE void spread_rows()
    {
        int32_t rows_ahead[kLanes];
        size_t ahead = 0;
        for (size_t lane = 0; lane < kLanes; ++lane) {
            rows_ahead[lane] = static_cast<int32_t>(ahead);
            if (++elapsed_ == job_.hold)
                elapsed_ = 0, ++ahead;
        }
        const auto shuffle = hn::SetTableIndices(Floats(), rows_ahead);
        for (size_t i = 0; i < columns_; ++i) {
            V re, im;
            load_complex(column(i), job_.rows - row_, re, im);
            gains_.get()[2 * i] = hn::TableLookupLanes(re, shuffle);
            gains_.get()[2 * i + 1] = hn::TableLookupLanes(im, shuffle);
        }
        row_ += ahead;
        repeated_ = false;
    }

    const CombineJob& job_;
    const size_t columns_;
    Aligned<V> gains_;
    size_t elapsed_, row_ = 0;
    bool repeated_ = false;
};

void combine(const LinearCombiner& combiner, const CombineJob& job)
{
    if (job.cycles == 0)
        return;
    const size_t reals = 2 * combiner.length;
    const Aligned<V> in(combiner.inputs * reals), out(reals + 2);
    const Threefry generator(job.noise.seed, job.noise.stream);
    Mover mover(reals);

    const size_t permuted = permute_cycles(combiner, job);
    GainReader reader(job, combiner.paths, permuted);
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
