// The packet link's decoders.
#include "bindings/arrays.h"
#include "link/packet/convolutional.h"
#include "link/packet/smoother.h"
#include "paper/code_tables.h"

#include <algorithm>

namespace ddstc {
namespace {

size_t steps_of(const Input<float>& llrs)
{
    require(size_of(llrs) % 16 == 2 * kTailBits, "llrs must hold two values for each bit of whole bytes and the tail");
    return size_of(llrs) / 2;
}

py::array run_viterbi(const Input<float>& llrs)
{
    const size_t steps = steps_of(llrs);
    auto bytes = new_vector<uint8_t>((steps - kTailBits) / 8);
    unlocked(viterbi, llrs.data(), steps, bytes.mutable_data());
    return bytes;
}

py::array run_bcjr(const Input<float>& llrs)
{
    const size_t steps = steps_of(llrs);
    auto extrinsic = new_vector<float>(2 * steps);
    unlocked(bcjr, llrs.data(), steps, extrinsic.mutable_data());
    return extrinsic;
}

bool has_shape(const py::array& array, std::initializer_list<size_t> shape)
{
    return std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(),
                      [](size_t wanted, py::ssize_t size) { return wanted == static_cast<size_t>(size); });
}

SmootherTables make_tables(const Input<float>& basis, const Input<float>& parts, const Input<float>& energies)
{
    require(parts.ndim() == 4 && parts.size() > 0 && basis.ndim() == 3,
            "parts must have the shape (groups, labels, branches, span), and basis (groups * span, reals, reals)");
    SmootherTables code;
    code.groups = parts.shape(0);
    code.branches = parts.shape(2);
    code.span = parts.shape(3);
    code.reals = basis.shape(1);
    while (code.labels() < static_cast<size_t>(parts.shape(1)))
        ++code.label_bits;
    require(has_shape(parts, {code.groups, code.labels(), code.branches, code.span}) &&
                (code.branches & (code.branches - 1)) == 0,
            "the labels and the branches must each be a power of two");
    require(has_shape(basis, {code.groups * code.span, code.reals, code.reals}) && code.reals % 2 == 0 &&
                code.reals > 0 && code.reals <= 2 * kMaxCodebookLength,
            "basis must have the shape (groups * span, reals, reals), with an even number of reals up to 32");
    require(has_shape(energies, {code.groups, code.labels(), code.branches}),
            "energies must have the shape (groups, labels, branches)");
    code.parts.assign(parts.data(), parts.data() + parts.size());
    code.energies.assign(energies.data(), energies.data() + energies.size());
    code.set_basis(basis.data());
    return code;
}

py::object run_smoother(const SmootherTables& code, const Input<float>& samples, const Samples& gains,
                        const Input<float>& powers, const Input<float>& noise, const Input<float>& process_noise,
                        const Input<float>& priors, const NamedTuple& named)
{
    require(noise.ndim() == 3 && noise.shape(0) > 0 && noise.shape(1) > 1 && size_t(noise.shape(2)) >= kMaxLanes,
            "noise must have the shape (bursts, cycles, carriers), with at least 2 cycles and 16 carriers");
    const size_t bursts = noise.shape(0), cycles = noise.shape(1), carriers = noise.shape(2);
    const size_t bits = code.groups * code.label_bits;
    require(has_shape(samples, {bursts, code.branches, cycles, code.reals, carriers}) &&
                has_shape(gains, {bursts, cycles}) && has_shape(powers, {bursts, code.branches, carriers}) &&
                has_shape(process_noise, {bursts, cycles, carriers}) && has_shape(priors, {cycles - 1, bits, carriers}),
            "samples, gains, powers, process_noise and priors must fit the code and the shape of noise");
    py::array_t<float> extrinsic({cycles - 1, bits, carriers}),
        evidence({size_t{3}, size_t{2}, bursts, cycles, carriers});
    SmootherJob job;
    job.bursts = bursts;
    job.cycles = cycles;
    job.carriers = carriers;
    job.samples = samples.data();
    job.gains = gains.data();
    job.powers = powers.data();
    job.noise = noise.data();
    job.process_noise = process_noise.data();
    job.priors = priors.data();
    job.extrinsic = extrinsic.mutable_data();
    job.evidence = evidence.mutable_data();
    unlocked(smooth, code, job);
    return named(extrinsic, evidence);
}

} // namespace

void bind_packet(py::module_& module)
{
    module.attr("POLYNOMIALS") = py::make_tuple(kPolynomials[0], kPolynomials[1]);
    module.attr("TAIL_BITS") = kTailBits;
    module.def("viterbi", &run_viterbi);
    module.def("bcjr", &run_bcjr);

    const NamedTuple named(module, "Smoothed", "extrinsic evidence");
    py::class_<SmootherTables>(module, "Smoother")
        .def(py::init(&make_tables))
        .def("smooth", [named](const SmootherTables& code, const Input<float>& samples, const Samples& gains,
                               const Input<float>& powers, const Input<float>& noise, const Input<float>& process_noise,
                               const Input<float>& priors) {
            return run_smoother(code, samples, gains, powers, noise, process_noise, priors, named);
        });
}

} // namespace ddstc
