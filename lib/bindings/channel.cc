// Relays, fading and noise.
#include "paper/channel.h"
#include "bindings/arrays.h"
#include "sim/unfolding.h"
#include "sim/white_noise.h"

namespace ddstc {
namespace {

size_t rows_needed(size_t cycles, size_t hold, size_t elapsed)
{
    require(elapsed < hold, "elapsed must be below hold");
    return cycles ? (elapsed + cycles - 1) / hold + 1 : 0;
}

LinearCombiner make_combiner(const Samples& matrices, const Input<bool>& conjugates, bool shared_input)
{
    require(matrices.ndim() == 3 && matrices.size() > 0 && matrices.shape(0) == conjugates.size() &&
                matrices.shape(1) == matrices.shape(2),
            "matrices must have the shape (paths, T, T), with one conjugate flag a path");
    return LinearCombiner(matrices.data(), conjugates.data(), matrices.shape(0), matrices.shape(1), shared_input);
}

using Noise = std::optional<std::tuple<uint64_t, uint32_t, uint64_t>>; // a NoiseKey

// All but its `out`.
CombineJob job_of(const std::vector<Samples>& streams, size_t length, const Samples& gains, size_t paths, size_t hold,
                  size_t elapsed, const Noise& noise)
{
    CombineJob job;
    job.cycles = gather_streams(streams, length, job.inputs);
    job.gains = gains.data();
    job.rows = size_of(gains) / (paths + 1);
    job.hold = hold;
    job.elapsed = elapsed;
    require(gains.ndim() == 2 && static_cast<size_t>(gains.shape(0)) == paths + 1 &&
                job.rows >= rows_needed(job.cycles, hold, elapsed),
            "gains must have the shape (paths + 1, rows), with a row for each hold");
    job.noisy = noise.has_value();
    if (noise)
        std::tie(job.noise.seed, job.noise.stream, job.noise.first_cycle) = *noise;
    return job;
}

py::array run_combiner(const LinearCombiner& combiner, const std::vector<Samples>& streams, const Samples& gains,
                       size_t hold, size_t elapsed, const Noise& noise, const std::optional<py::array>& out)
{
    require(streams.size() == combiner.inputs, "wrong number of streams");
    CombineJob job = job_of(streams, combiner.length, gains, combiner.paths, hold, elapsed, noise);
    py::array result = output(out, job.cycles * combiner.length);
    job.out = samples_of(result);
    unlocked(combine, combiner, job);
    return result;
}

py::array run_white_adder(const Samples& signal, const Samples& gains, size_t hold, const Noise::value_type& noise,
                          const std::optional<py::array>& out)
{
    CombineJob job = job_of({signal}, 1, gains, 1, hold, 0, noise);
    py::array result = output(out, job.cycles);
    job.out = samples_of(result);
    unlocked(add_white_noise, job);
    return result;
}

py::array run_unfolding(const LinearCombiner& inverses, const Samples& sent, const Samples& gains, size_t hold,
                        const Noise::value_type& spares, const py::array& total)
{
    require(inverses.inputs == inverses.paths, "each relay needs an input of its own");
    CombineJob job = job_of({sent}, inverses.length, gains, 2 * inverses.paths, hold, 0, spares);
    py::array checked = output(total, size_of(sent));
    job.out = samples_of(checked);
    py::array_t<Sample> heard({inverses.paths, size_of(sent)});
    unlocked(unfold_noise, inverses, job, heard.mutable_data());
    return heard;
}

py::array gaussian(uint64_t seed, uint32_t stream, uint64_t first_row, size_t rows, size_t columns)
{
    py::array_t<Sample> result({rows, columns});
    NoiseKey key;
    key.seed = seed;
    key.stream = stream;
    key.first_cycle = first_row;
    unlocked(draw_gaussian, key, rows, columns, result.mutable_data());
    return result;
}

py::array run_sinusoids(const Samples& amplitudes, const Input<uint32_t>& steps, size_t hold, size_t elapsed,
                        size_t cycles, uint32_t largest_step, const std::optional<py::array>& out)
{
    require(amplitudes.ndim() == 3 && amplitudes.size() == steps.size() &&
                static_cast<size_t>(amplitudes.shape(0)) >= rows_needed(cycles, hold, elapsed),
            "amplitudes and steps must have the shape (blocks, links, sinusoids)");
    DopplerJob job;
    job.amplitudes = amplitudes.data();
    job.steps = steps.data();
    job.largest_step = std::max(largest_step, largest_step_of(steps.data(), size_of(steps)));
    job.links = amplitudes.shape(1);
    job.sinusoids = amplitudes.shape(2);
    job.hold = hold;
    job.elapsed = elapsed;
    job.cycles = cycles;
    py::array gains = output(out, job.links * cycles).reshape({job.links, cycles});
    job.gains = samples_of(gains);
    unlocked(sum_sinusoids, job);
    return gains;
}

py::array_t<uint32_t> steps_of_bearings(const Samples& bearings, size_t sinusoids, double largest)
{
    require(largest >= 0 && largest <= 0x1p31, "the largest step must be at most half a cycle");
    require((sinusoids & (sinusoids - 1)) == 0, "sinusoids must be a power of two");
    py::array_t<uint32_t> steps({size_of(bearings), sinusoids});
    clarke_steps(bearings.data(), size_of(bearings), sinusoids, largest, steps.mutable_data());
    return steps;
}

py::array run_cascade(const Samples& first, const Samples& second, const Input<float>& first_scales,
                      const Input<float>& second_scales, const Input<bool>& conjugates,
                      const std::optional<py::array>& out)
{
    const py::ssize_t relays = conjugates.size();
    require(first.ndim() == 2 && first.shape(0) == relays && second.size() == first.size() &&
                first_scales.size() == relays && second_scales.size() == relays,
            "each hop needs gains of the shape (relays, rows), and a scale for each relay");
    CascadeJob job;
    job.first = first.data();
    job.second = second.data();
    job.first_scales = first_scales.data();
    job.second_scales = second_scales.data();
    job.conjugates = conjugates.data();
    job.relays = relays;
    job.rows = first.shape(1);
    py::array gains = output(out, (job.relays + 1) * job.rows).reshape({job.relays + 1, job.rows});
    job.gains = samples_of(gains);
    unlocked(cascade_hops, job);
    return gains;
}

} // namespace

void bind_channel(py::module_& module)
{
    py::class_<LinearCombiner>(module, "LinearCombiner")
        .def(py::init(&make_combiner), "matrices"_a, "conjugates"_a, py::kw_only(), "shared_input"_a)
        .def("combine", &run_combiner, "streams"_a, "gains"_a, "hold"_a, "elapsed"_a, "noise"_a, "out"_a);
    module.def("cascade_hops", &run_cascade, "first"_a, "second"_a, "first_scales"_a, "second_scales"_a, "conjugates"_a,
               "out"_a = py::none());
    module.def("add_white_noise", &run_white_adder, "signal"_a, "gains"_a, "hold"_a, "noise"_a, "out"_a);
    module.def("unfold_noise", &run_unfolding, "inverses"_a, "sent"_a, "gains"_a, "hold"_a, "spares"_a, "total"_a);
    module.def("clarke_steps", &steps_of_bearings);
    module.def("gaussian", &gaussian);
    module.def("sum_sinusoids", &run_sinusoids, "amplitudes"_a, "steps"_a, "hold"_a, "elapsed"_a, "cycles"_a,
               "largest_step"_a = 0, "out"_a = py::none());
}

} // namespace ddstc
