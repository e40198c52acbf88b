// NumPy arrays as the kernels need them. Every size is checked here, before a pointer is handed on.
#pragma once

#include "common/sample.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <optional>
#include <stdexcept>

namespace ddstc {

namespace py = pybind11;
using namespace py::literals;

// An input is copied only if it is strided, misaligned or of another type.
template <class T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast | py::detail::npy_api::NPY_ARRAY_ALIGNED_>;
using Samples = Input<Sample>;

inline void require(bool condition, const char* message)
{
    if (!condition)
        throw std::invalid_argument(message);
}

inline size_t size_of(const py::array& array) { return static_cast<size_t>(array.size()); }
inline Sample* samples_of(py::array& output) { return static_cast<Sample*>(output.mutable_data()); }

// By its shape, since the constructor that takes a count gives a stride of 0 with NumPy 2 before pybind11 2.12.
template <class T>
py::array_t<T> new_vector(size_t size)
{
    return py::array_t<T>(py::array::ShapeContainer{size});
}

// The caller's buffer, which must fit exactly, or a new one.
inline py::array output(const std::optional<py::array>& given, size_t size)
{
    if (!given)
        return new_vector<Sample>(size);
    const int needed = py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
    require(py::isinstance<py::array_t<Sample>>(*given) && (given->flags() & needed) == needed && given->writeable() &&
                size_of(*given) == size,
            "out must be a writeable, aligned, contiguous complex64 array of the result's size");
    return *given;
}

// Pointers to streams of equal length, and their length in cycles.
inline size_t gather_streams(const std::vector<Samples>& streams, size_t length, std::vector<const Sample*>& pointers)
{
    for (const auto& stream : streams) {
        require(stream.size() == streams[0].size() && size_of(stream) % length == 0,
                "the streams must hold the same whole number of cycles");
        pointers.push_back(stream.data());
    }
    return size_of(streams.at(0)) / length;
}

// Calls a kernel without the GIL. Its arguments are evaluated first, so they may read Python's objects.
template <class Work, class... Arguments>
auto unlocked(const Work& work, Arguments&&... arguments)
{
    py::gil_scoped_release release;
    return std::invoke(work, arguments...);
}

// The same for a kernel that a relay waits for. Another thread may keep the GIL for 5 ms once it has it, so a call
// on fewer samples, which takes a tenth of that, does not offer it.
template <class Work, class... Arguments>
auto unlocked_if_large(size_t samples, const Work& work, Arguments&&... arguments)
{
    constexpr size_t kLarge = size_t{1} << 17;
    std::optional<py::gil_scoped_release> release;
    if (samples >= kLarge)
        release.emplace();
    return std::invoke(work, arguments...);
}

// Adds a collections.namedtuple to the module, and makes its instances without running Python code.
class NamedTuple
{
public:
    NamedTuple(py::module_& module, const char* name, const char* fields)
        : type_(
              py::module_::import("collections").attr("namedtuple")(name, fields, "module"_a = module.attr("__name__")))
    {
        module.attr(name) = type_;
    }

    template <class... Values>
    py::object operator()(Values&&... values) const
    {
        const py::tuple arguments = py::make_tuple(py::make_tuple(values...));
        PyObject* result = PyTuple_Type.tp_new(reinterpret_cast<PyTypeObject*>(type_.ptr()), arguments.ptr(), nullptr);
        if (!result)
            throw py::error_already_set();
        return py::reinterpret_steal<py::object>(result);
    }

private:
    py::object type_;
};

void bind_common(py::module_& module);
void bind_modem(py::module_& module);
void bind_channel(py::module_& module);
void bind_sim(py::module_& module);
void bind_burst(py::module_& module);
void bind_packet(py::module_& module);

} // namespace ddstc
