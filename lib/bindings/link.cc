// The packet link's passes over every sample.
#include "arrays.h"
#include "link.h"

namespace ddstc {
namespace {

py::tuple run_patterns(const Input<Complex>& samples, size_t lag, size_t hop, const Input<float>& patterns,
                       float threshold)
{
    require(hop > 0 && hop % 16 == 0 && lag > 0 && lag % hop == 0, "hop must be a multiple of 16 that divides lag");
    require(patterns.ndim() == 2 && patterns.size() > 0, "patterns must have the shape (patterns, blocks)");
    const size_t count = patterns.shape(0), blocks = patterns.shape(1);
    PatternJob job{floats(samples), size_of(samples), lag,       hop,     patterns.data(),
                   count,           blocks,           threshold, nullptr, nullptr};
    auto scores = new_vector<Complex>(job.places());
    py::array_t<float> strengths({count, job.places()});
    job.scores = scores.mutable_data();
    job.strengths = strengths.mutable_data();
    {
        py::gil_scoped_release unlocked;
        match_patterns(job);
    }
    return py::make_tuple(scores, strengths);
}

// These two are over sooner than another thread could take the GIL.
py::array run_shift(const Input<Complex>& samples, double turns, float gain)
{
    py::array result = new_vector<Complex>(size_of(samples));
    shift_frequency(floats(samples), size_of(samples), turns, gain, floats_out(result));
    return result;
}

py::tuple run_centring(const Input<Complex>& samples)
{
    py::array result = new_vector<Complex>(size_of(samples));
    const float energy = remove_mean(floats(samples), size_of(samples), floats_out(result));
    return py::make_tuple(result, energy);
}

} // namespace

void bind_link(py::module_& module)
{
    using namespace py::literals;
    module.def("match_patterns", &run_patterns);
    module.def("shift_frequency", &run_shift, "samples"_a, "turns"_a, "gain"_a = 1.0f);
    module.def("remove_mean", &run_centring);
}

} // namespace ddstc
