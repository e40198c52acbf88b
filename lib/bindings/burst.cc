// The burst layer's work on samples.
#include "bindings/arrays.h"
#include "link/burst/interference.h"
#include "link/burst/ofdm.h"
#include "link/burst/preamble.h"
#include "link/burst/samples.h"
#include "link/burst/scrambling.h"
#include "link/burst/sfo.h"
#include "link/burst/training.h"

namespace ddstc {
namespace {

bool is_transform_size(size_t size) { return size >= 64 && size <= (size_t{1} << 22) && (size & (size - 1)) == 0; }

const Sample* span(const Samples& samples, py::ssize_t first, size_t count)
{
    require(first >= 0 && first + count <= size_of(samples), "the samples end before the span that is asked for");
    return samples.data() + first;
}

Sample* in_place(const py::array& array) { return static_cast<Sample*>(output(array, size_of(array)).mutable_data()); }

void bind_samples(py::module_& module)
{
    module.def(
        "shift_frequency",
        [](const Samples& samples, double frequency, float gain) {
            const size_t size = size_of(samples);
            auto result = new_vector<Sample>(size);
            unlocked_if_large(size, shift_frequency, samples.data(), size, frequency, gain, result.mutable_data());
            return result;
        },
        "samples"_a, "frequency"_a, "gain"_a = 1.0f);
    module.def("scale_columns", [](const py::array& rows, const Samples& factors) {
        require(rows.ndim() == 2 && rows.shape(1) == factors.size(), "there must be one factor for each column");
        unlocked_if_large(size_of(rows), scale_columns, in_place(rows), rows.shape(0), size_of(factors),
                          factors.data());
    });

    const NamedTuple without_dc(module, "WithoutDc", "samples power peak");
    module.def("remove_dc", [without_dc](const Samples& samples) {
        const size_t size = size_of(samples);
        auto result = new_vector<Sample>(size);
        const InputLevel level = unlocked_if_large(size, remove_dc, samples.data(), size, result.mutable_data());
        return without_dc(result, level.power, level.peak);
    });

    const NamedTuple segments(module, "Segments", "means powers");
    module.def("measure_segments", [segments](const Samples& samples, size_t length) {
        require(length > 0 && length % 16 == 0, "length must be a multiple of 16");
        const size_t count = size_of(samples) / length;
        auto means = new_vector<Sample>(count);
        auto powers = new_vector<float>(count);
        unlocked_if_large(size_of(samples), measure_segments, samples.data(), count, length, means.mutable_data(),
                          powers.mutable_data());
        return segments(means, powers);
    });
}

void bind_interference(py::module_& module)
{
    const NamedTuple powers(module, "WindowPowers", "median highest");
    module.def("window_powers", [powers](const Samples& samples, size_t segment, size_t window, size_t from) {
        require(segment > 0 && segment % 16 == 0 && window > 0,
                "segment must be a multiple of 16, and window at least 1");
        const size_t size = size_of(samples);
        const WindowPowers found = unlocked_if_large(size, window_powers, samples.data(), size, segment, window, from);
        return powers(found.median, found.highest);
    });
    module.def("spectral_floor", [](const Samples& samples, size_t bins) {
        require(is_transform_size(bins), "bins must be a power of two from 64");
        return spectral_floor(span(samples, 0, bins), size_of(samples), bins);
    });
    module.def("filter_samples", [](const Samples& samples, const Input<float>& response) {
        require(is_transform_size(size_of(response)), "the response's size must be a power of two from 64");
        const size_t size = size_of(samples), reach = size_of(response) / 8;
        auto result = new_vector<Sample>(size);
        unlocked_if_large(size, filter_samples, samples.data(), size, response.data(), reach, result.mutable_data());
        return result;
    });

    const NamedTuple summary(module, "PsdSummary", "peak floor probes");
    py::class_<NoisePsdEstimator>(module, "NoisePsdEstimator")
        .def(py::init([](size_t bins, size_t windows) {
            require(is_transform_size(bins) && windows > 0,
                    "bins must be a power of two from 64, and windows 1 or more");
            return NoisePsdEstimator(bins, windows);
        }))
        .def("clear", &NoisePsdEstimator::clear)
        .def("observe",
             [summary](NoisePsdEstimator& self, const Samples& samples, double unit) {
                 self.observe(span(samples, 0, self.bins()), size_of(samples), unit);
                 return summary(self.estimate().peak, self.estimate().floor, self.estimate().probes);
             })
        .def("spectrum", [](const NoisePsdEstimator& self) {
            const std::vector<double>& spectrum = self.estimate().spectrum;
            auto result = new_vector<double>(spectrum.size());
            std::copy(spectrum.begin(), spectrum.end(), result.mutable_data());
            return result;
        });
}

void bind_detection(py::module_& module)
{
    module.def("schmidl_cox_metric", [](const Samples& samples, size_t lag, size_t hop, const Input<float>& patterns) {
        require(hop > 0 && hop % 16 == 0 && lag > 0 && lag % hop == 0, "hop must be a multiple of 16 that divides lag");
        require(patterns.ndim() == 2 && patterns.size() > 0, "patterns must have the shape (patterns, blocks)");
        MetricJob job;
        job.samples = samples.data();
        job.size = size_of(samples);
        job.lag = lag;
        job.hop = hop;
        job.patterns = patterns.data();
        job.pattern_count = patterns.shape(0);
        job.blocks = patterns.shape(1);
        py::array_t<float> scores({job.pattern_count, job.positions()});
        job.scores = scores.mutable_data();
        unlocked_if_large(job.size, schmidl_cox_metric, job);
        return scores;
    });
    module.def("pick_peaks", [](const Input<float>& scores, size_t first, size_t end, size_t reach, float threshold,
                                float margin) {
        require(scores.ndim() == 2 && scores.shape(0) == 2, "scores must have the shape (2, positions)");
        const size_t positions = scores.shape(1);
        return pick_peaks(scores.data(), scores.data() + positions, positions, first, end, reach, threshold, margin);
    });
}

Training make_training(const Samples& spectra, const Input<float>& signs, const Input<float>& cover_codes,
                       size_t prefix)
{
    require(spectra.ndim() == 2 && cover_codes.ndim() == 2 && cover_codes.shape(0) == spectra.shape(0) &&
                is_transform_size(spectra.shape(1)) && prefix <= size_t(spectra.shape(1)),
            "spectra must be (senders, a power of two from 64 and the prefix), and cover_codes (senders, symbols)");
    const auto all = [](const auto& array) { return std::vector(array.data(), array.data() + array.size()); };
    Training training;
    training.fft_size = spectra.shape(1);
    training.prefix = prefix;
    training.senders = cover_codes.shape(0);
    training.symbols = cover_codes.shape(1);
    training.signs = all(signs);
    training.cover_codes = all(cover_codes);
    training.spectra = all(spectra);
    return training;
}

TrainingJob training_job(const Training& training, const Samples& samples, py::ssize_t start, double offset,
                         float preamble_weight)
{
    TrainingJob job;
    job.samples = span(samples, start, training.samples());
    job.offset = offset;
    job.preamble_weight = preamble_weight;
    return job;
}

void bind_training(py::module_& module)
{
    const NamedTuple autocorrelation(module, "Autocorrelation", "phase signal noise");
    const NamedTuple match(module, "TrainingMatch", "energy subcarriers delay");
    py::class_<Training>(module, "Training")
        .def(py::init(&make_training))
        .def("autocorrelate",
             [autocorrelation](const Training& self, const Samples& samples, py::ssize_t start) {
                 const auto found = autocorrelate(span(samples, start, self.samples()), self.fft_size, self.signs);
                 return autocorrelation(found.phase, found.signal, found.noise);
             })
        .def(
            "delay_powers",
            [](const Training& self, const Samples& samples, py::ssize_t start, double offset, float preamble_weight,
               bool whiten) {
                TrainingJob job = training_job(self, samples, start, offset, preamble_weight);
                job.whiten = whiten;
                py::array_t<float> powers({self.senders, self.fft_size});
                delay_powers(self, job, powers.mutable_data());
                return powers;
            },
            "samples"_a, "start"_a, "offset"_a, "preamble_weight"_a = 0.0f, py::kw_only(), "whiten"_a = false)
        .def("match", [match](const Training& self, const Samples& samples, py::ssize_t start, double offset,
                              float preamble_weight, size_t most, size_t cluster) {
            require(most <= self.fft_size && cluster <= self.fft_size, "most and cluster must be within the FFT size");
            std::vector<Match> matches(2 * most + 1);
            const TrainingJob job = training_job(self, samples, start, offset, preamble_weight);
            unlocked_if_large(matches.size() * self.senders * self.fft_size, match_training, self, job, most, cluster,
                              matches.data());
            py::list result;
            for (size_t i = 0; i < matches.size(); ++i)
                result.append(match(matches[i].energy, static_cast<int>(i - most), matches[i].delay));
            return result;
        });
}

Grid grid_of(size_t fft_size, size_t prefix, size_t symbols, const Input<uint32_t>& bins)
{
    require(is_transform_size(fft_size) && prefix <= fft_size && symbols > 0 && symbols < (size_t{1} << 32) &&
                std::all_of(bins.data(), bins.data() + bins.size(), [=](uint32_t bin) { return bin < fft_size; }),
            "fft_size must be a power of two from 64, which holds the prefix and the bins, and symbols 1 or more");
    Grid grid;
    grid.fft_size = fft_size;
    grid.prefix = prefix;
    grid.symbols = symbols;
    grid.carriers = size_of(bins);
    grid.bins = bins.data();
    return grid;
}

void bind_ofdm(py::module_& module)
{
    module.def("demodulate", [](const Samples& samples, py::ssize_t first, double offset, size_t fft_size,
                                size_t prefix, size_t symbols, const Input<uint32_t>& bins) {
        const Grid grid = grid_of(fft_size, prefix, symbols, bins);
        const size_t size = symbols * (fft_size + prefix) - prefix;
        const Sample* from = span(samples, first, size);
        py::array_t<Sample> values({grid.carriers, symbols});
        unlocked_if_large(size, demodulate, grid, from, offset, values.mutable_data());
        return values;
    });
    module.def("modulate", [](const Samples& values, size_t fft_size, size_t prefix, const Input<uint32_t>& bins,
                              const py::array& out) {
        require(values.ndim() == 2 && values.shape(0) == bins.size(), "values must have the shape (bins, symbols)");
        const Grid grid = grid_of(fft_size, prefix, values.shape(1), bins);
        require(size_of(out) == grid.symbols * (fft_size + prefix), "out must hold exactly the symbols");
        unlocked_if_large(size_of(out), modulate, grid, values.data(), in_place(out));
    });
    module.def("pilot_periodogram", [](const Samples& heard, const Samples& sent, size_t size, size_t most) {
        require(heard.ndim() == 2 && sent.ndim() == 3 && sent.shape(1) == heard.shape(0) &&
                    sent.shape(2) == heard.shape(1) && is_transform_size(size) && size_t(heard.shape(1)) <= size &&
                    most < size / 2,
                "heard must be (pilots, symbols) and sent (senders, pilots, symbols), within a size that is a power of "
                "two");
        auto heights = new_vector<float>(2 * most + 1);
        PilotJob job;
        job.heard = heard.data();
        job.sent = sent.data();
        job.senders = sent.shape(0);
        job.pilots = sent.shape(1);
        job.symbols = sent.shape(2);
        job.size = size;
        job.most = most;
        job.heights = heights.mutable_data();
        unlocked_if_large(job.senders * job.pilots * size, pilot_periodogram, job);
        return heights;
    });
}

void bind_sfo(py::module_& module)
{
    module.def("shift_rows", [](const py::array& rows, const Input<double>& frequencies) {
        require(rows.ndim() == 2 && rows.shape(0) == frequencies.size(), "there must be one frequency for each row");
        unlocked_if_large(size_of(rows), shift_rows, in_place(rows), rows.shape(0), rows.shape(1), frequencies.data());
    });

    const NamedTuple named(module, "FrequencyFit", "frequency weight residual");
    module.def("fit_frequency", [named](const Samples& heard, const Input<Precise>& bases, size_t steps) {
        require(bases.ndim() == 2 && bases.shape(1) <= heard.size(),
                "bases must have the shape (senders, symbols), and heard at least those symbols");
        const FrequencyFit fit = unlocked_if_large(size_of(bases) * steps, fit_frequency, heard.data(), bases.data(),
                                                   bases.shape(0), bases.shape(1), steps);
        return named(fit.frequency, fit.weight, fit.residual);
    });
}

Scrambling scrambling_of(const Input<uint8_t>& quarters, size_t cycle)
{
    require(quarters.ndim() == 2 && quarters.size() > 0 && cycle > 0 && quarters.shape(1) % cycle == 0,
            "quarters must have the shape (rows, a whole number of cycles)");
    Scrambling scrambling;
    scrambling.quarters = quarters.data();
    scrambling.rows = quarters.shape(0);
    scrambling.symbols = quarters.shape(1);
    scrambling.cycle = cycle;
    return scrambling;
}

void bind_scrambling(py::module_& module)
{
    const NamedTuple named(module, "Scrambled", "cells loudest");
    module.def("scramble", [named](const Samples& frames, const Input<uint8_t>& quarters, size_t cycle, float gain) {
        const Scrambling scrambling = scrambling_of(quarters, cycle);
        require(frames.size() == quarters.size(), "there must be one phase for each sample");
        py::array_t<Sample> cells({scrambling.rows, scrambling.symbols});
        const float loudest =
            unlocked_if_large(size_of(frames), scramble, scrambling, frames.data(), gain, cells.mutable_data());
        return named(cells, loudest);
    });
    module.def("unscramble", [](const Samples& cells, const Input<uint8_t>& quarters, size_t cycle, float gain) {
        const Scrambling scrambling = scrambling_of(quarters, cycle);
        require(cells.ndim() == 2 && cells.shape(0) == quarters.shape(0) && cells.shape(1) >= quarters.shape(1),
                "cells must have the rows of quarters, and at least its columns");
        auto frames = new_vector<Sample>(size_of(quarters));
        const size_t stride = cells.shape(1);
        const Sample* last_symbols = cells.data() + stride - scrambling.symbols;
        unlocked_if_large(size_of(frames), unscramble, scrambling, last_symbols, stride, gain, frames.mutable_data());
        return frames;
    });
}

} // namespace

void bind_burst(py::module_& module)
{
    bind_samples(module);
    bind_interference(module);
    bind_detection(module);
    bind_training(module);
    bind_ofdm(module);
    bind_sfo(module);
    bind_scrambling(module);
}

} // namespace ddstc
