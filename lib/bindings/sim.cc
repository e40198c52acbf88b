// The simulator's own kernels.
#include "bindings/arrays.h"
#include "sim/dpsk.h"
#include "sim/white_noise.h"

namespace ddstc {
namespace {

DpskFrames dpsk_frames(size_t items, size_t items_per_frame, size_t frame_cycles, unsigned bits)
{
    require(bits >= 1 && bits <= 16, "bits must be from 1 to 16");
    require(frame_cycles >= 2 && items % items_per_frame == 0, "DPSK takes whole frames of at least two symbols");
    DpskFrames shape;
    shape.frames = items / items_per_frame;
    shape.words_per_frame = frame_cycles - 1;
    shape.bits = bits;
    return shape;
}

py::array run_dpsk_encoder(const Input<uint32_t>& words, size_t frame_cycles, unsigned bits,
                           const std::optional<py::array>& out)
{
    const DpskFrames shape = dpsk_frames(size_of(words), frame_cycles - 1, frame_cycles, bits);
    py::array symbols = output(out, shape.symbols());
    unlocked(encode_dpsk, shape, words.data(), samples_of(symbols));
    return symbols;
}

py::array run_dpsk_detector(const std::vector<Samples>& streams, size_t frame_cycles, unsigned bits)
{
    std::vector<const Sample*> branches;
    const DpskFrames shape = dpsk_frames(gather_streams(streams, 1, branches), frame_cycles, frame_cycles, bits);
    auto words = new_vector<uint32_t>(shape.frames * shape.words_per_frame);
    unlocked(detect_dpsk, shape, branches, words.mutable_data());
    return words;
}

py::array run_white_noise(uint64_t seed, uint32_t stream, uint64_t first, size_t count,
                          const std::optional<py::array>& out)
{
    py::array noise = output(out, count);
    unlocked(white_noise, seed, stream, first, count, samples_of(noise));
    return noise;
}

} // namespace

void bind_sim(py::module_& module)
{
    module.def("encode_dpsk", &run_dpsk_encoder, "words"_a, "frame_cycles"_a, "bits"_a, "out"_a = py::none());
    module.def("detect_dpsk", &run_dpsk_detector, "branches"_a, "frame_cycles"_a, "bits"_a);
    module.def("white_noise", &run_white_noise, "seed"_a, "stream"_a, "first"_a, "count"_a, "out"_a = py::none());
}

} // namespace ddstc
