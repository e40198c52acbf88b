// The Schmidl-Cox metric of every hop of a stream, for the sign pattern of each preamble.
#if defined(DDSTC_BURST_PREAMBLE_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_BURST_PREAMBLE_H
#undef DDSTC_BURST_PREAMBLE_H
#else
#define DDSTC_BURST_PREAMBLE_H
#endif

#include "link/burst/preamble.h"
#include "link/burst/simd/samples.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// For each hop: the sum of x[n + lag] conj(x[n]), over the mean energy of the two runs. So every hop has one vote,
// and neither a pulse nor a strong burst drowns the hops beside it.
HWY_INLINE void autocorrelate_hops(const MetricJob& job, size_t hops, float* re, float* im, float* energy)
{
    const Floats d;
    for (size_t hop = 0; hop < hops; ++hop) {
        V sum_re = splat(0.0f), sum_im = sum_re, sum_energy = sum_re;
        for (size_t n = hop * job.hop; n < (hop + 1) * job.hop; n += kLanes) {
            V a_re, a_im, b_re, b_im;
            hn::LoadInterleaved2(d, parts(job.samples + n), a_re, a_im);
            hn::LoadInterleaved2(d, parts(job.samples + n + job.lag), b_re, b_im);
            sum_re = hn::MulAdd(b_re, a_re, hn::MulAdd(b_im, a_im, sum_re));
            sum_im = hn::MulAdd(b_im, a_re, hn::NegMulAdd(b_re, a_im, sum_im));
            sum_energy = sum_energy + squared(a_re, a_im) + squared(b_re, b_im);
        }
        re[hop] = total(sum_re), im[hop] = total(sum_im), energy[hop] = total(sum_energy);
    }
    for (size_t hop = 0; hop < hops; hop += kLanes) {
        const V weight = splat(2.0f) / (hn::LoadU(d, energy + hop) + splat(1e-35f));
        hn::StoreU(hn::LoadU(d, re + hop) * weight, d, re + hop);
        hn::StoreU(hn::LoadU(d, im + hop) * weight, d, im + hop);
    }
}

// In place: each hop becomes the sum over the block that starts there.
HWY_INLINE void sum_blocks(float* values, size_t hops, size_t per_block)
{
    for (size_t hop = 0; hop < hops; hop += kLanes) {
        V sum = splat(0.0f);
        for (size_t i = 0; i < per_block; ++i)
            sum = sum + hn::LoadU(Floats(), values + hop + i);
        hn::StoreU(sum, Floats(), values + hop);
    }
}

void schmidl_cox_metric(const MetricJob& job)
{
    const size_t positions = job.positions(), per_block = job.lag / job.hop;
    if (positions == 0)
        return;
    const size_t hops = positions - 1 + job.blocks * per_block, stride = hops + per_block + kLanes;
    std::vector<float> memory(3 * stride);
    float *re = memory.data(), *im = re + stride, *spare = im + stride;
    autocorrelate_hops(job, hops, re, im, spare);
    sum_blocks(re, hops, per_block);
    sum_blocks(im, hops, per_block);
    for (size_t pattern = 0; pattern < job.pattern_count; ++pattern) {
        for (size_t position = 0; position < positions; position += kLanes) {
            V sum_re = splat(0.0f), sum_im = sum_re;
            for (size_t block = 0; block < job.blocks; ++block) {
                const V sign = splat(job.patterns[pattern * job.blocks + block] / (job.blocks * per_block));
                sum_re = hn::MulAdd(hn::LoadU(Floats(), re + position + block * per_block), sign, sum_re);
                sum_im = hn::MulAdd(hn::LoadU(Floats(), im + position + block * per_block), sign, sum_im);
            }
            hn::StoreU(squared(sum_re, sum_im), Floats(), spare + position);
        }
        std::copy_n(spare, positions, job.scores + pattern * positions);
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
