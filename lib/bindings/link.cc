// The packet link's preamble search.
#include "arrays.h"
#include "preamble.h"

namespace ddstc {
namespace {

py::tuple run_patterns(const Input<Complex>& samples, size_t lag, size_t hop, const Input<float>& patterns, float threshold)
{
    require(hop > 0 && hop % 16 == 0 && lag > 0 && lag % hop == 0, "hop must be a multiple of 16 that divides lag");
    require(patterns.ndim() == 2 && patterns.size() > 0, "patterns must have the shape (patterns, blocks)");
    const size_t count = patterns.shape(0), blocks = patterns.shape(1);
    PatternJob job{floats(samples), size_of(samples), lag, hop, patterns.data(), count, blocks, threshold, nullptr, nullptr};
    py::array_t<Complex> scores(job.places());
    py::array_t<float> strengths({count, job.places()});
    job.scores = scores.mutable_data();
    job.strengths = strengths.mutable_data();
    {
        py::gil_scoped_release unlocked;
        match_patterns(job);
    }
    return py::make_tuple(scores, strengths);
}

} // namespace

void bind_link(py::module_& module) { module.def("match_patterns", &run_patterns); }

} // namespace ddstc
