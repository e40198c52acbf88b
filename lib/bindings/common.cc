// Bit packing, error counts, levels and the choice of the vector path.
#include "bindings/arrays.h"
#include "common/bits.h"
#include "common/level.h"
#include "common/vector_paths.h"

namespace ddstc {
namespace {

template <class Out, class In>
py::array_t<Out> push(BitQueue& queue, const In* items, size_t size)
{
    require(queue.out_bits <= 8 * sizeof(Out), "a byte holds at most 8 bits");
    auto result = new_vector<Out>(queue.output_size(size));
    queue.push(items, size, result.mutable_data());
    return result;
}

py::array_t<uint32_t> flush(BitQueue& queue, std::optional<unsigned> zeros)
{
    require(zeros.value_or(0) <= 32, "at most 32 zeros can be added");
    queue.append_zeros(zeros.value_or(queue.bits_to_fill()));
    return push<uint32_t, uint8_t>(queue, nullptr, 0);
}

py::array_t<int64_t> count_row_errors(const Input<uint32_t>& sent, const Input<uint32_t>& decided)
{
    require(sent.ndim() == 2 && sent.size() == decided.size(),
            "sent must have the shape (rows, words), and decided its size");
    const size_t rows = sent.shape(0), words = sent.shape(1);
    py::array_t<int64_t> counts({size_t{2}, rows});
    const uint32_t *first = sent.data(), *second = decided.data();
    unlocked([=, out = counts.mutable_data()] {
        for (size_t row = 0; row < rows; ++row) {
            const ErrorCount errors = count_errors(first + row * words, second + row * words, words);
            out[row] = errors.words;
            out[rows + row] = errors.bits;
        }
    });
    return counts;
}

} // namespace

void bind_common(py::module_& module)
{
    py::class_<BitQueue>(module, "BitQueue")
        .def(py::init([](unsigned in_bits, unsigned out_bits) {
            require(in_bits >= 1 && in_bits <= 32 && out_bits >= 1 && out_bits <= 32, "items hold 1 to 32 bits");
            return BitQueue{in_bits, out_bits};
        }))
        .def_readonly("count", &BitQueue::count)
        .def("to_words",
             [](BitQueue& queue, const Input<uint8_t>& items) {
                 return push<uint32_t>(queue, items.data(), size_of(items));
             })
        .def("to_bytes",
             [](BitQueue& queue, const Input<uint32_t>& items) {
                 return push<uint8_t>(queue, items.data(), size_of(items));
             })
        .def("flush", &flush, "zeros"_a = py::none());
    module.def("count_errors", &count_row_errors);

    const NamedTuple named(module, "Level", "energy peak_power clipped");
    module.def("measure_level", [named](const Samples& samples, float clip_level) {
        const Level level =
            unlocked_if_large(size_of(samples), measure_level, samples.data(), size_of(samples), clip_level);
        return named(level.energy, level.peak_power, level.clipped);
    });

    module.def("vector_paths", &vector_paths);
    module.def("use_vector_path", &use_vector_path);
}

} // namespace ddstc
