// Codes, the encoder and the decoder.
#include "arrays.h"
#include "calibration.h"
#include "kernels.h"
#include "level.h"

namespace ddstc {
namespace {

size_t label_bits_of(py::ssize_t labels, size_t groups)
{
    size_t bits = 1;
    while ((py::ssize_t{1} << bits) < labels)
        ++bits;
    require((py::ssize_t{1} << bits) == labels && bits * groups <= 32,
            "a group needs a power of two of labels, and a codeword at most 32 bits");
    return bits;
}

CodeTables make_clifford(const Input<float>& points)
{
    require(points.ndim() == 2, "points must have the shape (labels, branches)");
    const size_t branches = points.shape(1);
    require(branches >= 1 && branches <= kMaxBranches && (branches & (branches - 1)) == 0,
            "branches must be a power of two up to 32");
    return clifford_tables(points.data(), label_bits_of(points.shape(0), 4), branches);
}

CodeTables make_codebook(const Input<Complex>& parts, const Input<Complex>& initial)
{
    require(parts.ndim() == 4 && parts.shape(2) == initial.size() && parts.shape(3) == initial.size(),
            "parts must have the shape (groups, labels, T, T)");
    const size_t groups = parts.shape(0), length = size_of(initial);
    require(groups >= 1 && groups <= 2 && length >= 1 && length <= kMaxCodebookLength,
            "a codebook has one or two groups and a block length up to 16");
    CodeTables code =
        codebook_tables(floats(parts), groups, label_bits_of(parts.shape(1), groups), length, floats(initial));
    require(!code.entries.empty(), "the codewords are all zero");
    return code;
}

FrameCursor new_cursor(size_t frame_cycles)
{
    require(frame_cycles >= 2, "a frame needs at least two cycles");
    return {frame_cycles, 0, {}};
}

struct Encoder {
    const CodeTables& code;
    FrameCursor cursor;

    // A frame's reference cycle goes out with its first codeword.
    size_t samples_for(size_t words) const
    {
        const size_t per_frame = cursor.frame_cycles - 1;
        const size_t room = cursor.position ? cursor.frame_cycles - cursor.position : 0;
        const size_t new_frames = words > room ? (words - room + per_frame - 1) / per_frame : 0;
        return (words + new_frames) * code.length;
    }

    py::array run(const Input<uint32_t>& words, const std::optional<py::array>& out,
                  const std::optional<py::array>& references)
    {
        const size_t size = samples_for(size_of(words));
        py::array samples = output(out, size);
        EncodeJob job{words.data(), size / code.length, floats_out(samples), nullptr};
        if (references) {
            py::array checked = output(references, size);
            job.references = floats_out(checked);
        }
        {
            py::gil_scoped_release unlocked;
            encode(code, cursor, job);
        }
        return samples;
    }
};

struct Decoder {
    const CodeTables& code;
    FrameCursor cursor;
    Receiver receiver;
    size_t antennas;
    bool soft, measure;
    py::object named_result;
    Tuning tuning = {};
    LevelGuard guard = {};
    std::optional<Calibration> calibration = {};

    void calibrate_with(const std::array<float, 3 * kCircumstances>& weights)
    {
        require(soft && cursor.position == 0, "only a soft decoder can be calibrated, and between frames");
        calibration = Calibration{weights, code.bits(), cursor.frame_cycles - 1};
    }

