// Between samples and subcarriers, with one symbol in each lane; and the pilots' periodogram.
#if defined(DDSTC_BURST_OFDM_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_BURST_OFDM_H
#undef DDSTC_BURST_OFDM_H
#else
#define DDSTC_BURST_OFDM_H
#endif

#include "link/burst/ofdm.h"
#include "link/burst/simd/samples.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

void demodulate(const Grid& grid, const Sample* samples, double offset, Sample* out)
{
    const size_t size = grid.fft_size, period = size + grid.prefix;
    std::vector<Sample> corrected(kLanes * period);
    const auto fourier = Fourier::borrow(size);
    const V* values = fourier->values();
    for (size_t first = 0; first < grid.symbols; first += kLanes) {
        const size_t count = std::min(kLanes, grid.symbols - first);
        shift_frequency(samples + first * period, count * period - grid.prefix, -offset, 1, corrected.data());
        fourier->load(size, [&](size_t lane) { return &corrected[lane * period]; });
        fourier->forward();
        const Sample so_far(std::polar(1.0, -2 * M_PI * offset * first * period));
        for (size_t carrier = 0; carrier < grid.carriers; ++carrier) {
            V re = values[2 * grid.bins[carrier]], im = values[2 * grid.bins[carrier] + 1];
            multiply(re, im, splat(so_far.real()), splat(so_far.imag()));
            Sample *to = out + carrier * grid.symbols + first, rest[kLanes];
            hn::StoreInterleaved2(re, im, Floats(), parts(count == kLanes ? to : rest));
            if (count < kLanes)
                std::copy_n(rest, count, to);
        }
    }
}

void modulate(const Grid& grid, const Sample* in, Sample* samples)
{
    const size_t size = grid.fft_size, period = size + grid.prefix;
    const auto fourier = Fourier::borrow(size);
    V* values = fourier->values();
    Sample rest[kLanes] = {};
    for (size_t first = 0; first < grid.symbols; first += kLanes) {
        const size_t count = std::min(kLanes, grid.symbols - first);
        fourier->clear();
        for (size_t carrier = 0; carrier < grid.carriers; ++carrier) {
            const Sample* from = in + carrier * grid.symbols + first;
            if (count < kLanes)
                std::copy_n(from, count, rest);
            V* bin = values + 2 * grid.bins[carrier];
            hn::LoadInterleaved2(Floats(), parts(count == kLanes ? from : rest), bin[0], bin[1]);
        }
        fourier->inverse();
        Sample* symbols = samples + first * period;
        fourier->store(0, size,
                       [&](size_t lane) { return lane < count ? symbols + lane * period + grid.prefix : nullptr; });
        for (size_t lane = 0; lane < count; ++lane)
            std::copy_n(symbols + lane * period + size, grid.prefix, symbols + lane * period);
    }
}

void pilot_periodogram(const PilotJob& job)
{
    const size_t rows = job.senders * job.pilots;
    std::vector<Sample> matched(rows * job.symbols);
    std::transform(job.sent, job.sent + matched.size(), matched.begin(), [](Sample sent) { return std::conj(sent); });
    std::vector<Sample> even(job.pilots * job.symbols);
    for (size_t pilot = 0; pilot < job.pilots; ++pilot) {
        const Sample* heard = job.heard + pilot * job.symbols;
        double energy = 1e-60;
        for (size_t symbol = 0; symbol < job.symbols; ++symbol)
            energy += std::norm(heard[symbol]);
        const float scale = static_cast<float>(1 / std::sqrt(energy * job.symbols * job.pilots));
        for (size_t symbol = 0; symbol < job.symbols; ++symbol)
            even[pilot * job.symbols + symbol] = heard[symbol] * scale;
    }
    scale_columns(matched.data(), job.senders, even.size(), even.data());

    const auto fourier = Fourier::borrow(job.size);
    std::fill_n(job.heights, 2 * job.most + 1, 0.0f);
    for (size_t first = 0; first < rows; first += kLanes) {
        fourier->clear();
        fourier->load(job.symbols, [&](size_t lane) {
            return first + lane < rows ? &matched[(first + lane) * job.symbols] : nullptr;
        });
        fourier->forward();
        for (size_t index = 0; index <= 2 * job.most; ++index) {
            const V* value = fourier->values() + 2 * ((index - job.most) & (job.size - 1));
            job.heights[index] += total(squared(value[0], value[1]));
        }
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
