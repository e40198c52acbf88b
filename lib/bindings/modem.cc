// Codes, the encoder and the decoder.
#include "paper/modem.h"
#include "bindings/arrays.h"

#include <map>
#include <utility>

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

CodeTables make_codebook(const Samples& parts, const Samples& initial)
{
    require(parts.ndim() == 4 && parts.shape(2) == initial.size() && parts.shape(3) == initial.size(),
            "parts must have the shape (groups, labels, T, T)");
    const size_t groups = parts.shape(0), length = size_of(initial);
    require(groups >= 1 && groups <= 2 && length >= 1 && length <= kMaxCodebookLength,
            "a codebook has one or two groups and a block length up to 16");
    CodeTables code =
        codebook_tables(parts.data(), groups, label_bits_of(parts.shape(1), groups), length, initial.data());
    require(!std::get<CodebookTables>(code.family).entries.empty(), "the codewords are all zero");
    return code;
}

size_t checked_frame(size_t frame_cycles)
{
    require(frame_cycles >= 2, "a frame needs at least two cycles");
    return frame_cycles;
}

// An encoder or a decoder changes without the GIL, so a second thread is refused. The GIL guards the flag itself.
class Busy
{
public:
    explicit Busy(bool& flag) : flag_(flag)
    {
        if (std::exchange(flag, true))
            throw std::runtime_error("another thread is using this encoder or decoder; give each thread its own");
    }
    ~Busy() { flag_ = false; }

private:
    bool& flag_;
};

struct BoundEncoder : Encoder {
    using Encoder::Encoder;
    bool busy = false;
};

struct BoundDecoder : Decoder {
    using Decoder::Decoder;
    bool soft = false, measure = false, busy = false;
};

py::array run_encoder(BoundEncoder& encoder, const Input<uint32_t>& words, const std::optional<py::array>& out,
                      const std::optional<py::array>& references)
{
    const Busy busy(encoder.busy);
    const size_t size = encoder.samples_for(size_of(words));
    py::array samples = output(out, size);
    EncodeJob job;
    job.words = words.data();
    job.cycles = size / encoder.code.length;
    job.samples = samples_of(samples);
    if (references) {
        py::array checked = output(references, size);
        job.references = samples_of(checked);
    }
    unlocked(&Encoder::encode, encoder, job);
    return samples;
}

BoundDecoder make_decoder(const CodeTables& code, size_t frame_cycles, Receiver receiver, size_t antennas, bool soft,
                          bool measure)
{
    require(antennas >= 1 && antennas <= kMaxAntennas, "antennas must be from 1 to 8");
    require(receiver != Receiver::Coherent || !(soft || measure), "the coherent receiver only decides");
    BoundDecoder decoder(code, checked_frame(frame_cycles), receiver, antennas);
    decoder.soft = soft;
    decoder.measure = measure;
    return decoder;
}

void calibrate_with(BoundDecoder& decoder, const std::array<float, 3 * kCircumstances>& weights)
{
    const Busy busy(decoder.busy);
    require(decoder.soft && decoder.cursor.position == 0, "only a soft decoder can be calibrated, and between frames");
    decoder.calibration = Calibration();
    decoder.calibration->weights = weights;
    decoder.calibration->bits = decoder.code.bits();
    decoder.calibration->frame_words = decoder.cursor.frame_cycles - 1;
}

