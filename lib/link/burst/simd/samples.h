// Passes over a run of complex samples, with neighbouring samples in the lanes.
#if defined(DDSTC_BURST_SAMPLES_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_BURST_SAMPLES_H
#undef DDSTC_BURST_SAMPLES_H
#else
#define DDSTC_BURST_SAMPLES_H
#endif

#include "link/burst/samples.h"
#include "link/burst/simd/fourier.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// Calls step(re, im) on each vector of samples and stores the result. Zeros fill the last.
template <class Step>
HWY_INLINE void map_samples(const Sample* in, size_t size, Sample* out, Step step)
{
    const auto one = [&](const Sample* from, Sample* to) HWY_ATTR {
        V re, im;
        hn::LoadInterleaved2(Floats(), parts(from), re, im);
        step(re, im);
        hn::StoreInterleaved2(re, im, Floats(), parts(to));
    };
    size_t at = 0;
    for (; at + kLanes <= size; at += kLanes)
        one(in + at, out + at);
    Sample rest[kLanes] = {};
    std::copy(in + at, in + size, rest);
    one(rest, rest);
    std::copy_n(rest, size - at, out + at);
}

HWY_INLINE float total(V lanes) { return hn::GetLane(hn::SumOfLanes(Floats(), lanes)); }

void shift_frequency(const Sample* in, size_t size, double frequency, float gain, Sample* out)
{
    // One phasor in double precision moves from vector to vector, so rounding does not build up.
    const std::complex<double> per_sample = std::polar(1.0, 2 * M_PI * frequency);
    std::complex<double> per_vector = 1, phasor = gain;
    Sample ramp[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane, per_vector *= per_sample)
        ramp[lane] = Sample(per_vector);
    V ramp_re, ramp_im;
    hn::LoadInterleaved2(Floats(), parts(ramp), ramp_re, ramp_im);
    map_samples(in, size, out, [&](V& re, V& im) HWY_ATTR {
        V by_re = splat(static_cast<float>(phasor.real())), by_im = splat(static_cast<float>(phasor.imag()));
        multiply(by_re, by_im, ramp_re, ramp_im);
        multiply(re, im, by_re, by_im);
        phasor *= per_vector;
    });
}

void scale_columns(Sample* rows, size_t count, size_t size, const Sample* factors)
{
    std::vector<Sample> padded(size + kLanes);
    std::copy_n(factors, size, padded.begin());
    for (Sample* row = rows; row < rows + count * size; row += size) {
        const Sample* next = padded.data();
        map_samples(row, size, row, [&](V& re, V& im) HWY_ATTR {
            V by_re, by_im;
            hn::LoadInterleaved2(Floats(), parts(next), by_re, by_im);
            multiply(re, im, by_re, by_im);
            next += kLanes;
        });
    }
}

void measure_segments(const Sample* in, size_t count, size_t length, Sample* means, float* powers)
{
    const float share = 1.0f / static_cast<float>(length);
    for (size_t segment = 0; segment < count; ++segment) {
        V sum_re = splat(0.0f), sum_im = sum_re, energy = sum_re;
        for (size_t n = segment * length; n < (segment + 1) * length; n += kLanes) {
            V re, im;
            hn::LoadInterleaved2(Floats(), parts(in + n), re, im);
            sum_re = sum_re + re, sum_im = sum_im + im, energy = energy + squared(re, im);
        }
        powers[segment] = total(energy) * share;
        if (means)
            means[segment] = {total(sum_re) * share, total(sum_im) * share};
    }
}

// The plain mean would take a share of any subcarrier that the carrier offset has moved onto DC. So each segment
// weighs as the inverse of its power about that mean, and the error scales with the noise, not with the burst.
InputLevel remove_dc(const Sample* in, size_t size, Sample* out)
{
    constexpr size_t kSegment = 32;
    const size_t count = size / kSegment;
    std::vector<Sample> means(count);
    std::vector<float> powers(count);
    measure_segments(in, count, kSegment, means.data(), powers.data());
    double plain_re = 0, plain_im = 0, power = 0, weights = 1e-300;
    for (size_t i = 0; i < count; ++i)
        plain_re += means[i].real(), plain_im += means[i].imag(), power += powers[i];
    const double share = count ? 1.0 / count : 0;
    plain_re *= share, plain_im *= share, power *= share;
    // A millionth of the power covers the rounding of the difference.
    const double base = plain_re * plain_re + plain_im * plain_im + 1e-6 * power + 1e-100;
    std::complex<double> sum = 0;
    for (size_t i = 0; i < count; ++i) {
        const double weight = 1 / (powers[i] - 2 * (means[i].real() * plain_re + means[i].imag() * plain_im) + base);
        sum += weight * std::complex<double>(means[i]), weights += weight;
    }
    const Sample dc(sum / weights);
    V peak = splat(0.0f);
    map_samples(in, size, out, [&](V& re, V& im) HWY_ATTR {
        peak = hn::Max(peak, hn::Max(hn::Abs(re), hn::Abs(im)));
        re = re - splat(dc.real()), im = im - splat(dc.imag());
    });
    for (size_t n = count * kSegment; n < size; ++n) // So that the caller hears of a NaN here too.
        power += std::norm(in[n]) / size;
    return {static_cast<float>(power), hn::GetLane(hn::MaxOfLanes(Floats(), peak))};
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
