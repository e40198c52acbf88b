// The packet link's work on samples. Most calls are over sooner than another thread could take the GIL.
#include "link.h"
#include "arrays.h"
#include "background.h"
#include "clock.h"
#include "preamble.h"
#include "scrambling.h"

#include <numeric>

namespace ddstc {
namespace {

using namespace py::literals;
using Samples = Input<Complex>;
using Writeable = py::array_t<Complex, py::array::c_style>;

bool is_transform_size(size_t size) { return size >= 64 && size <= (size_t{1} << 22) && (size & (size - 1)) == 0; }

const Sample* span(const Samples& samples, py::ssize_t first, size_t count)
{
    require(first >= 0 && first + count <= size_of(samples), "the samples end before the span that is asked for");
    return samples.data() + first;
}

template <class T>
T median(std::vector<T> values)
{
    if (values.empty())
        return 0;
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

void bind_cleaning(py::module_& module)
{
    module.def(
        "shift_frequency",
        [](const Samples& samples, double turns, float gain) {
            auto result = new_vector<Complex>(size_of(samples));
            shift_frequency(samples.data(), size_of(samples), turns, gain, result.mutable_data());
            return result;
        },
        "samples"_a, "turns"_a, "gain"_a = 1.0f);
    module.def("remove_dc", [](const Samples& samples) {
        auto result = new_vector<Complex>(size_of(samples));
        const InputSize size = remove_dc(samples.data(), size_of(samples), result.mutable_data());
        return py::make_tuple(result, size.power, size.peak);
    });
    module.def("measure_stretches", [](const Samples& samples, size_t length) {
        require(length > 0 && length % 16 == 0, "length must be a multiple of 16");
        const size_t count = size_of(samples) / length;
        auto means = new_vector<Complex>(count);
        auto powers = new_vector<float>(count);
        measure_stretches(samples.data(), count, length, means.mutable_data(), powers.mutable_data());
        return py::make_tuple(means, powers);
    });
    // Of the mean powers of `run` stretches in a row: the median from the sample `from` on, where silence does not
    // count, and the highest anywhere.
    module.def("typical_and_highest_power", [](const Samples& samples, size_t length, size_t run, size_t from) {
        require(length > 0 && length % 16 == 0 && run > 0, "length must be a multiple of 16, and run at least 1");
        std::vector<float> powers(size_of(samples) / length), runs;
        measure_stretches(samples.data(), powers.size(), length, nullptr, powers.data());
        float highest = 0;
        for (size_t first = 0; first + run <= powers.size(); ++first) {
            const float power = std::accumulate(&powers[first], &powers[first] + run, 0.0f) / run;
            highest = std::max(highest, power);
            if (first % run == 0 && first * length >= from && power > 0)
                runs.push_back(power);
        }
        return py::make_tuple(median(runs), highest);
    });
    module.def("spectral_floor", [](const Samples& samples, size_t bins) {
        require(is_transform_size(bins), "bins must be a power of two from 64");
        std::vector<float> spectra(kProbes * bins), floors(kProbes);
        probe_spectra(span(samples, 0, bins), size_of(samples), bins, spectra.data(), floors.data());
        return median(floors);
    });
    module.def("filter_samples", [](const Samples& samples, const Input<float>& response) {
        require(is_transform_size(size_of(response)), "the response's size must be a power of two from 64");
        auto result = new_vector<Complex>(size_of(samples));
        filter_samples(samples.data(), size_of(samples), response.data(), size_of(response) / 8, result.mutable_data());
        return result;
    });
    py::class_<Background>(module, "Background")
        .def(py::init([](size_t bins, size_t windows) {
            require(is_transform_size(bins) && windows > 0,
                    "bins must be a power of two from 64, and windows 1 or more");
            return Background(bins, windows);
        }))
        .def("clear", &Background::clear)
        .def("observe",
             [](Background& self, const Samples& samples, double unit) {
                 self.observe(span(samples, 0, self.bins()), size_of(samples), unit);
                 return py::make_tuple(self.view().peak, self.view().floor, self.view().probes);
             })
        .def("spectrum", [](const Background& self) {
            auto result = new_vector<double>(self.view().spectrum.size());
            std::copy(self.view().spectrum.begin(), self.view().spectrum.end(), result.mutable_data());
            return result;
        });
}

void bind_detection(py::module_& module)
{
    module.def("score_patterns", [](const Samples& samples, size_t lag, size_t hop, const Input<float>& patterns) {
        require(hop > 0 && hop % 16 == 0 && lag > 0 && lag % hop == 0, "hop must be a multiple of 16 that divides lag");
        require(patterns.ndim() == 2 && patterns.size() > 0, "patterns must have the shape (patterns, blocks)");
        const size_t count = patterns.shape(0), blocks = patterns.shape(1);
        PatternJob job{samples.data(), size_of(samples), lag, hop, patterns.data(), count, blocks, nullptr};
        py::array_t<float> scores({count, job.places()});
        job.scores = scores.mutable_data();
        score_patterns(job);
        return scores;
    });
    module.def("pick_peaks", [](const Input<float>& scores, size_t first, size_t end, size_t reach, float threshold,
                                float margin) {
        require(scores.ndim() == 2 && scores.shape(0) == 2, "scores must have the shape (2, places)");
        const size_t places = scores.shape(1);
        return pick_peaks(scores.data(), scores.data() + places, places, first, end, reach, threshold, margin);
    });
}

void bind_timing(py::module_& module)
{
    py::class_<Training>(module, "Training")
        .def(py::init([](const Samples& spectra, const Input<float>& signs, const Input<float>& covers, size_t prefix) {
            require(spectra.ndim() == 2 && covers.ndim() == 2 && covers.shape(0) == spectra.shape(0) &&
                        is_transform_size(spectra.shape(1)) && prefix <= size_t(spectra.shape(1)),
                    "spectra must be (senders, a power of two from 64 and the prefix), and covers (senders, symbols)");
            const auto all = [](const auto& array) { return std::vector(array.data(), array.data() + array.size()); };
            const size_t size = spectra.shape(1), senders = covers.shape(0), symbols = covers.shape(1);
            return Training{size, prefix, senders, symbols, all(signs), all(covers), all(spectra)};
        }))
        .def("compare_blocks",
             [](const Training& self, const Samples& samples, py::ssize_t start) {
                 const Likeness found = compare_blocks(span(samples, start, self.samples()), self.fft_size, self.signs);
                 return py::make_tuple(found.turn, found.signal, found.noise);
             })
        .def("delay_powers",
             [](const Training& self, const Samples& samples, py::ssize_t start, double offset, float preamble_weight,
                bool whiten) {
                 py::array_t<float> powers({self.senders, self.fft_size});
                 const TrainingJob job{span(samples, start, self.samples()), offset, preamble_weight, whiten};
                 delay_powers(self, job, powers.mutable_data());
                 return powers;
             })
        .def("match", [](const Training& self, const Samples& samples, py::ssize_t start, double offset,
                         float preamble_weight, size_t most, size_t cluster) {
            require(most <= self.fft_size && cluster <= self.fft_size, "most and cluster must be within the FFT size");
            std::vector<Match> matches(2 * most + 1);
            const TrainingJob job{span(samples, start, self.samples()), offset, preamble_weight, false};
            match_training(self, job, most, cluster, matches.data());
            std::vector<std::tuple<float, int, uint32_t>> result;
            for (size_t i = 0; i < matches.size(); ++i)
                result.emplace_back(matches[i].energy, static_cast<int>(i - most), matches[i].delay);
            return result;
        });
}

Grid grid_of(size_t fft_size, size_t prefix, size_t symbols, const Input<uint32_t>& bins)
{
    require(is_transform_size(fft_size) && prefix <= fft_size && symbols > 0 && symbols < (size_t{1} << 32) &&
                std::all_of(bins.data(), bins.data() + bins.size(), [=](uint32_t bin) { return bin < fft_size; }),
            "fft_size must be a power of two from 64, which holds the prefix and the bins, and symbols 1 or more");
    return {fft_size, prefix, symbols, size_of(bins), bins.data()};
}

void bind_ofdm(py::module_& module)
{
    module.def("demodulate", [](const Samples& samples, py::ssize_t first, double offset, size_t fft_size,
                                size_t prefix, size_t symbols, const Input<uint32_t>& bins) {
        const Grid grid = grid_of(fft_size, prefix, symbols, bins);
        const Sample* from = span(samples, first, symbols * (fft_size + prefix) - prefix);
        py::array_t<Complex> values({grid.carriers, symbols});
        demodulate(grid, from, offset, values.mutable_data());
        return values;
    });
    module.def(
        "modulate",
        [](const Samples& values, size_t fft_size, size_t prefix, const Input<uint32_t>& bins, Writeable out) {
            require(values.ndim() == 2 && values.shape(0) == bins.size(), "values must have the shape (bins, symbols)");
            const Grid grid = grid_of(fft_size, prefix, values.shape(1), bins);
            require(size_of(out) == grid.symbols * (fft_size + prefix), "out must hold exactly the symbols");
            modulate(grid, values.data(), out.mutable_data());
        },
        "values"_a, "fft_size"_a, "prefix"_a, "bins"_a, "out"_a.noconvert());
    module.def(
        "scale_columns",
        [](Writeable rows, const Samples& factors) {
            require(rows.ndim() == 2 && rows.shape(1) == factors.size(), "there must be one factor for each column");
            scale_columns(rows.mutable_data(), rows.shape(0), size_of(factors), factors.data());
        },
        "rows"_a.noconvert(), "factors"_a);
    module.def("pilot_periodogram", [](const Samples& heard, const Samples& sent, size_t size, size_t most) {
        require(heard.ndim() == 2 && sent.ndim() == 3 && sent.shape(1) == heard.shape(0) &&
                    sent.shape(2) == heard.shape(1) && is_transform_size(size) && size_t(heard.shape(1)) <= size &&
                    most < size / 2,
                "heard must be (pilots, symbols) and sent (senders, pilots, symbols), within a size that is a power of "
                "two");
        auto heights = new_vector<float>(2 * most + 1);
        const size_t senders = sent.shape(0), pilots = sent.shape(1), symbols = sent.shape(2);
        pilot_periodogram({heard.data(), sent.data(), senders, pilots, symbols, size, most, heights.mutable_data()});
        return heights;
    });
}

void bind_clock(py::module_& module)
{
    module.def(
        "turn_rows",
        [](py::array rows, const Input<double>& turns) {
            require(rows.ndim() == 2 && rows.shape(0) == turns.size(), "there must be one rate for each row");
            auto* samples = static_cast<Sample*>(output(rows, size_of(rows)).mutable_data());
            turn_rows(samples, size_of(turns), rows.shape(1), turns.data());
        },
        "rows"_a.noconvert(), "turns"_a);
    module.def("fit_turning", [](const Samples& heard, const Input<Precise>& bases, size_t steps) {
        require(bases.ndim() == 2 && bases.shape(1) <= heard.size(),
                "bases must have the shape (senders, symbols), and heard at least those symbols");
        const TurningFit fit = fit_turning(heard.data(), bases.data(), bases.shape(0), bases.shape(1), steps);
        return py::make_tuple(fit.turns, fit.weight, fit.errors);
    });
}

Scrambling scrambling_of(const Input<uint8_t>& quarters, size_t cycle)
{
    require(quarters.ndim() == 2 && quarters.size() > 0 && cycle > 0 && quarters.shape(1) % cycle == 0,
            "quarters must have the shape (rows, a whole number of cycles)");
    return {quarters.data(), size_t(quarters.shape(0)), size_t(quarters.shape(1)), cycle};
}

void bind_scrambling(py::module_& module)
{
    module.def("scramble", [](const Samples& frames, const Input<uint8_t>& quarters, size_t cycle, float gain) {
        const Scrambling scrambling = scrambling_of(quarters, cycle);
        require(frames.size() == quarters.size(), "there must be one phase for each sample");
        py::array_t<Complex> cells({scrambling.rows, scrambling.symbols});
        const float loudest = scramble(scrambling, frames.data(), gain, cells.mutable_data());
        return py::make_tuple(cells, loudest);
    });
    module.def("unscramble", [](const Samples& cells, const Input<uint8_t>& quarters, size_t cycle, float gain) {
        const Scrambling scrambling = scrambling_of(quarters, cycle);
        require(cells.ndim() == 2 && cells.shape(0) == quarters.shape(0) && cells.shape(1) >= quarters.shape(1),
                "cells must have the rows of quarters, and at least its columns");
        auto frames = new_vector<Complex>(size_of(quarters));
        const size_t stride = cells.shape(1);
        unscramble(scrambling, cells.data() + stride - scrambling.symbols, stride, gain, frames.mutable_data());
        return frames;
    });
}

} // namespace

void bind_link(py::module_& module)
{
    bind_cleaning(module);
    bind_detection(module);
    bind_timing(module);
    bind_ofdm(module);
    bind_clock(module);
    bind_scrambling(module);
}

} // namespace ddstc