    py::object run(const std::vector<Input<Complex>>& streams, bool finish)
    {
        require(streams.size() == antennas * (receiver == Receiver::Coherent ? 2 : 1), "wrong number of streams");
        DecodeJob job{receiver, antennas, {}, 0, finish, nullptr, nullptr, nullptr, tuning};
        job.cycles = gather_streams(streams, code.length, job.inputs);

        const size_t most_words = job.cycles + kSequenceDelay, most_frames = job.cycles / cursor.frame_cycles + 2;
        auto words = new_vector<uint32_t>(most_words);
        auto llrs = new_vector<float>(soft ? most_words * code.bits() + kCalibrationPadding : 0);
        py::array_t<float> levels({measure ? most_frames : 0, size_t{2}});
        job.words = words.mutable_data();
        job.llrs = soft ? llrs.mutable_data() : nullptr;
        job.levels = measure ? levels.mutable_data() : nullptr;
        DecodeCounts counts;
        {
            py::gil_scoped_release unlocked;
            guard.apply(job.inputs, 2 * job.cycles * code.length);
            counts = decode(code, cursor, job);
            if (calibration) {
                std::fill_n(job.llrs + counts.words * code.bits(), kCalibrationPadding, 0.0f);
                calibrate(*calibration, {job.llrs, counts.words, nullptr});
                calibration->words = finish ? 0 : calibration->words;
            }
        }
        const auto first = [](const py::array& array, size_t count) -> py::object {
            return array[py::slice(0, count, 1)];
        };
        return named_result(first(words, counts.words), first(llrs, counts.words * code.bits()),
                            first(levels, counts.frames));
    }
};

// `ratios` has the shape (frames, words, bits), and the result (frames, words, kCircumstances).
py::array circumstances_of(const Input<float>& ratios)
{
    require(ratios.ndim() == 3 && ratios.size() > 0, "ratios must have the shape (frames, words, bits)");
    const size_t frames = ratios.shape(0), words = ratios.shape(1), bits = ratios.shape(2);
    std::vector<float> padded(ratios.data(), ratios.data() + ratios.size());
    padded.resize(padded.size() + kCalibrationPadding);
    py::array_t<float> circumstances({frames, words, kCircumstances});
    Calibration calibration{{1}, bits, words};
    calibrate(calibration, {padded.data(), frames * words, circumstances.mutable_data()});
    return circumstances;
}

} // namespace

void bind_modem(py::module_& module)
{
    using namespace py::literals;
    module.attr("MAX_ANTENNAS") = kMaxAntennas;

    py::class_<CodeTables>(module, "CodeTables");
    module.def("clifford_tables", &make_clifford);
    module.def("codebook_tables", &make_codebook);

    module.def("circumstances_of", &circumstances_of);

    py::enum_<Receiver>(module, "Receiver")
        .value("TWO_CYCLE", Receiver::TwoCycle)
        .value("FEEDBACK", Receiver::Feedback)
        .value("SEQUENCE", Receiver::Sequence)
        .value("COHERENT", Receiver::Coherent);

    py::class_<Encoder>(module, "Encoder")
        .def(py::init([](const CodeTables& code, size_t frame_cycles) {
                 return Encoder{code, new_cursor(frame_cycles)};
             }),
             py::keep_alive<1, 2>())
        .def("samples_for", &Encoder::samples_for)
        .def("encode", &Encoder::run, "words"_a, "out"_a = py::none(), "references"_a = py::none());

    py::class_<Tuning>(module, "Tuning")
        .def_readwrite("first_correlation", &Tuning::first_correlation)
        .def_readwrite("least_step", &Tuning::least_step)
        .def_readwrite("noise_onset", &Tuning::noise_onset)
        .def_readwrite("noise_slope", &Tuning::noise_slope)
        .def_readwrite("least_noise", &Tuning::least_noise)
        .def_readwrite("most_noise", &Tuning::most_noise)
        .def_readwrite("trend_loss", &Tuning::trend_loss)
        .def_readwrite("trend_onset", &Tuning::trend_onset)
        .def_readwrite("trend_slope", &Tuning::trend_slope)
        .def_readwrite("most_trend_gain", &Tuning::most_trend_gain)
        .def_readwrite("reliability_slope", &Tuning::reliability_slope);

    const py::object decisions =
        py::module_::import("collections")
            .attr("namedtuple")("Decisions", "words llrs levels", "module"_a = module.attr("__name__"));
    module.attr("Decisions") = decisions;

    py::class_<Decoder>(module, "Decoder")
        .def(py::init([decisions](const CodeTables& code, size_t frame_cycles, Receiver receiver, size_t antennas,
                                  bool soft, bool measure) {
                 require(antennas >= 1 && antennas <= kMaxAntennas, "antennas must be from 1 to 8");
                 require(receiver != Receiver::Coherent || !(soft || measure), "the coherent receiver only decides");
                 return Decoder{code, new_cursor(frame_cycles), receiver, antennas, soft, measure, decisions};
             }),
             py::keep_alive<1, 2>())
        .def_readonly("tuning", &Decoder::tuning)
        .def_property_readonly("position", [](const Decoder& decoder) { return decoder.cursor.position; })
        .def("calibrate_with", &Decoder::calibrate_with)
        .def("decode", &Decoder::run, "streams"_a, "finish"_a = false);
}

} // namespace ddstc
