// Bit packing and error counting.
#include "bits.h"
#include "arrays.h"

namespace ddstc {
namespace {

template <class In, class Out>
py::array_t<Out> push(BitQueue& queue, const Input<In>& items)
{
    const size_t size = size_of(items);
    auto result = new_vector<Out>(queue.output_size(size));
    const In* in = items.data();
    Out* out = result.mutable_data();
    queue.push(in, size, out);
    return result;
}

py::array_t<int64_t> count_row_errors(const Input<uint32_t>& sent, const Input<uint32_t>& decided)
{
    require(sent.ndim() == 2 && sent.size() == decided.size(),
            "sent must have the shape (rows, words), and decided its size");
    const size_t rows = sent.shape(0), words = sent.shape(1);
    py::array_t<int64_t> counts({size_t{2}, rows});
    int64_t* out = counts.mutable_data();
    {
        py::gil_scoped_release unlocked;
        for (size_t row = 0; row < rows; ++row) {
            const ErrorCount errors = count_errors(sent.data() + row * words, decided.data() + row * words, words);
            out[row] = errors.words;
            out[rows + row] = errors.bits;
        }
    }
    return counts;
}

} // namespace

void bind_bits(py::module_& module)
{
    py::class_<BitQueue>(module, "BitQueue")
        .def(py::init([](unsigned in_bits, unsigned out_bits) {
            require(in_bits >= 1 && in_bits <= 32 && out_bits >= 1 && out_bits <= 32, "items hold 1 to 32 bits");
            return BitQueue{in_bits, out_bits};
        }))
        .def_readonly("count", &BitQueue::count)
        .def("pad",
             [](BitQueue& queue, unsigned zeros) {
                 require(queue.count + zeros <= 32, "at most 32 bits can wait");
                 queue.waiting <<= zeros;
                 queue.count += zeros;
             })
        .def("to_words", &push<uint8_t, uint32_t>)
        .def("to_bytes", &push<uint32_t, uint8_t>);
    module.def("count_errors", &count_row_errors);
}

} // namespace ddstc
