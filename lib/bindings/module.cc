// The extension module gr_ddstc._kernels.
#include "bindings/arrays.h"

namespace py = pybind11;

PYBIND11_MODULE(_kernels, module)
{
    // Memory that GNU Radio's scheduler owns, for the length of one call.
    module.def("view_buffer", [](const py::capsule& buffer, const py::dtype& type, py::ssize_t items) {
        return py::array(type, {items}, {type.attr("itemsize").cast<py::ssize_t>()}, buffer.get_pointer(), buffer);
    });
    module.def("buffer_of", [](const py::array& items) { return py::capsule(items.data()); });
    ddstc::bind_common(module);
    ddstc::bind_modem(module);
    ddstc::bind_channel(module);
    ddstc::bind_sim(module);
    ddstc::bind_burst(module);
    ddstc::bind_packet(module);
}
