// Looks at the band, and filters it.
#if defined(DDSTC_BURST_SPECTRA_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_BURST_SPECTRA_H
#undef DDSTC_BURST_SPECTRA_H
#else
#define DDSTC_BURST_SPECTRA_H
#endif

#include "link/burst/interference.h"
#include "link/burst/simd/fourier.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

void probe_spectra(const Sample* in, size_t size, size_t bins, float* spectra, float* floors)
{
    constexpr size_t kBands = 32;
    const auto fourier = Fourier::borrow(bins);
    V* values = fourier->values();
    const float scale = 1 / std::sqrt(1.5f * bins);
    const size_t width = bins / kBands;
    for (size_t first = 0; first < kProbes; first += kLanes) {
        fourier->load(bins, [&](size_t lane) { return in + (size - bins) * (first + lane) / (kProbes - 1); });
        for (size_t n = 0; n < 2 * bins; ++n)
            values[n] = values[n] * splat(scale * (1 - fourier->root(n / 2).real()));
        fourier->forward();
        for (size_t bin = 0; bin < bins; ++bin)
            values[bin] = squared(values[2 * bin], values[2 * bin + 1]);
        fourier->store(0, bins / 2, [&](size_t lane) { return spectra + (first + lane) * bins; });

        V* bands = values + bins;
        for (size_t band = 0; band < kBands; ++band) {
            bands[band] = splat(0.0f);
            for (size_t i = 0; i < width; ++i)
                bands[band] = hn::MulAdd(values[band * width + i], splat(1.0f / width), bands[band]);
        }
        // Each sweep carries the largest that is left to the end, until that is the median.
        for (size_t end = kBands; end > kBands / 2; --end) {
            V largest = bands[0];
            for (size_t band = 1; band < end; ++band) {
                bands[band - 1] = hn::Min(largest, bands[band]);
                largest = hn::Max(largest, bands[band]);
            }
            bands[end - 1] = largest;
        }
        hn::StoreU(bands[kBands / 2], Floats(), floors + first);
    }
}

// Overlap-save, with one block in each lane.
void filter_samples(const Sample* in, size_t size, const float* response, size_t reach, Sample* out)
{
    const size_t bins = 8 * reach, useful = bins - 2 * reach, blocks = (size + useful - 1) / useful;
    std::vector<Sample> padded(blocks * useful + 2 * reach), filtered(blocks * useful);
    std::copy_n(in, size, padded.begin() + reach);
    const auto fourier = Fourier::borrow(bins);
    V* values = fourier->values();
    for (size_t first = 0; first < blocks; first += kLanes) {
        const auto rows_of = [&](std::vector<Sample>& samples) {
            return [&, data = samples.data()](size_t lane) {
                return first + lane < blocks ? data + (first + lane) * useful : nullptr;
            };
        };
        fourier->load(bins, rows_of(padded));
        fourier->forward();
        for (size_t i = 0; i < 2 * bins; ++i)
            values[i] = values[i] * splat(response[i / 2] / bins);
        fourier->inverse();
        fourier->store(reach, useful, rows_of(filtered));
    }
    std::copy_n(filtered.begin(), size, out);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