py::object run_decoder(BoundDecoder& decoder, const std::vector<Samples>& streams, bool finish, const NamedTuple& named)
{
    const Busy busy(decoder.busy);
    require(streams.size() == decoder.inputs(), "wrong number of streams");
    DecodeJob job;
    job.cycles = gather_streams(streams, decoder.code.length, job.inputs);
    job.finish = finish;

    const size_t bits = decoder.code.bits();
    const DecodeCounts most = decoder.most_counts(job.cycles);
    auto words = new_vector<uint32_t>(most.words);
    auto llrs = new_vector<float>(decoder.soft ? most.words * bits + kCalibrationPadding : 0);
    py::array_t<float> levels({decoder.measure ? most.frames : 0, size_t{2}});
    job.words = words.mutable_data();
    job.llrs = decoder.soft ? llrs.mutable_data() : nullptr;
    job.levels = decoder.measure ? levels.mutable_data() : nullptr;
    const DecodeCounts counts = unlocked(&Decoder::decode, decoder, job);
    const auto first = [](const py::array& array, size_t count) -> py::object { return array[py::slice(0, count, 1)]; };
    return named(first(words, counts.words), first(llrs, counts.words * bits), first(levels, counts.frames));
}

// For tools/optimise_tracking.py.
// clang-format off
#define FIELD(name) {#name, &Tuning::name}
const std::map<std::string, float Tuning::*> kTuningFields = {
    FIELD(first_correlation), FIELD(least_step), FIELD(noise_onset), FIELD(noise_slope), FIELD(least_noise),
    FIELD(most_noise), FIELD(trend_loss), FIELD(trend_onset), FIELD(trend_slope), FIELD(most_trend_gain),
    FIELD(reliability_slope)};
#undef FIELD
// clang-format on

// `ratios` has the shape (frames, words, bits), and the result (frames, words, kCircumstances).
py::array circumstances_of(const Input<float>& ratios)
{
    require(ratios.ndim() == 3 && ratios.size() > 0, "ratios must have the shape (frames, words, bits)");
    const size_t frames = ratios.shape(0), words = ratios.shape(1), bits = ratios.shape(2);
    py::array_t<float> circumstances({frames, words, kCircumstances});
    find_circumstances(ratios.data(), frames, words, bits, circumstances.mutable_data());
    return circumstances;
}

} // namespace

void bind_modem(py::module_& module)
{
    module.attr("MAX_ANTENNAS") = kMaxAntennas;
    module.attr("SEQUENCE_DELAY") = kSequenceDelay;

    py::class_<CodeTables>(module, "CodeTables");
    module.def("clifford_tables", &make_clifford);
    module.def("codebook_tables", &make_codebook);

    module.def("circumstances_of", &circumstances_of);

    py::enum_<Receiver>(module, "Receiver")
        .value("TWO_CYCLE", Receiver::TwoCycle)
        .value("FEEDBACK", Receiver::Feedback)
        .value("SEQUENCE", Receiver::Sequence)
        .value("COHERENT", Receiver::Coherent);

    py::class_<BoundEncoder>(module, "Encoder")
        .def(py::init([](const CodeTables& code, size_t frame_cycles) {
                 return BoundEncoder(code, checked_frame(frame_cycles));
             }),
             py::keep_alive<1, 2>())
        .def("samples_for", &Encoder::samples_for)
        .def("encode", &run_encoder, "words"_a, "out"_a = py::none(), "references"_a = py::none());

    const NamedTuple named(module, "Decisions", "words llrs levels");
    py::class_<BoundDecoder>(module, "Decoder")
        .def(py::init(&make_decoder), py::keep_alive<1, 2>(), "tables"_a, "frame_cycles"_a, "receiver"_a, "antennas"_a,
             py::kw_only(), "soft"_a, "measure"_a)
        .def_property_readonly("position", [](const BoundDecoder& self) { return self.cursor.position; })
        .def("tuning",
             [](const BoundDecoder& self, const std::string& name) { return self.tuning.*kTuningFields.at(name); })
        .def("tune", [](BoundDecoder& self, const std::string& name,
                        float value) { self.tuning.*kTuningFields.at(name) = value; })
        .def("calibrate_with", &calibrate_with)
        .def(
            "decode",
            [named](BoundDecoder& self, const std::vector<Samples>& streams, bool finish) {
                return run_decoder(self, streams, finish, named);
            },
            "streams"_a, "finish"_a = false);
}

} // namespace ddstc
