// Correlates the start of a burst with each sender's training, with one carrier offset in each lane.
#if defined(DDSTC_BURST_TRAINING_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_BURST_TRAINING_H
#undef DDSTC_BURST_TRAINING_H
#else
#define DDSTC_BURST_TRAINING_H
#endif

#include "link/burst/training.h"
#include "link/burst/simd/samples.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// The spectra of the training symbols and, last, of the mean of the preamble's blocks. All have delay 0 in common.
std::vector<Sample> known_spectra(const Training& training, const TrainingJob& job)
{
    const size_t size = training.fft_size, blocks = training.signs.size(), rows = training.symbols + 1;
    std::vector<Sample> heard(training.samples()), spectra(rows * size);
    shift_frequency(job.samples, heard.size(), -job.offset, 1 / std::sqrt(static_cast<float>(size)), heard.data());
    const size_t early = training.prefix - training.prefix / 2;
    for (size_t symbol = 0; symbol < training.symbols; ++symbol) {
        const Sample* body = heard.data() + blocks * size + training.prefix + symbol * (size + training.prefix);
        std::rotate_copy(body - early, body, body - early + size, spectra.begin() + symbol * size);
    }
    for (size_t block = 0; block < blocks && job.preamble_weight > 0; ++block) {
        const float weight = training.signs[block] * job.preamble_weight / blocks;
        for (size_t n = 0; n < size; ++n)
            spectra[training.symbols * size + n] += weight * heard[block * size + n];
    }
    const auto fourier = Fourier::borrow(size);
    for (size_t first = 0; first < rows; first += kLanes) {
        const auto row_of = [&](size_t lane) {
            return first + lane < rows ? &spectra[(first + lane) * size] : nullptr;
        };
        fourier->load(size, row_of);
        fourier->forward();
        fourier->store(0, size, row_of);
    }
    for (size_t bin = 0; bin < size && job.whiten; ++bin) {
        float energy = 1e-35f;
        for (size_t symbol = 0; symbol < training.symbols; ++symbol)
            energy += std::norm(spectra[symbol * size + bin]);
        for (size_t row = 0; row < rows; ++row)
            spectra[row * size + bin] *= 1 / std::sqrt(energy);
    }
    return spectra;
}

// Calls take(sender, response) with each sender's impulse response, for the further offsets of `first_whole`
// subcarriers (modulo the size) and up. Such an offset moves the bins, and rotates each symbol by its prefixes.
template <class Take>
HWY_INLINE void correlate(const Training& training, const std::vector<Sample>& spectra, size_t first_whole, Take take)
{
    const size_t size = training.fft_size, rows = training.symbols + 1, stride = size + kLanes;
    const auto fourier = Fourier::borrow(size);
    std::vector<float> moved(2 * rows * stride), phasors(2 * rows * kLanes);
    for (size_t row = 0; row < rows; ++row) {
        for (size_t bin = 0; bin < stride; ++bin) {
            const Sample value = spectra[row * size + ((bin + first_whole) & (size - 1))];
            moved[2 * row * stride + bin] = value.real(), moved[(2 * row + 1) * stride + bin] = value.imag();
        }
        for (size_t lane = 0; lane < kLanes; ++lane) {
            const Sample value = fourier->root((first_whole + lane) * ((row + 1) % rows) * training.prefix);
            phasors[2 * row * kLanes + lane] = value.real(), phasors[(2 * row + 1) * kLanes + lane] = value.imag();
        }
    }
    const Floats d;
    const float scale = 1 / std::sqrt(static_cast<float>(size * training.symbols));
    V* values = fourier->values();
    for (size_t sender = 0; sender < training.senders; ++sender) {
        fourier->clear();
        for (size_t row = 0; row < rows; ++row) {
            const V cover = splat(row < training.symbols ? training.cover_codes[sender * training.symbols + row] : 1);
            const V by_re = cover * hn::LoadU(d, &phasors[2 * row * kLanes]);
            const V by_im = cover * hn::LoadU(d, &phasors[(2 * row + 1) * kLanes]);
            for (size_t bin = 0; bin < size; ++bin) {
                V re = hn::LoadU(d, &moved[2 * row * stride + bin]),
                  im = hn::LoadU(d, &moved[(2 * row + 1) * stride + bin]);
                multiply(re, im, by_re, by_im);
                values[2 * bin] = values[2 * bin] + re, values[2 * bin + 1] = values[2 * bin + 1] + im;
            }
        }
        for (size_t bin = 0; bin < size; ++bin) {
            const Sample sent = training.spectra[sender * size + bin] * scale;
            multiply(values[2 * bin], values[2 * bin + 1], splat(sent.real()), splat(-sent.imag()));
        }
        fourier->inverse();
        take(sender, values);
    }
}

void delay_powers(const Training& training, const TrainingJob& job, float* powers)
{
    const size_t size = training.fft_size;
    correlate(training, known_spectra(training, job), 0, [&](size_t sender, const V* response) HWY_ATTR {
        for (size_t delay = 0; delay < size; ++delay)
            powers[sender * size + delay] = hn::GetLane(squared(response[2 * delay], response[2 * delay + 1]));
    });
}

void match_training(const Training& training, const TrainingJob& job, size_t most, size_t cluster, Match* matches)
{
    const size_t size = training.fft_size, wrap = size - 1;
    const std::vector<Sample> spectra = known_spectra(training, job);
    for (size_t first = 0; first <= 2 * most; first += kLanes) {
        Aligned<V> memory(size);
        V* profile = memory.get();
        correlate(training, spectra, size - most + first, [&](size_t, const V* response) HWY_ATTR {
            for (size_t delay = 0; delay < size; ++delay)
                profile[delay] = profile[delay] + squared(response[2 * delay], response[2 * delay + 1]);
        });
        V run = splat(0.0f), best[2] = {run, run}; // the best run's energy and first delay
        for (size_t delay = 0; delay < cluster; ++delay)
            run = run + profile[delay];
        for (size_t delay = 0; delay < size; ++delay) {
            best[1] = choose(run > best[0], splat(static_cast<float>(delay)), best[1]);
            best[0] = hn::Max(best[0], run);
            run = run + profile[(delay + cluster) & wrap] - profile[delay];
        }
        for (size_t lane = 0; lane < kLanes && first + lane <= 2 * most; ++lane) {
            const size_t from = static_cast<size_t>(read_lane(best, 1, lane));
            size_t top = from;
            for (size_t delay = from; delay < from + cluster; ++delay)
                if (read_lane(profile, delay & wrap, lane) > read_lane(profile, top, lane))
                    top = delay & wrap;
            matches[first + lane] = {read_lane(best, 0, lane), static_cast<uint32_t>(top)};
        }
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
